import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { EditedFile } from '@/lib/data/config/edited-file';
import { loadConfig } from '@/lib/data/config/load';
import { printableConfig } from '@/lib/data/config/printable';
import { EDITABLE_TYPES } from '@/lib/data/config/sections/edited';
import { changedKeys, fieldsOf } from '@/lib/routes/console/key-fields';
import { tempFile, writeConfig } from '../../support/files';
import { fake } from '../../support/rig';

function load(edited, main = {}) {
  const file = writeConfig({ editable: 'edited.yaml', targets: [fake('Own')], ...main });
  tempFile(
    'edited.yaml',
    typeof edited === 'string' ? edited : JSON.stringify(edited, null, 1),
    dirname(file),
  );
  tempFile('ca.pem', '-----BEGIN CERTIFICATE-----\nAA==\n-----END CERTIFICATE-----', dirname(file));
  return loadConfig(file, { environment: { SECRET: 'from-the-environment' } });
}

const target = (id) => ({ kind: 'target', id });

test('its targets follow those of the config, and each file may name the targets of the other', () => {
  const config = load(
    { targets: [fake('New', { depends_on: 'Own' })] },
    { maintenance: [{ title: 'Work', schedule: '0 3 * * *', duration: '1h', targets: ['New'] }] },
  );
  expect(config.targets.map(({ id }) => id)).toEqual(['Own', 'New']);
  expect(config.editable.targetIds).toEqual(['New']);
  expect(printableConfig(config).editable).toMatch(/edited\.yaml$/);
});

test('a look replaces only the keys that it has, and one for a page that is gone is a warning', () => {
  const config = load(
    {
      pages: { default: { brand_name: 'Acme' }, staff: { accent_color: '#123' }, gone: { brand_name: 'X' } },
    },
    { page: { description: 'Ours' }, pages: [{ id: 'staff', public_url: '/staff', brand_name: 'Staff' }] },
  );
  expect(config.server.brand_name).toBe('Acme');
  expect(config.page.description).toBe('Ours');
  expect(config.pages[0]).toMatchObject({ brand_name: 'Staff', accent_color: '#123' });
  expect(config.warnings).toEqual([
    expect.stringMatching(/edited\.yaml:\d+:\d+: pages\.gone: the config has no page/),
  ]);
});

test.each([
  [{ type: 'command', run: ['/bin/true'] }, /type: runs a program/],
  [{ type: 'Command', run: ['/bin/true'] }, /type: runs a program/],
  [{ type: 'http', url: 'http://a.test/${SECRET}' }, /url: cannot have a variable/],
  [
    { type: 'http', url: 'http://a.test/', headers: { key: '${file:ca.pem}' } },
    /headers\.key: cannot have a variable/,
  ],
  [{ type: 'redis', addr: 'a.test:1', password: '$SECRET' }, /password: cannot have a variable/],
  [{ type: 'http', url: 'https://a.test/', tls: { ca_file: 'ca.pem' } }, /ca_file: must hold the PEM itself/],
  [{ type: 'postgres', dsn: 'postgres://a.test/db?sslrootcert=ca.pem' }, /dsn: .*PEM itself/],
  [{ type: 'postgres', dsn: 'postgres:///db' }, /dsn: must name a host/],
  [{ type: 'postgres', dsn: 'host=a.test,/tmp dbname=db' }, /dsn: must name a host/],
  [{ type: 'postgres', dsn: 'postgres://%2Ftmp/db' }, /dsn: must name a host/],
  [{ type: 'mysql', dsn: 'mysql://u@localhost/db?socket=/tmp/s' }, /dsn: must name a host/],
  [{ type: 'laravel_jobs', dsn: 'mysql://u@localhost/db?socket=/tmp/s' }, /dsn: must name a host/],
  [{ type: 'laravel_jobs', dsn: 'sqlite:data/statuspage.db' }, /dsn: names a file/],
  [{ type: 'tcp', addr: 'a.test:1', depends_on: 'Nobody' }, /depends_on: no target has the id "Nobody"/],
  [
    { type: 'tcp', addr: 'a.test:1', name: 'Own' },
    /name: duplicate name "Own", which targets\[0\] of the main config has too/,
  ],
])('%j is refused, at its place in the editable file', (keys, problem) => {
  const loading = () => load({ targets: [{ name: 'It', ...keys }] });
  expect(loading).toThrow(problem);
  expect(loading).toThrow(/^\S+edited\.yaml:\d+:\d+: targets\[0\]\./);
});

test.each([
  [{ notifier: { channels: [] } }, /notifier: unknown key/],
  [{ editable: 'other.yaml' }, /editable: unknown key/],
  [{ pages: { default: { logo: '/etc/hostname' } } }, /logo: must be an image/],
  [{ pages: { default: { logo: 'data:text/html;base64,AAAA' } } }, /logo: must be an image/],
  [{ pages: { default: { logo: `data:image/png;base64,${'A'.repeat(140_000)}` } } }, /100 KB at most/],
  [{ pages: { default: { custom_css: 'a.css' } } }, /custom_css: unknown key/],
  [{ pages: { default: { links: [{ title: 'A', url: 'javascript:alert(1)' }] } } }, /must start with https/],
  ['- a', /edited\.yaml:1:1: The file must be a mapping/],
])('it can set nothing else (%#)', (edited, problem) => {
  expect(() => load(edited)).toThrow(problem);
});

test('an edit keeps comments, and a comment moves and returns with its target', () => {
  const file = new EditedFile(`# Ours
targets:
  # The shop
  - name: Shop # as customers say
    type: tcp
    addr: shop.test:1

  # The till
  - { name: Till, type: manual }
`);
  file.change(target('Shop'), { name: 'Store', id: 'Shop', interval: 30, public: false });
  const shop = file.entry(target('Shop'));
  file.put(target('Shop'), null);
  expect(`${file}`).not.toContain('The shop');
  file.put(target('Shop'), { ...shop, index: 1 });
  expect(`${file}`.replaceAll('\n\n', '\n')).toBe(`# Ours
targets:
  # The till
  - { name: Till, type: manual }
  # The shop
  - name: Store # as customers say
    type: tcp
    addr: shop.test:1
    id: Shop
    interval: 30
    public: false
`);
});

test.each([
  'null',
  '~',
  '012345',
  'a: b',
  '# c',
  '&x',
  '*x',
  '- a',
  '“quoted”',
  'two\nlines',
  ' a ',
  '{a}',
  '!!x',
  '$${A}',
])('the text %j is read back as it was written', (password) => {
  const file = new EditedFile('');
  file.change(target('it'), { id: 'it', name: 'It', type: 'redis', addr: 'a.test:1', password });
  expect(load(`${file}`).targets[1].options.password).toBe(password.replace('$$', '$'));
});

test.each(EDITABLE_TYPES)('the form for %s begins with the name, and has each key once', (type) => {
  const keys = fieldsOf(type, {}).map(({ key }) => key);
  expect(keys[0]).toBe('name');
  expect(keys).toEqual([...new Set(keys)]);
  expect(
    keys.filter((key) => ['action', 'csrf', 'nonce', 'form', 'file', 'confirmed', 'version'].includes(key)),
  ).toEqual([]);
});

test('a form is read as text, lists and YAML, and only where it was changed', () => {
  const fields = fieldsOf('http', { name: 'A', url: 'http://a.test', interval_seconds: '5' });
  const form = {
    name: 'A',
    'shown:name': 'A',
    group: '',
    'shown:group': 'G',
    interval_seconds: '9',
    depends_on: 'a\r\n b \r\n',
    headers: 'X-A: 01',
  };
  const formValues = Object.fromEntries(Object.entries(form).map(([key, value]) => [key, [value]]));
  expect(changedKeys(fields, formValues)).toEqual({
    group: null,
    interval_seconds: '9',
    depends_on: ['a', 'b'],
    headers: { 'X-A': '01' },
  });
});

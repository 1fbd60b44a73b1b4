import { appendFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { consoleClient } from '../../support/clients';
import { ADMIN, run, serve, serveFile } from '../../support/command';
import { filesIn, tempFolder } from '../../support/files';
import { basic, serveHttp, serveSwitch } from '../../support/net';

const web = await serveSwitch();
const SHOP = { name: 'Web shop', type: 'http', url: web.url };

async function editable(more = {}, options = {}) {
  const app = await serve(
    {
      server: { admin: ADMIN },
      auth: { users: [{ name: 'ed', password: 'pw', role: 'editor' }] },
      editable: 'data/edited.yaml',
      targets: [{ name: 'Phone', type: 'manual' }],
      ...more,
    },
    options,
  );
  const path = join(dirname(app.file), 'data/edited.yaml');
  const refusal = async (line, body, headers) => {
    const { status, body: answer } = await app.call(line, body, headers);
    return `${status} ${answer.error?.message}`;
  };
  return Object.assign(app, { path, refusal, written: () => readFileSync(path, 'utf8') });
}

/** Sends a form, and then answers its question with yes. */
async function confirming(client, path, fields) {
  const asked = await client.post(path, fields);
  const confirmed = [...asked.text.matchAll(/name="confirmed" value="(\w+)"/g)].map(([, id]) => id);
  return { question: asked.text, ...(await client.post(path, { ...fields, confirmed })) };
}

test('a target is tried, added, changed, moved and removed, and the file stays tidy', async () => {
  const app = await editable();
  const tried = await app.call('POST /targets?dry_run=true', SHOP);
  expect(tried.body).toMatchObject({
    check: { status: 'up' },
    warnings: [expect.stringContaining('will show on')],
  });
  expect(existsSync(app.path)).toBe(false);

  expect(await app.call('POST /targets', SHOP)).toMatchObject({ status: 201, body: { id: 'web-shop' } });
  await app.call('POST /targets', { name: 'Till', type: 'manual', public: false });
  await expect.poll(() => app.statuses()).toEqual({ Phone: 'up', 'web-shop': 'up' });
  await app.call('PATCH /targets/web-shop', { name: 'Shop', group: 'Sales', expect_status: [200, 204] });
  await app.call('POST /targets/till/move', { before: 'web-shop' });
  await app.call('PATCH /pages/default', { brand_name: 'Acme', accent_color: '#2563eb' });
  expect(app.written())
    .toBe(`# The console and the API write this file. You can edit it too, and keep it in git.
targets:
  - id: till
    name: Till
    type: manual
    public: false
  - id: web-shop
    name: Shop
    type: http
    url: ${web.url}
    group: Sales
    expect_status:
      - 200
      - 204
pages:
  default:
    brand_name: Acme
    accent_color: "#2563eb"
`);
  expect(await app.text('/')).toMatch(/Acme[^]*Sales[^]*Shop/);
  expect((await app.call('DELETE /targets/web-shop')).body.warnings.join()).toContain('will disappear');
  expect(await app.statuses()).toEqual({ Phone: 'up' });
});

test('what may not be done is refused with its cause, and changes nothing', async () => {
  const app = await editable();
  await app.call('POST /targets', SHOP);
  await app.call('POST /targets', { name: 'Cart', type: 'manual', depends_on: 'web-shop' });
  const before = app.written();
  expect([
    await app.refusal('POST /targets', { ...SHOP, name: 'Phone' }),
    await app.refusal('POST /targets', { name: 'A', type: 'command', run: ['/bin/true'] }),
    await app.refusal('POST /targets', { name: 'A', type: 'http', url: 'shop' }),
    await app.refusal('POST /targets', { ...SHOP, name: 'B' }, basic('ed', 'pw')),
    await app.refusal('PATCH /targets/Phone', { group: 'A' }),
    await app.refusal('PATCH /targets/web-shop', { type: 'tcp' }),
    await app.refusal('PATCH /targets/web-shop', { intervall: '1m' }),
    await app.refusal('PATCH /targets/web-shop?version=old', { group: 'A' }),
    await app.refusal('DELETE /targets/web-shop'),
    await app.refusal('DELETE /targets/nothing'),
    await app.refusal('POST /targets', `{"tags":${'['.repeat(20_000)}${']'.repeat(20_000)}}`),
    await app.refusal('PATCH /pages/default', { accent_color: 'blue' }),
  ]).toEqual(
    [
      /^400 "name" duplicate name/,
      /^400 "type" runs a program/,
      /^400 "url" must start with http/,
      /^403/,
      /^409 Phone is in the main config/,
      /^400 "type" cannot be changed/,
      /^400 "intervall" unknown key. Did you mean "interval"/,
      /^409 .*someone else has edited/,
      /^409 Web shop was not removed, since it is a dependency or a member of Cart/,
      /^404/,
      /^400 .*nested 20 levels/,
      /^400 "accent_color" must be a colour/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect(app.written()).toBe(before);

  const closed = await serve({ server: { admin: ADMIN }, targets: [] });
  expect((await closed.call('POST /targets', SHOP)).body.error.code).toBe('not_editable');
});

test('a stored secret is never shown, and never sent to another address', async () => {
  const seen = [];
  const server = await serveHttp((request, response) => {
    seen.push(`${request.url} ${request.headers['x-key']}`);
    response.end();
  });
  const app = await editable();
  const added = await app.call('POST /targets', {
    ...SHOP,
    url: `${server.url}/a`,
    headers: { 'X-Key': 'hunter2-hunter2' },
  });
  const { keys } = (await app.call('GET /targets/web-shop/settings')).body;
  expect(keys.headers).toEqual({ 'X-Key': '***' });
  expect(
    (await app.call('PATCH /targets/web-shop', { ...keys, group: 'Sales', expect_status: 200 })).status,
  ).toBe(200);
  expect(app.written()).toContain('hunter2-hunter2');
  for (const change of [
    { url: `${server.url}/b` },
    { proxy: server.url },
    { headers: { 'X-Key': '***', B: 'c' } },
  ])
    expect(await app.refusal('PATCH /targets/web-shop?dry_run=true', change)).toMatch(
      /^400 "headers" has a hidden part/,
    );
  await app.call('PATCH /targets/web-shop', {
    url: `${server.url}/b`,
    headers: { 'X-Key': 'another-secret' },
  });
  await expect.poll(() => seen).toContain('/b another-secret');
  expect(seen).not.toContain('/b hunter2-hunter2');

  const client = await consoleClient(app.url, ADMIN);
  const pages = await Promise.all(['/admin/changes', '/admin/setup/targets/web-shop'].map(client.get));
  expect(pages[0].text).toContain('headers: X-Key: &quot;***&quot;');
  expect(JSON.stringify([added, pages, app.stderr])).not.toMatch(/hunter2|another-secret/);
});

test('edits at the same moment are all kept, and so is one by hand', async () => {
  const app = await editable();
  const names = ['A', 'B', 'C', 'D'];
  await Promise.all(names.map((name) => app.call('POST /targets', { name, type: 'manual' })));
  expect(Object.keys(await app.statuses()).sort()).toEqual(['Phone', 'a', 'b', 'c', 'd']);

  writeFileSync(app.path, app.written().replace('name: A', 'name: Ann # by hand'));
  // The refusal comes only until the file is reloaded, which on a busy machine may be before our request.
  const refusalAfterEdit = () => {
    appendFileSync(app.path, '# again\n');
    return app.refusal('PATCH /targets/b', { group: 'G' });
  };
  await expect.poll(refusalAfterEdit).toMatch(/^409 .*edited by hand/);
  await app.call('POST /reload');
  await app.call('PATCH /targets/b', { group: 'G' });
  expect(app.written()).toMatch(/name: Ann # by hand/);
  expect(app.written()).toMatch(/group: G/);
});

test('in the console, a second editor is told what the first has changed, and a change can be undone', async () => {
  const app = await editable();
  const { version } = (await app.call('POST /targets', { name: 'Till', type: 'manual', public: false })).body;
  const client = await consoleClient(app.url, ADMIN);
  const path = '/admin/setup/targets/till';
  const form = {
    form: 'target',
    action: 'save',
    name: 'Till',
    'shown:name': 'Till',
    group: 'Mine',
    'shown:group': '',
  };
  const theirs = await app.call('PATCH /targets/till', { name: 'Checkout' });
  const refused = await client.post(path, { ...form, version });
  expect(refused.status).toBe(409);
  expect(refused.text).toMatch(/Name is now “Checkout”[^]*value="Mine"/);
  expect((await client.post(path, { ...form, version: theirs.body.version })).status).toBe(303);
  expect(app.written()).toMatch(/name: Checkout[^]*group: Mine/);

  const undo = async (line) => {
    const [, change] = new RegExp(`name="change" value="(\\d+)"/><button[^>]*Undo: ${line}`).exec(
      (await client.get('/admin/changes')).text,
    );
    return confirming(client, '/admin/changes', { action: 'undo', change });
  };
  expect((await undo('Added Till')).text).toContain('Undo the later change first');
  const before = app.written();
  const removal = await confirming(client, path, { action: 'remove' });
  expect(removal.question).toContain('will no longer be checked');
  expect(app.written()).not.toContain('Checkout');
  await undo('Removed Checkout');
  expect(app.written()).toBe(before);

  const showing = await client.post(path, { action: 'save', public: 'true', 'shown:public': 'false' });
  expect(showing.text).toContain('“Checkout” will show on the status page');
  expect(await app.statuses()).toEqual({ Phone: 'up' });
});

test('a file that is lost removes no target, and a restore brings it back', async () => {
  const app = await editable();
  await app.call('POST /targets', SHOP);
  const written = app.written();
  const backup = join(tempFolder(), 'backup.db');
  await run(['backup', backup, '-c', app.file]);
  rmSync(app.path);
  expect(await app.refusal('POST /reload')).toMatch(/^422 [^]*is gone or empty/);
  await app.stop();
  const again = await serveFile(app.file);
  expect(Object.keys(await again.statuses())).toEqual(['Phone', 'web-shop']);
  await again.call('PATCH /targets/web-shop', { public: false });
  await again.stop();

  expect((await run(['restore', backup, '-c', app.file])).stdout).toContain('edited.yaml.from-backup');
  expect(app.written()).toContain('public: false');
  rmSync(dirname(app.path), { recursive: true });
  mkdirSync(dirname(app.path));
  await run(['restore', backup, '-c', app.file]);
  expect(app.written()).toBe(written);
});

test('with --fallback-config, a broken editable file leaves its targets running', async () => {
  const app = await editable({}, { args: ['--fallback-config'] });
  await app.call('POST /targets', SHOP);
  await app.stop();
  writeFileSync(app.path, 'targets: [');
  const again = await serveFile(app.file, ['--fallback-config']);
  expect(Object.keys(await again.statuses())).toEqual(['Phone', 'web-shop']);
  expect(again.stderr).toContain('edited.yaml:1:');
});

test('the command edits a service on another machine', async () => {
  const app = await editable();
  const options = { cwd: tempFolder(), env: { STATUSPAGE_TOKEN: ADMIN.token } };
  const target = async (...args) => {
    const { code, stdout, stderr } = await run(['target', ...args, '--url', app.url], options);
    return `${code} ${stdout}${stderr}`;
  };
  expect(await target('add', 'tcp://127.0.0.1:1')).toMatch(/^1 down [^]*--force/);
  expect(await target('add', web.url, '--name', 'Shop')).toMatch(/^0 up [^]*Added shop/);
  expect(await target('edit', 'shop', 'group=Sales', 'expect_status:=[200, 204]')).toBe('0 Changed shop.\n');
  expect(await target('edit', 'shop')).toMatch(/group: Sales\nexpect_status:\n {2}- 200\n {2}- 204/);
  expect(await target('edit', 'shop', 'group')).toMatch(/^2 Write each change as key=value/);
  expect((await run(['target', 'remove', 'Shop', '-c', app.file])).stdout).toBe('Removed shop.\n');
  expect(await app.statuses()).toEqual({ Phone: 'up' });
});

test('a check-in that is added in the console gets a token, and the address to call with it', async () => {
  const app = await editable();
  const client = await consoleClient(app.url, ADMIN);
  const { text } = await client.get('/admin/setup/new?type=checkin');
  const [, token] = /name="shown:token" value="(\w{32})"/.exec(text);
  const [, url] = /The address to call is (\S+)/.exec(text);
  const form = {
    action: 'add',
    type: 'checkin',
    name: 'Backup',
    max_silence: '1d',
    token,
    'shown:token': token,
  };
  await confirming(client, '/admin/setup/new', form);
  expect((await app.call('PATCH /targets/backup', { max_silence: '2d' })).status).toBe(200);
  await expect.poll(async () => (await fetch(url + token)).status).toBe(200);
});

test('a logo from the console is in a mirror, under a name that gives its type', async () => {
  const folder = tempFolder();
  const app = await editable({ publish: [{ type: 'directory', path: folder }] });
  const svg = '<svg xmlns="http://www.w3.org/2000/svg" width="6" height="2"/>';
  await app.call('PATCH /pages/default', { logo: `data:image/svg+xml;base64,${btoa(svg)}` });
  await expect.poll(() => filesIn(folder)['brand/logo.svg']).toBe(svg);
});

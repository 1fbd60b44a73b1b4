import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadConfig } from '@/lib/data/config/load';
import { printableConfig } from '@/lib/data/config/printable';
import { toYaml } from '@/lib/data/config/starter';
import { configOf, problemsOf, targetOf, tempFile, writeConfig } from '../../support/files';

const TCP = { type: 'tcp', addr: 'localhost:1' };

test('every key has its default', () => {
  const file = writeConfig({ targets: [{ name: 'A', ...TCP }] });
  expect(loadConfig(file, { environment: {} })).toMatchObject({
    server: { listen: '127.0.0.1:8088', brand_name: 'Status', auto_refresh_ms: 30_000 },
    page: { timezone: 'UTC' },
    scheduler: { retention_ms: 90 * 86_400_000 },
    storage: { sqlite_path: join(dirname(file), 'data/statuspage.db'), history_ms: 1830 * 86_400_000 },
    notifier: { enabled: false, down_threshold_ms: 300_000, smtp: { port: 587 } },
    targets: [
      {
        ...{ id: 'A', public: true, critical: true, paused: false, timezone: 'UTC' },
        ...{ interval_ms: 60_000, timeout_ms: 10_000, recheck_ms: 30_000 },
        ...{ down_after_failures: 2, up_after_successes: 1 },
      },
    ],
  });
});

test("the database is in systemd's state directory when there is one", () => {
  expect(configOf('targets: []', { STATE_DIRECTORY: '/state:/other' }).storage.sqlite_path).toBe(
    '/state/statuspage.db',
  );
});

test('a recheck is never longer than the interval', () => {
  expect(targetOf({ ...TCP, interval: '5s' }).recheck_ms).toBe(5000);
});

test.each([
  ['8088', '127.0.0.1:8088'],
  ['":8088"', ':8088'],
  ['"[::1]:8088"', '[::1]:8088'],
])('listen: %s is %s', (written, listen) => {
  expect(configOf(`server:\n  listen: ${written}`).server.listen).toBe(listen);
});

test('anchors under x- keys can be merged into targets', () => {
  const { targets } = configOf(`
x-fast: &fast { type: tcp, interval: 10s, group: Edge }
targets:
  - { <<: *fast, name: A, addr: "a:1" }
  - { name: B, group: Core, <<: *fast, addr: "b:1" }`);
  expect(targets.map(({ group, interval_ms }) => [group, interval_ms])).toEqual([
    ['Edge', 10_000],
    ['Core', 10_000],
  ]);
});

describe('a length of time', () => {
  test.each([
    'interval: 1m30s',
    'interval_seconds: 90',
    'interval_minutes: 1.5',
    'interval_ms: 90000',
    'interval_hours: 0.025',
  ])('may be written "%s"', (line) =>
    expect(configOf(`scheduler:\n  ${line}`).scheduler.interval_ms).toBe(90_000),
  );

  test("follows the same rule in a check type's own keys", () => {
    const { options } = targetOf({
      type: 'laravel_jobs',
      dsn: 'host=db',
      stale_reserved_minutes: 2,
      max_wait: '1h',
    });
    expect(options).toMatchObject({ stale_reserved_ms: 120_000, max_wait_ms: 3_600_000 });
  });

  test.each([
    ['interval: 5', /^config.yaml:2:13: scheduler.interval: needs a unit, as in 5s, 5m or 5h/],
    [
      'interval: 5m\n  interval_minutes: 5',
      /^config.yaml:3:21: scheduler.interval_minutes: is also given as "interval"/,
    ],
    [
      'interval_minutes: 5m',
      /^config.yaml:2:21: scheduler.interval_minutes: must be a plain number.*"interval: 5m"/,
    ],
    ['interval: 10ms', /scheduler.interval: must be at least 1s/],
    ['interval: soon', /such as 90s/],
  ])('is refused as "%s"', (line, message) => {
    expect(problemsOf(`scheduler:\n  ${line}`)).toEqual([expect.stringMatching(message)]);
  });
});

describe('variables', () => {
  const withPassword = (written, environment) =>
    configOf(`notifier:\n  smtp:\n    username: u\n    password: ${written}`, environment).notifier.smtp
      .password;

  test('a value with quotes, a colon, a line break or another variable stays one value', () => {
    const value = `a"b': c\n#d \${OTHER} $& `;
    expect(withPassword('${SECRET}', { SECRET: value, OTHER: 'no' })).toBe(value);
  });

  test('one can supply a number, a flag or a length of time', () => {
    const written = 'notifier:\n  enabled: ${ON}\n  down_threshold: ${WAIT}\n  smtp:\n    port: ${PORT}';
    const { notifier } = configOf(written, { ON: 'false', WAIT: '2m', PORT: '2525' });
    expect(notifier).toMatchObject({ enabled: false, down_threshold_ms: 120_000, smtp: { port: 2525 } });
  });

  test('defaults, files and the escape work', () => {
    expect(withPassword('${A:-x}-${B:-y}-$${C}-$5', { B: '' })).toBe('x-y-${C}-$5');
    expect(withPassword(`\${file:${tempFile('secret', 'from file\r\n')}}`)).toBe('from file');
  });

  test('an unset one is one error, which names it', () => {
    expect(problemsOf('notifier:\n  smtp:\n    port: ${PORT}')).toEqual([
      expect.stringMatching(/^config.yaml:3:11: The variable PORT is not set/),
    ]);
  });
});

describe('errors', () => {
  test('are all reported together, in order, with place, key, cause and fix', () => {
    const written = `notifer:
  enabled: true
targets:
  - name: A
    type: htpp
  - name: B
    type: http
    expect_staus: 200
    timeout: 3
  - name: B
    type: tcp
    addr: printer`;
    expect(problemsOf(written)).toEqual([
      'config.yaml:1:1: notifer: unknown key. Did you mean "notifier"?',
      'config.yaml:5:11: targets[0].type: is not a known value. Did you mean "http"?',
      'config.yaml:6:5: targets[1].url: is required.',
      'config.yaml:8:5: targets[1].expect_staus: unknown key. Did you mean "expect_status"?',
      expect.stringMatching(/^config.yaml:9:14: targets\[1\].timeout: needs a unit/),
      expect.stringMatching(/^config.yaml:10:11: targets\[2\].name: duplicate name "B"/),
      'config.yaml:12:11: targets[2].addr: needs a port, as in host:8080.',
    ]);
  });

  test.each([
    ['server:\n\tlisten: 80', /:2:1: A tab is used for indentation/],
    ['server:\n  listen: 80\nserver:\n  listen: 81', /:3:1: Duplicate key "server"/],
    ['server:\n\u00a0\u00a0listen: 80', /:2:1: A no-break space/],
    ['server:\n  brand_name: “Shop”', /:2:15: These are typographic quotes/],
    ['page:\n  accent_color: #ff0000', /accent_color: a value that starts with # or & must be in quotes/],
    ['page:\n  timezone: Europe/Berlim', /Did you mean "Europe\/Berlin"/],
    ['page:\n  logo: https://example.com/logo.png', /loads nothing from another host/],
    ['page:\n  logo: logo.png', /cannot read .*logo.png: it does not exist/],
    ['server:\n  basic_auth: { user: me }', /basic_auth.password: is empty while user is set/],
    ['server:\n  basic_auth: { user: me, password: ${PW} }', /put a value with \$\{…\} in quotes/],
    ['notifier:\n  enabled: true', /names nobody to alert/],
    ['notifier:\n  smtp:\n    to: ops@example.com', /needs a host/],
    ['notifier:\n  smtp:\n    host: mail:25', /without a port/],
    ['notifier:\n  smtp:\n    to: a@example.com b@example.com', /must be one mail address/],
    ['server: {}\n---\ntargets: []', /:2:1: A second YAML document/],
    ['# nothing yet', /The file is empty/],
    ['- name: A', /must be a mapping/],
    ['targets:\n  name: A', /targets: must be a list/],
    ['constructor: 1\n__proto__: 2', /constructor: unknown key/],
  ])('%j is refused', (written, message) => {
    expect(problemsOf(written).join('\n')).toMatch(message);
  });

  test('a syntax error is reported also after a thousand lines of comments', () => {
    const written = '{ targets: [] }\n]\nserver: { listen: 80 }\n';
    expect(problemsOf('# A comment\n'.repeat(1000) + written)[0]).toMatch(/:1002:1: /);
  });

  test.each([
    [{ ...TCP, schedule: '61 * * * *' }, /schedule: is not a cron expression/],
    [{ ...TCP, schedule: '0 0 30 2 *' }, /schedule: /],
    [{ ...TCP, schedule: '* * * * *', interval: '1m' }, /replaces interval/],
    [{ ...TCP, id: '..' }, /cannot be used in a URL/],
    [{ ...TCP, url: 'http://a' }, /url: unknown key/],
    [{ type: 'http', url: 'example.com' }, /must start with http/],
    [{ type: 'http', url: 'http://a', expect_status: '2x' }, /must be a status/],
    [{ type: 'http', url: 'http://a', expect_json: { '$[': 1 } }, /not a valid JSONPath/],
    [{ type: 'http', url: 'http://a', expect_json: { a: '< b' } }, /with a number/],
    [{ type: 'http', url: 'http://a', headers: { A: 'b\nC: d' } }, /not a valid header/],
    [{ type: 'http', url: 'http://a', method: 'HEAD', expect_body: 'x' }, /needs a body/],
    [
      { type: 'http', url: 'https://a', tls: { verfy: false } },
      /tls.verfy: unknown key. Did you mean "verify"/,
    ],
    [{ type: 'soap', url: 'http://a', soap_action: 'x', soap_envelope: '<a>' }, /well-formed XML/],
    [{ type: 'postgres', dsn: 'postgres://a/b?sslmod=require' }, /Did you mean "sslmode"/],
    [{ type: 'postgres', dsn: 'postgres://a/b?sslmode=disable', tls: true }, /contradicts sslmode/],
    [{ type: 'laravel_jobs', dsn: 'host=a', prefix: '"; DROP' }, /prefix: must be/],
  ])('the target %j is refused', (target, message) => {
    expect(problemsOf({ targets: [{ name: 'A', ...target }] })).toEqual([expect.stringMatching(message)]);
  });

  test.each([
    'password: !hunter2',
    'password: *hunter2',
    'password:hunter2\n    user: me',
    'password: [hunter2]',
    'password: "hunter2" x',
    'password: |hunter2',
    'password: "hunter2\\q"',
  ])('about %j do not quote the secret', (line) =>
    expect(problemsOf(`server:\n  admin:\n    ${line}`).join()).not.toContain('hunter2'),
  );
});

describe('a file as people save it', () => {
  const CLEAN = `server:
  brand_name: Café
notifier:
  enabled: true
  smtp:
    host: mail
    username: u
    password: "012345"
    to: [a@example.com, b@example.com]
storage: { sqlite_path: /tmp/unused.db }
targets:
  - name: A
    type: http
    method: GET
    url: http://a/
    body: |
      two
      lines
`;
  const utf16 = (text) => Buffer.from(text, 'utf16le');

  test.each([
    ['with a BOM', `\uFEFF${CLEAN}`],
    ['with CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['with CR', CLEAN.replaceAll('\n', '\r')],
    ['in UTF-16', utf16(`\uFEFF${CLEAN}`)],
    ['in big-endian UTF-16', utf16(`\uFEFF${CLEAN}`).swap16()],
    ['between document markers', `---\n${CLEAN}---\n`],
    ['with type: HTTP', CLEAN.replace('type: http', 'type: HTTP')],
    ['with method: get', CLEAN.replace('GET', 'get')],
    ['with enabled: yes', CLEAN.replace('true', 'yes')],
    ['with the recipients in one string', CLEAN.replace(/\[(a@.*)\]/, '$1')],
    ['with an unquoted password', CLEAN.replace('"012345"', '012345')],
    ['with empty keys', `page:\nscheduler:\n  interval:\n${CLEAN.replace('Café', 'Café\n  public_url: ""')}`],
  ])('%s means the same', (_, written) => {
    expect({ ...configOf(written), warnings: [] }).toEqual(configOf(CLEAN));
  });

  test('in UTF-16 without the mark that says so is refused', () => {
    expect(problemsOf(utf16(CLEAN))).toEqual([expect.stringMatching(/Save the file as UTF-8/)]);
  });

  test('in a legacy code page is refused, with the line', () => {
    expect(problemsOf(Buffer.from(CLEAN, 'latin1'))).toEqual([
      expect.stringMatching(/:2:18: .*Save the file as UTF-8/),
    ]);
  });
});

test.each([
  ['in a Markdown fence', '```yaml\nserver:\n  listen: 80\n```', /Markdown code block/],
  ['with a tab above other keys', 'server:\n\tlisten: 80\n  brand_name: A\npage: {}', /A tab is used/],
  ['with an alias inside its own anchor', 'x-a: &a [*a]', /no complete anchor/],
])('a file %s is refused', (_, text, message) => {
  expect(problemsOf(text)).toEqual([expect.stringMatching(message)]);
});

test.each([
  ['server: { admin: { user: a, password: $ADMIN_PASSWORD } }', /needs braces/],
  ['server: { admin: { user: a, password: ${A} } }\ntargets: []', /put a value with \$\{…\} in quotes/],
  ['x-a:\n  schedule: */5 * * * *', /starts with "\*" in quotes/],
  ['x-a:\n  expect: > 0', /starts with ">" in quotes/],
  ['x-a:\n  - name: A\n    name: B', /needs a "- "/],
  ['targets: [{ name: A, type: tcp, addr: "a:1", port: 1 }]', /Did you mean "addr"/],
  ['targets: [{ name: A, type: tcp, addr: "a:1", enabled: false }]', /Did you mean "paused"/],
  ['server: { port: 80 }', /Did you mean "listen"/],
  ['smtp: {}', /Did you mean "notifier.smtp"/],
  ['services: []', /Did you mean "targets"/],
])('%j gets one line, with the fix', (text, message) => {
  expect(problemsOf(text)).toEqual([expect.stringMatching(message)]);
});

test.each(['$NAME', '$$NAME', '${NAME}', '$5', 'a $NAME'])(
  'the text %s can be written and read back',
  (brand_name) => {
    expect(configOf(toYaml({ server: { brand_name } })).server.brand_name).toBe(brand_name);
  },
);

test('the printed config masks secrets, and is itself a valid config', () => {
  const printed = printableConfig(
    configOf({
      server: { admin: { token: 'abc' } },
      targets: [
        {
          name: 'A',
          type: 'http',
          url: 'http://u:p@a/x?key=1',
          headers: { 'X-Key': 'k', Accept: 'text/html' },
        },
        { name: 'B', type: 'postgres', dsn: "host=db password='a b' user=me" },
      ],
    }),
  );
  expect(printed).toMatchObject({
    server: { admin: { token: '***', password: '' } },
    targets: [
      { url: 'http://***@a/x?key=***', headers: { 'X-Key': '***', Accept: 'text/html' } },
      { dsn: 'host=db password=*** user=me' },
    ],
  });
  expect(configOf(JSON.stringify(printed)).targets).toHaveLength(2);
});

describe('a key that is left blank', () => {
  const warningsOf = (text, environment = {}) =>
    configOf(text, environment).warnings.map((line) => line.replace(/^\S*\//, ''));
  const target = 'targets:\n  - name: A\n    type: manual\n';

  test.each([
    [`${target}    notify:`, 'targets[0].notify: is blank, so every channel gets its alerts.'],
    [
      'notifier:\n  smtp:\n    host: mail.test\n    to:',
      'notifier.smtp.to: is blank, so no alert is mailed to anybody.',
    ],
    ['notifier:\n  smtp:\n    to: ""', 'notifier.smtp.to: is blank, so no alert is mailed to anybody.'],
    [
      'scheduler:\n  interval:',
      'scheduler.interval: is blank, so it counts as not set, and its default applies.',
    ],
  ])('in %j gets a warning that says what was assumed', (text, warning) => {
    expect(warningsOf(text)).toEqual([expect.stringContaining(warning)]);
  });

  const window = 'maintenance:\n  - title: T\n    starts_at: 2030-01-01 00:00\n    duration: 1h\n';

  test.each([
    [
      `${target}    public:`,
      'config.yaml:4:5: targets[0].public: is blank, which would mean that the target is public.',
    ],
    ['server:\n  basic_auth:', 'is blank, which would mean that the site needs no login.'],
    [
      'server:\n  basic_auth:\n    htpasswd_file:',
      'is blank, which would mean that the site needs no login.',
    ],
    [`${target}${window}    targets:`, 'is blank, which would mean that the window covers all targets.'],
    [
      'pages:\n  - id: staff\n    public_url: /staff\n    access:',
      'is blank, which would mean that the page is public.',
    ],
  ])('in %j is refused', (text, problem) => {
    expect(problemsOf(text)).toEqual([expect.stringContaining(problem)]);
  });

  test.each([
    [`server:\n  basic_auth: { user: '\${V}', password: '\${V}' }`, 'the site needs no login'],
    ['server:\n  basic_auth:\n    htpasswd_file: ${UNSET:-}', 'the site needs no login'],
    ['x-v: &v ${V}\nserver:\n  basic_auth: { user: *v, password: *v }', 'the site needs no login'],
    ['server:\n  listen: ${V}:8088', 'every interface'],
    [`${target}    public: \${V}`, 'the target is public'],
    [`${target}    notify: \${V}`, 'no channel gets its alerts'],
    [`${target}${window}    targets: \${V}`, 'the window covers all targets'],
    ['pages:\n  - id: staff\n    public_url: /staff\n    access: ${V}', 'the page is public'],
    [
      'targets:\n  - name: A\n    type: http\n    url: http://a\n    expect_body: ${V}',
      'nothing is compared',
    ],
    ['targets:\n  - name: A\n    type: redis\n    addr: a:1\n    tls: ${V}', 'may be unencrypted'],
  ])('by an empty variable in %j is refused', (text, consequence) => {
    expect(problemsOf(text, { V: '' })).toContainEqual(
      expect.stringMatching(new RegExp(`\\$\\{(V|UNSET)\\} is empty, which would mean .*${consequence}`)),
    );
  });

  test('by empty strings turns the login off, also beside an empty variable', () => {
    const text = `server:\n  basic_auth: { user: '', password: '' }\npage:\n  description: \${V}`;
    expect(warningsOf(text, { V: '' })).toEqual([]);
  });

  test('is no empty list, empty password or null that JSON is compared with', () => {
    const web = { name: 'A', type: 'http', url: 'http://a.test', notify: [], expect_json: { error: null } };
    expect(warningsOf({ server: { admin: { user: '', password: '' } }, targets: [web] })).toEqual([]);
  });
});

test.each(['5min', '5 min', '5 minutes', '300 seconds'])(
  'a time may be typed as %s, and none as 0',
  (time) => {
    expect(configOf(`notifier:\n  down_threshold: ${time}\n  group_wait: 0`).notifier).toMatchObject({
      down_threshold_ms: 300_000,
      group_wait_ms: 0,
    });
  },
);

test.each([
  ['scheduler: { retention: 3m }', /retention: .*For months write 90d, and for minutes 3min/],
  ['storage: { history: 12 months }', /history: .*For months write 360d/],
  ['targets: [{ name: A, type: tls, addr: "a:1", cert_warning: 1m }]', /cert_warning: .*30d/],
  ['maintenance: [{ title: T, schedule: "0 19 1-7 * 3", duration: 1h }]', /would start it on either.*3#1/],
])('%j is refused, since it means something else than it seems to', (text, problem) => {
  expect(problemsOf(text)).toEqual([expect.stringMatching(problem)]);
});

test.each([
  ['https://a.test/bot${V}/getMe', '12:abcd', 'https://a.test/bot***/getMe'],
  ['${V}/health', 'https://a.test/tenant', 'https://a.test/***/health'],
  ['https://${V}/health', 'a.test', 'https://a.test/health'],
])('what a variable puts into the path of %s is masked', (url, V, shown) => {
  const config = configOf({ targets: [{ name: 'A', type: 'http', url }] }, { V });
  expect(printableConfig(config).targets[0].url).toBe(shown);
});

import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import bcrypt from 'bcrypt';
import { expect, test } from 'vitest';
import { runCheck } from '@/checkers/run';
import { readGatus } from '@/lib/cli/import/gatus/read';
import { prepareImport } from '@/lib/cli/import/prepare';
import { loadConfig } from '@/lib/data/config/load';
import { run, serveFile } from '../../support/command';
import { tempFile, tempFolder, until } from '../../support/files';
import { basic, freePort, serveHttp } from '../../support/net';
import { everyRow, sourceDatabase } from '../../support/sources';

const planFor = (text) =>
  prepareImport(readGatus(tempFile('gatus.yaml', text)), join(tempFolder(), 'config.yaml'));

const ALERTING = `
alerting:
  slack:
    webhook-url: \${CHAT_URL}
    default-alert: { failure-threshold: 5 }
    overrides: [{ group: inside, webhook-url: "http://chat.test/inside" }]
  custom:
    url: http://pager.test/
    method: POST
    body: '{"what": "[ENDPOINT_NAME]", "state": "[ALERT_TRIGGERED_OR_RESOLVED]"}'
  github: { token: abc }
maintenance: { start: "23:30", duration: 1h, every: [Monday, Sunday] }
connectivity: { checker: { target: "127.0.0.1:53" } }
ui: { header: Acme, link: "https://shop.test", logo: "https://shop.test/logo.png", buttons: [{ name: Help, link: "https://shop.test/help" }] }
`;
const ENDPOINTS = `
shared: &shared
  interval: 30s
  conditions: ["[STATUS] == 200", "[RESPONSE_TIME] < 500", "[CERTIFICATE_EXPIRATION] > 48h"]
  alerts: [{ type: slack }]
endpoints:
  - { <<: *shared, name: API, group: outside, url: "https://$SHOP_HOST/api", headers: { Authorization: "Bearer \${API_TOKEN}", X-Price: "$\${5}" } }
  - { <<: *shared, name: API, group: inside, url: "https://api.test/", maintenance-windows: [{ start: "02:00", duration: 10m }] }
  - { <<: *shared, name: One, url: "https://one.test/" }
  - { <<: *shared, name: Two, url: "https://two.test/" }
  - { <<: *shared, name: Three, url: "https://three.test/" }
  - { name: Silent, url: "icmp://router.test", enabled: false, conditions: ["[CONNECTED] == true", "[IP] == 10.0.0.1"] }
  - { name: Mail, url: "starttls://mail.test:587", conditions: ["[CONNECTED] == true"], alerts: [{ type: custom, failure-threshold: 1 }, { type: github }] }
  - { name: Names, url: 127.0.0.1, dns: { query-name: shop.test, query-type: A }, conditions: ["[DNS_RCODE] == NOERROR", "[BODY] == 10.0.0.2"] }
  - { name: Game, url: "udp://game.test:27015", conditions: ["[CONNECTED] == true"] }
`;
const env = { CHAT_URL: 'http://chat.test/all', SHOP_HOST: 'shop.test', API_TOKEN: 'real-s3cret' };

test('a directory comes over with its meaning, as a tidy config that validates; a dry run and a repeat write nothing', async () => {
  const [source, cwd] = [tempFolder(), tempFolder()];
  mkdirSync(join(source, 'more'));
  tempFile('a.yaml', ALERTING, source);
  tempFile('more/b.yml', ENDPOINTS, source);
  const command = (...args) => run(['import', 'gatus', source, ...args], { cwd });
  expect((await command('--dry-run')).stdout).toMatch(
    /Would write[^]*password: "\*\*\*"[^]*name: "API \(outside\)"[^]*set SHOP_HOST, API_TOKEN and CHAT_URL/,
  );
  expect(readdirSync(cwd)).toEqual([]);
  expect((await command()).stdout).toMatch(
    /Not brought:\n {2}"Game": we have no check for udp.*\n {2}Channel "github".*\n {2}The logo/,
  );

  const file = join(cwd, 'config.yaml');
  const text = readFileSync(file, 'utf8');
  expect(await run(['validate'], { cwd, env })).toMatchObject({ code: 0, stderr: '' });
  expect(text).toMatch(
    /x-shared-1: &shared-1[^]*Bearer \$\{API_TOKEN\}[^]*# Its condition "\[IP\] == 10.0.0.1" is left out.*\n {2}- name: "Silent"/,
  );
  const { targets, notifier, maintenance, scheduler, server, page } = loadConfig(file, { environment: env });
  const polled = { interval_ms: 30_000, recheck_ms: 30_000, down_after_failures: 1, down_after_ms: 500 };
  expect(targets).toMatchObject([
    {
      ...polled,
      name: 'API (outside)',
      id: 'outside_api',
      notify: ['slack'],
      options: {
        url: 'https://shop.test/api',
        expect_status: ['200'],
        cert_down_ms: 172_800_000,
        headers: { 'X-Price': '${5}' },
      },
    },
    { ...polled, name: 'API (inside)', id: 'inside_api', notify: ['slack-2'] },
    ...['One', 'Two', 'Three'].map((name) => ({ ...polled, name, notify: ['slack'] })),
    { type: 'ping', paused: true, notify: [], interval_ms: 60_000, recheck_ms: 60_000 },
    { type: 'tls', notify: ['custom'], down_threshold_ms: 0, options: { starttls: 'smtp' } },
    { type: 'dns', options: { server: '127.0.0.1', expect: ['10.0.0.2'] } },
    { id: scheduler.canary, type: 'tcp', public: false },
  ]);
  expect([
    notifier.down_threshold_ms,
    notifier.channels.map(({ options }) => options.url),
    server.brand_name,
    page.links.length,
  ]).toEqual([120_000, ['http://chat.test/all', 'http://chat.test/inside', 'http://pager.test/'], 'Acme', 1]);
  expect(maintenance).toMatchObject([
    { schedule: '30 23 * * MON,SUN' },
    { schedule: '0 2 * * *', targets: ['inside_api'] },
  ]);

  const rows = everyRow(join(cwd, 'data/statuspage.db'));
  expect(await command()).toMatchObject({ code: 0, stdout: expect.not.stringContaining('Add these') });
  expect([readFileSync(file, 'utf8'), everyRow(join(cwd, 'data/statuspage.db'))]).toEqual([text, rows]);
});

test("jobs keep posting to Gatus's route, and the page keeps its password", async () => {
  const [port, file] = [await freePort(), join(tempFolder(), 'config.yaml')];
  const hash = Buffer.from(await bcrypt.hash('s3cret', 4)).toString('base64');
  const source = tempFile(
    'gatus.yaml',
    `web: { address: 127.0.0.1, port: ${port} }
security: { basic: { username: ann, password-bcrypt-base64: "${hash}" } }
external-endpoints:
  - { name: Nightly backup, group: Jobs, token: short }
  - { name: Sync, token: short, heartbeat: { interval: 2h } }`,
  );
  await run(['import', 'gatus', source, '-c', file]);
  const site = await serveFile(file);
  const post = async (key, query, token = 'short') =>
    (
      await fetch(`${site.url}/api/v1/endpoints/${key}/external?${query}`, {
        method: 'POST',
        headers: { authorization: `Bearer ${token}` },
      })
    ).status;
  await until(async () => (await post('_sync', 'success=true&duration=2s')) === 200);
  expect([
    await post('jobs_nightly-backup', 'success=false&error=Disk%20full'),
    await post('_sync', 'success=maybe'),
    await post('_sync', 'success=true', 'wrong'),
    await post('gone', 'success=true'),
  ]).toEqual([200, 400, 401, 401]);
  await expect
    .poll(() => site.statuses(basic('ann', 's3cret')))
    .toEqual({ 'jobs_nightly-backup': 'down', _sync: 'up' });
  expect([(await site.get('/')).status, (await site.get('/ping/short')).status]).toEqual([401, 404]);
  for (let guess = 0; guess < 10; guess++) await post('_sync', 'success=true', `guess-${guess}`);
  expect(await post('_sync', 'success=true', 'another')).toBe(429);
});

test('a suite is a flow that passes its stored values on', async () => {
  const { url } = await serveHttp((request, response) =>
    response.writeHead(['/eu/items', '/items/7'].includes(request.url) ? 200 : 404).end('{"id": 7}'),
  );
  const { config } = planFor(`suites:
  - name: Items
    context: { region: eu }
    endpoints:
      - { name: create, url: "${url}/[CONTEXT].region/items", method: POST, conditions: ["[STATUS] == 200"], store: { itemId: "[BODY].id" } }
      - { name: read, url: "${url}/items/[CONTEXT].itemId", conditions: ["[STATUS] == 200", "[BODY].id == [CONTEXT].itemId"] }`);
  expect(config.targets[0].options.steps[1].expect_json).toEqual({ '$.id': '{{itemId}}' });
  expect(await runCheck(config.targets[0])).toMatchObject({ status: 'up', detail: '2 steps passed' });
});

test('what would mean something else is never brought in silence', () => {
  const endpoint = (name, conditions, more = '') =>
    `  - { name: ${name}, url: "http://a.test/", conditions: ${JSON.stringify(conditions)}${more} }\n`;
  const { changed, leftOut, config } = planFor(
    `security: { oidc: { issuer-url: "https://id.test" } }\nendpoints:\n${[
      endpoint('Lax', ['[STATUS] < 400']),
      endpoint('Either', ['[STATUS] == 200 || [STATUS] == 301']),
      endpoint('Domain', ['[STATUS] == 200', '[DOMAIN_EXPIRATION] > 720h']),
      endpoint('Closed', ['[CONNECTED] == false']),
      endpoint('Never', ['[STATUS] == 999']),
      endpoint('Socks', ['[STATUS] == 200'], ', client: { proxy-url: "socks5://p.test:1" }'),
    ].join('')}`,
  );
  expect(changed.join('\n')).toMatch(
    /"Lax": a failed connection is down[^]*"Either".*no \|\|[^]*"Domain".*a target of its own[^]*behind a new password/,
  );
  expect(leftOut.join('\n')).toMatch(/"Closed".*a failure here\n"Never".*can never hold\n"Socks".*SOCKS/);
  expect(config.targets.at(-1)).toMatchObject({
    type: 'domain',
    options: { host: 'a.test', down_within_ms: 30 * 86_400_000 },
  });
});

test('--history brings days, hours, changes of state and the last results', async () => {
  const HOUR = 3600;
  const start = Math.floor(Date.now() / 86_400_000 - 5) * 24 * HOUR;
  const stamp = (seconds) =>
    new Date((start + seconds) * 1000).toISOString().replace('T', ' ').replace('Z', '000000 +0000 UTC');
  const database = sourceDatabase(`
    CREATE TABLE endpoints (endpoint_id INTEGER PRIMARY KEY, endpoint_key);
    CREATE TABLE endpoint_results (endpoint_id DEFAULT 1, success, errors, status, duration, timestamp);
    CREATE TABLE endpoint_events (endpoint_id DEFAULT 1, event_type, event_timestamp);
    CREATE TABLE endpoint_uptimes (endpoint_id DEFAULT 1, hour_unix_timestamp, total_executions, successful_executions, total_response_time DEFAULT 0);`);
  database.insert('endpoints', { endpoint_key: 'web_my-shop' }, { endpoint_key: '_gone' });
  // A merged day with 30 failures, then three hours: one with an outage of ten minutes, and a last that is only begun.
  database.insert(
    'endpoint_uptimes',
    ...[
      [0, 1440, 1410],
      [24, 60, 60],
      [25, 60, 50],
      [26, 4, 3],
    ].map(([hour, total_executions, successful_executions]) => ({
      hour_unix_timestamp: start + hour * HOUR,
      total_executions,
      successful_executions,
    })),
  );
  database.insert(
    'endpoint_events',
    ...[
      ['HEALTHY', 24 * HOUR],
      ['UNHEALTHY', 25 * HOUR + 600],
      ['HEALTHY', 25 * HOUR + 1200],
    ].map(([event_type, at]) => ({ event_type, event_timestamp: stamp(at) })),
  );
  database.insert(
    'endpoint_results',
    ...[1, 0, 1, 1].map((success, minute) => ({
      success,
      errors: success ? '' : 'refused',
      duration: 25e6,
      timestamp: stamp(26 * HOUR + minute * 60),
    })),
  );
  const [source, cwd] = [
    tempFile(
      'gatus.yaml',
      'endpoints: [{ name: My Shop, group: Web, url: "http://a.test", conditions: ["[STATUS] == 200"] }]',
    ),
    tempFolder(),
  ];
  const command = () => run(['import', 'gatus', source, '--history', database.path], { cwd });
  expect((await command()).stdout).toMatch(
    /"My Shop": 1 d 2 h.*4 results, 2 outages[^]*The history of "_gone"/,
  );
  const [report] = JSON.parse(
    (await run(['report', '--format', 'json', '--from', stamp(0).slice(0, 10)], { cwd })).stdout,
  );
  // Of 26 hours and three minutes.
  expect([report.down_seconds, report.uptime]).toEqual([1800 + 600 + 60, 97.37]);
  expect((await command()).stdout).toContain('no new history');
});

test('damaged or foreign input gets a clear error, and changes nothing', async () => {
  const [cwd, twice] = [tempFolder(), tempFolder()];
  for (const port of [1, 2]) writeFileSync(join(twice, `${port}.yaml`), `web: { port: ${port} }`);
  const good = tempFile(
    'good.yaml',
    'endpoints: [{ name: A, url: "http://a.test", conditions: ["[STATUS] == 200"] }]',
  );
  const cases = [
    [[tempFile('a.yaml', 'endpoints: [{')], 'not valid YAML'],
    [[tempFile('a.yaml', Buffer.from([0x89, 0x50, 0xff, 0xfe]))], 'not UTF-8 text'],
    [[tempFile('a.yaml', 'targets: []')], 'no config of Gatus'],
    [[join(cwd, 'gone.yaml')], 'Cannot import'],
    [[twice], 'sets web.port too'],
    [[good, '--history', good], 'not a SQLite database'],
  ];
  expect((await run(['import', 'gatus', good, '-c', good])).stderr).toContain(
    'Name another for that with --config',
  );
  for (const [args, words] of cases)
    expect(await run(['import', 'gatus', ...args], { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(new RegExp(`${words}.*Nothing was changed`)),
    });
  expect(readdirSync(cwd)).toEqual([]);
});

test.each(['is new', 'exists'])('a dry run shows no secret, when the config %s', async (config) => {
  const cwd = tempFolder();
  const source = tempFile(
    'gatus.yaml',
    `
alerting:
  slack: { webhook-url: "https://chat.test/services/hook-s3cret" }
  email: { from: a@shop.test, to: b@shop.test, host: mail.test, port: 587, username: a, password: mail-s3cret }
endpoints:
  - name: API
    url: https://api.test/
    headers: { Authorization: Bearer header-s3cret }
    conditions: ["[STATUS] == 200"]
    alerts: [{ type: slack }, { type: email }]
`,
  );
  if (config === 'exists') tempFile('config.yaml', 'targets: []\n', cwd);
  const { stdout } = await run(['import', 'gatus', source, '--dry-run'], { cwd });
  expect(stdout).toMatch(/type: "?slack[^]*name: "API"/);
  expect(stdout).not.toContain('s3cret');
});

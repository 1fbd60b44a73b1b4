import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { launch, ROOT, run, serve, serving } from '../../support/command';
import { tempFolder, writeConfig } from '../../support/files';
import { freePort, serveTcp } from '../../support/net';
import { smtpError, startSmtp } from '../../support/smtp';

test("--help lists the commands, and --version is the package's", async () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  expect(await run(['--version'])).toMatchObject({ code: 0, stdout: `${version}\n` });
  expect((await run(['--help'])).stdout).toMatch(/serve[^]*init[^]*demo[^]*validate[^]*check[^]*notify/);
  expect((await run(['check', '--help'])).stdout).toMatch(/--json[^]*--config/);
});

test.each([
  [['valdate'], /unknown command 'valdate'/],
  [['check', '--jsn'], /unknown option/],
  [['--log-level', 'loud'], /Allowed choices/],
  [[], /config.yaml: it does not exist. Run "statuspage init"/],
])('%j is a usage error', async (args, message) => {
  expect(await run(args, { cwd: tempFolder() })).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

test('init writes a private config with fresh credentials, and never overwrites', async () => {
  const [cwd, other] = [tempFolder(), tempFolder()];
  const read = (folder) => readFileSync(join(folder, 'config.yaml'), 'utf8');
  await Promise.all([
    run(['init'], { cwd }),
    run(['init'], { env: { STATUSPAGE_CONFIG: join(other, 'config.yaml') } }),
  ]);
  const written = read(cwd);
  expect(statSync(join(cwd, 'config.yaml')).mode & 0o777).toBe(0o600);
  expect(/token: "(.{40,})"/.exec(written)[1]).not.toBe(/token: "(.+)"/.exec(read(other))[1]);
  expect(await run(['init'], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('already exists'),
  });
  expect(read(cwd)).toBe(written);

  writeConfig(written.replaceAll('8088', await freePort()), cwd);
  const app = await serving(launch([], { cwd }));
  expect(await app.statuses()).toEqual({});
  const authorization = `Bearer ${/token: "(.+)"/.exec(written)[1]}`;
  await app.call('POST /targets', { name: 'Us', type: 'http', url: `${app.url}/healthz` }, { authorization });
  await expect.poll(app.statuses).toEqual({ us: 'up' });
  expect(statSync(join(cwd, 'data/edited.yaml')).mode & 0o777).toBe(0o600);
});

test('validate prints problems with their place and exits 2, or the config as understood', async () => {
  const bad = writeConfig('notifer: {}\n');
  expect(await run(['validate', '-c', bad])).toEqual({
    code: 2,
    stdout: '',
    stderr: `${bad}:1:1: notifer: unknown key. Did you mean "notifier"?\n`,
  });
  const { code, stdout } = await run([
    '-c',
    writeConfig('scheduler: { interval_minutes: 2 }'),
    'validate',
    '--json',
  ]);
  expect([code, JSON.parse(stdout).scheduler.interval_ms]).toEqual([0, 120_000]);
});

test('check exits 1 when something is down, and stores nothing', async () => {
  const file = writeConfig({
    targets: [
      { name: 'Open', type: 'tcp', addr: (await serveTcp()).addr },
      { name: 'Closed', type: 'tcp', addr: `127.0.0.1:${await freePort()}` },
    ],
  });
  const { code, stdout } = await run(['check', '--json', '-c', file]);
  expect([code, JSON.parse(stdout)]).toEqual([
    1,
    [
      { id: 'Open', status: 'up', latency_ms: expect.any(Number), reason: null, detail: expect.any(String) },
      {
        id: 'Closed',
        status: 'down',
        latency_ms: expect.any(Number),
        reason: expect.stringContaining('refused'),
        detail: null,
      },
    ],
  ]);
  expect(await run(['check', 'Open', '-c', file])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^up +Open .*\n$/),
  });
  expect(await run(['check', 'Opn', '-c', file])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Did you mean "Open"'),
  });
  expect(existsSync(join(dirname(file), 'data'))).toBe(false);
});

test("notify test sends a marked DOWN and prints each receiver's reply", async () => {
  const smtp = await startSmtp({
    onRcptTo: ({ address }, _, done) => done(address.startsWith('gone') ? smtpError(550, 'Who?') : null),
  });
  const notify = (to, ...args) =>
    run(['notify', 'test', ...args, '-c', writeConfig({ notifier: { smtp: { ...smtp.settings, to } } })]);
  expect(await notify('ops@shop.test', 'email')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/ops@shop.test +accepted: 250/),
  });
  expect(smtp.subjects()).toEqual([expect.stringMatching(/^\[Status\] DOWN: .*TEST/)]);
  expect(await notify('ops@shop.test, gone@shop.test')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/refused: .*refuses this recipient.*550 Who\?/),
  });
  expect((await notify('ops@shop.test', 'pager')).code).toBe(2);
  await smtp.stop();
  expect(await notify('ops@shop.test')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('connection refused'),
  });
});

test('demo shows labelled history and live targets, and removes its database', async () => {
  const TMPDIR = tempFolder();
  const app = await serving(launch(['demo', '--listen', '127.0.0.1:0'], { env: { TMPDIR } }));
  expect(await app.text('/')).toContain('made-up sample data');
  expect(
    (await app.json('/api/v1/targets/payments/days')).days.filter(({ uptime }) => uptime === null),
  ).toEqual([]);
  const startedAt = new Date().toISOString();
  await expect
    .poll(async () => (await app.json('/api/v1/targets/payments')).checked_at > startedAt)
    .toBe(true);
  const links = app.stdout.match(/http:[^\s,]+/g);
  expect(
    await Promise.all(
      links.map(async (link) => (await fetch(link, { headers: { accept: 'text/html' } })).status),
    ),
  ).toEqual(Array(9).fill(200));
  expect([await app.statuses(), await app.text('/?lang=de')]).toEqual([
    {
      website: 'up',
      payments: 'up',
      search: 'up',
      database: 'up',
      jobs: 'up',
      downloads: 'up',
      orders: 'up',
    },
    expect.stringContaining('Zahlungs-API'),
  ]);
  expect([await app.stop(), readdirSync(TMPDIR)]).toEqual([0, []]);
});

test('a port that is taken is refused with the cause', async () => {
  const { addr } = await serveTcp();
  await expect(serve({ server: { listen: addr } })).rejects.toThrow(/already in use. Change server.listen/);
});

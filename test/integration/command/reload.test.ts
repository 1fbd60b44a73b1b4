import {
  closeSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  symlinkSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { consoleClient } from '../../support/clients';
import { ADMIN, AS_ADMIN, ROOT, run, serve, serveFile } from '../../support/command';
import { tempFile, tempFolder } from '../../support/files';
import { freePort, serveTcp } from '../../support/net';
import { startSmtp } from '../../support/smtp';
import { startVendor } from '../../support/vendors';

const { addr } = await serveTcp();
const named = (...names) => names.map((name) => ({ name, type: 'tcp', addr }));

test('a saved or replaced file is picked up, and a bad one leaves the old config running and says so', async () => {
  const app = await serve({ targets: named('A') });
  app.rewrite({ targets: named('A', 'B') });
  await expect.poll(app.statuses).toEqual({ A: 'up', B: 'up' });

  const whole = stringify(app.complete({ targets: named('A', 'C') }));
  for (const [text, lastWarning] of [
    ['', 'The file is empty'],
    [whole.slice(0, whole.indexOf('targets')).replace(/^$/, 'page: {}'), 'saved half-way'],
    [`${whole}notifer: {}`, 'unknown key'],
  ]) {
    writeFileSync(app.file, text);
    await expect.poll(() => app.stderr).toContain(lastWarning);
    expect(await app.statuses()).toEqual({ A: 'up', B: 'up' });
  }

  writeFileSync(`${app.file}.new`, whole);
  renameSync(`${app.file}.new`, app.file);
  await expect.poll(app.statuses).toEqual({ A: 'up', C: 'up' });
});

test('a file that is swapped behind a symlink, as Kubernetes does, is picked up', async () => {
  const [folder, listen] = [tempFolder(), await freePort()];
  function publish(version, targets) {
    mkdirSync(join(folder, version));
    tempFile('config.yaml', stringify({ server: { listen }, targets }), join(folder, version));
    symlinkSync(version, join(folder, '..next'));
    renameSync(join(folder, '..next'), join(folder, '..data'));
  }
  publish('v1', named('A'));
  symlinkSync('..data/config.yaml', join(folder, 'config.yaml'));
  const app = await serveFile(join(folder, 'config.yaml'));
  publish('v2', named('A', 'B'));
  await expect.poll(app.statuses).toEqual({ A: 'up', B: 'up' });
});

test('a secret file that is rotated is read again, and a setting that needs a restart says so', async () => {
  const secret = tempFile('token', 'first');
  const app = await serve({ server: { admin: { token: `\${file:${secret}}` } }, targets: named('A') });
  const statusWith = async (token) =>
    (await app.get('/api/v1/status', { authorization: `Bearer ${token}` })).status;
  writeFileSync(secret, 'second');
  await expect.poll(() => app.stderr).toContain('Reloaded');
  expect([await statusWith('first'), await statusWith('second')]).toEqual([401, 200]);

  app.rewrite({ server: { listen: await freePort(), brand_name: 'Renamed' } });
  await expect.poll(() => app.text('/')).toContain('Renamed');
  expect(app.stderr).toContain('server.listen needs a restart');
});

test('of reloads that overlap the last file wins, however long an earlier one takes', async () => {
  const app = await serve({ server: { admin: ADMIN }, targets: named('A') });
  app.rewrite({ 'x-ballast': Array.from({ length: 50_000 }, (_, index) => [index]), targets: named('Slow') });
  const slow = app.call('POST /reload');
  await app.statuses();
  app.rewrite({ targets: named('Last') });
  const answers = await Promise.all([slow, app.call('POST /reload'), app.call('POST /reload')]);
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200]);
  expect(Object.keys(await app.statuses())).toEqual(['Last']);
});

test('a SIGHUP while the code is still loading reloads once it has started', async () => {
  const early = tempFile(
    'early.cjs',
    `process.on('newListener', function send(event) {
       if (event === 'SIGHUP') process.off('newListener', send), process.nextTick(() => process.kill(process.pid, 'SIGHUP'));
     });`,
  );
  const app = await serve({ targets: named('A') }, { env: { NODE_OPTIONS: `--require ${early}` } });
  await expect.poll(() => app.stderr).toContain('Reloaded the config');
  for (const unit of ['statuspage.service', 'statuspage-probe@.service', 'statuspage-litestream.service'])
    expect(readFileSync(join(ROOT, unit), 'utf8')).toContain('\nRestart=always\n');
});

test('a typo gets one NOTICE, and shows with failing mail on the overview, in status and in the metrics', async () => {
  const [chat, smtp] = [await startVendor('slack', 'chat'), await startSmtp()];
  await smtp.stop();
  const app = await serve({
    server: { admin: ADMIN },
    notifier: { smtp: smtp.settings, channels: [chat.channel] },
    targets: named('A'),
  });
  const good = tempFile('good.yaml', readFileSync(app.file));
  const metrics = async () => (await app.get('/metrics', AS_ADMIN)).text();
  for (const typo of ['notifer', 'shceduler']) {
    app.rewrite({ [typo]: {} });
    await expect.poll(() => app.stderr).toContain(`${typo}: unknown key`);
  }
  await expect.poll(metrics).toMatch(/channel_failing_seconds\{channel="email"\} (?!0\n)/);
  expect(await metrics()).toMatch(/config_last_reload_successful 0\n[^]*\{channel="chat"\} 0\n/);
  const { text: overview } = await (await consoleClient(app.url, ADMIN)).get('/admin');
  const { stdout } = await run(['status', '-c', app.file]);
  for (const text of [overview, stdout])
    expect(text).toMatch(
      /config file has errors[^]*shceduler[^]*not reaching the channel .email[^]*connection refused/,
    );
  expect(JSON.stringify([await app.json('/api/v1/status'), await app.text('/metrics')])).not.toMatch(
    /problems|config_last/,
  );

  await smtp.start();
  writeFileSync(app.file, readFileSync(good));
  await expect.poll(async () => (await app.call('GET /status')).body.problems).toEqual([]);
  expect(smtp.subjects()).toEqual(['[Status] NOTICE: The config file was not loaded']);
  expect(chat.texts).toEqual([expect.stringMatching(/was not loaded[^]*notifer: unknown key/)]);
});

test('a save that stalls for nine seconds publishes, closes and mails nothing', async () => {
  const smtp = await startSmtp();
  const failing = { name: 'Failing', type: 'tcp', addr: `127.0.0.1:${await freePort()}` };
  const config = {
    server: { admin: ADMIN },
    notifier: { down_threshold: '0s', smtp: smtp.settings },
    targets: [...named('A'), failing, { ...named('Vault')[0], public: false }],
    maintenance: [{ title: 'Move', starts_at: '2099-01-01 02:00', duration: '1h' }],
  };
  const cuts = ['  - name: Failing', '    public: false', 'maintenance:', 'dress'];
  const stalls = cuts.map(async (cut, index) => {
    const app = await serve(config);
    await expect.poll(() => app.stderr).toContain('Delivered');
    const whole = `${readFileSync(app.file, 'utf8')}page: { description: "New address" }\n`;
    // Some editors move the old file away, and write a new one under its name.
    if (index % 2) renameSync(app.file, `${app.file}~`);
    const descriptor = openSync(app.file, 'w');
    writeSync(descriptor, whole.slice(0, whole.indexOf(cut)));
    for (const end = performance.now() + 9000; performance.now() < end; await pause(500)) {
      expect(await app.statuses()).toEqual({ A: 'up', Failing: 'down' });
      expect(await app.text('/')).not.toContain('Vault');
    }
    writeSync(descriptor, whole.slice(whole.indexOf(cut)));
    closeSync(descriptor);
    await expect.poll(() => app.text('/')).toContain('New address');
    expect((await app.call('GET /maintenance/1')).body).toMatchObject({ title: 'Move', status: 'scheduled' });
  });
  await Promise.all(stalls);
  expect(smtp.subjects()).toEqual(cuts.map(() => '[Status] DOWN: Failing'));
});

test('a save in place that ends as the file did before is loaded without that wait', async () => {
  const app = await serve({ server: { brand_name: 'Before' }, targets: named('A', 'B', 'C') });
  writeFileSync(app.file, readFileSync(app.file, 'utf8').replace('Before', 'After'));
  await expect.poll(() => app.text('/')).toContain('After');
  expect(app.stderr).not.toContain('may not be over');
});

test('a start during a stalled save runs the last good config', async () => {
  const args = ['--fallback-config'];
  const first = await serve({ targets: [...named('A'), { ...named('Vault')[0], public: false }] }, { args });
  await first.stop();
  const whole = readFileSync(first.file, 'utf8');
  writeFileSync(
    first.file,
    `${whole.slice(whole.indexOf('server:'))}${whole.slice(0, whole.indexOf('    public'))}`,
  );
  const app = await serveFile(first.file, args);
  expect(Object.keys(await app.statuses())).toEqual(['A']);
});

test('a reload of a file that is mounted alone, and was replaced on the host, says to mount its folder', async () => {
  const onHost = tempFile('host.yaml', stringify({ server: { listen: '127.0.0.1:0' }, targets: named('A') }));
  const mounted = tempFile('statuspage.yaml', '');
  const through = ['unshare', '-rm', 'sh', '-c', `mount --bind "$0" ${mounted} && exec "$@"`, onHost];
  const app = await serveFile(mounted, [], { through });
  renameSync(tempFile('next.yaml', stringify({ targets: named('B') })), onHost);
  app.child.kill('SIGHUP');
  await expect.poll(() => app.stderr).toMatch(/Nothing changed in .*Mount its folder instead/);
  expect([Object.keys(await app.statuses()), app.stderr.includes('Reloaded')]).toEqual([['A'], false]);
});

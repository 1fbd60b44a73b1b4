// The built command beside the real Prometheus and Alertmanager. The tests mostly wait, so they run side by side.
import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test, vi } from 'vitest';
import { parse } from 'yaml';
import { toolPath } from '../../scripts/test-tools';
import { ADMIN, AS_ADMIN, ROOT, serve, serveFile } from '../support/command';
import { daemon } from '../support/databases';
import { tempFile, tempFolder, until } from '../support/files';
import { inbound, TOKEN } from '../support/inbound';
import { freePort, untilListening } from '../support/net';
import { startAlertmanager, startPrometheus } from '../support/signals';

const PATIENCE = { timeout: 180_000, interval: 200 };

/** Waits until the targets have these statuses. */
function showing(app, wanted) {
  return vi.waitFor(async () => {
    const { targets } = await app.json('/api/v1/status', AS_ADMIN);
    for (const { id, status, reason } of targets)
      if (status !== (wanted[id] ?? status))
        throw new Error(`${id} is ${status}, not ${wanted[id]}. ${reason}`);
    if (Object.keys(wanted).some((name) => !targets.some(({ id }) => id === name)))
      throw new Error('Not loaded.');
  }, PATIENCE);
}

/** An Alertmanager that posts to an inbound target. */
async function sending({ repeat = '4h', webhook = {}, ...keys } = {}) {
  const app = await serve({ server: { admin: ADMIN }, targets: [inbound('Shop', keys)] });
  const alertmanager = await startAlertmanager({
    route: { receiver: 'page', group_wait: '0s', group_interval: '1s', repeat_interval: repeat },
    receivers: [{ name: 'page', webhook_configs: [{ url: `${app.url}/inbound/${TOKEN}`, ...webhook }] }],
  });
  const shown = () => app.json('/api/v1/targets/Shop', AS_ADMIN);
  const outages = async () => (await app.json('/api/v1/targets/Shop/outages', AS_ADMIN)).outages;
  return { app, alertmanager, shown, outages, is: (status) => showing(app, { Shop: status }) };
}

const DEAD = { alertname: 'Dead' };

describe.concurrent('with the real programs', { timeout: 400_000 }, () => {
  test('the tutorial works as it is written, on free ports', async ({ expect }) => {
    let text = readFileSync(join(ROOT, 'docs/from-alertmanager.md'), 'utf8');
    const ports = {};
    for (const port of [8088, 18090, 19090, 19093]) ports[port] = await freePort();
    text = text.replace(/\b(8088|18090|19090|19093)\b/g, (port) => ports[port]);
    const blocks = (kind) =>
      [...text.matchAll(new RegExp(`\`\`\`${kind}\n(.*?)\n\`\`\``, 'gs'))].map(([, block]) => block);
    const [alertmanagerFile, prometheusFile, rules, polled, pushed, sendingFile] = blocks('yaml');
    const [runAlertmanager, runShop, runPrometheus, reload] = blocks('sh');
    const cwd = tempFolder();
    // With `exec`, a signal reaches the program and not its shell.
    const start = (script, port) =>
      daemon('sh', ['-c', script.replace(/^.*$(?![^])/m, 'exec $&')], {
        cwd,
        ready: () => untilListening(ports[port]),
      });

    tempFile('alertmanager.yml', alertmanagerFile, cwd);
    await start(runAlertmanager.replace(/^\S+/, toolPath('alertmanager')), 19093);
    await start(runShop, 18090);
    tempFile('prometheus.yml', prometheusFile, cwd);
    tempFile('rules.yml', rules, cwd);
    const prometheus = await start(runPrometheus.replace(/^\S+/, toolPath('prometheus')), 19090);
    const server = { listen: `127.0.0.1:${ports[8088]}`, admin: ADMIN };
    const app = await serve({ server, ...parse(polled) });
    await until(async () =>
      /started less than/.test((await app.json('/api/v1/targets/Shop', AS_ADMIN)).reason),
    );
    await showing(app, { Shop: 'up' });

    const statuses = { Degraded: 'degraded', 'Partial outage': 'partial', Outage: 'down', Operational: 'up' };
    const steps = [...text.matchAll(/^\| `(echo.*?)` \| (.*?) +\|/gm)];
    expect(steps).toHaveLength(4);
    async function breakShop(...ids) {
      for (const [, command, shown] of steps) {
        execSync(command, { cwd });
        await showing(app, Object.fromEntries(ids.map((id) => [id, statuses[shown]])));
      }
    }
    const incidents = async () => (await app.json('/api/v1/incidents')).incidents;
    await breakShop('Shop');
    const afterOutage = await incidents();
    expect(afterOutage).toHaveLength(1);

    await prometheus.stop();
    await showing(app, { Shop: 'unknown' });
    await prometheus.start();
    await showing(app, { Shop: 'up' });
    expect(await incidents()).toEqual(afterOutage);

    app.rewrite(parse(`${polled}\n${pushed}`));
    await showing(app, { 'Shop by webhook': 'unknown' });
    tempFile('alertmanager.yml', sendingFile, cwd);
    execSync(reload, { stdio: 'ignore' });
    await showing(app, { 'Shop by webhook': 'up' });
    await breakShop('Shop', 'Shop by webhook');
  });

  test('stopping Prometheus in an outage is no data for both polled types, also once the alert has expired', async ({
    expect,
  }) => {
    const alertmanager = await startAlertmanager();
    const prometheus = await startPrometheus(
      {
        global: { evaluation_interval: '1s' },
        rule_files: ['rules.yml'],
        alerting: { alertmanagers: [{ static_configs: [{ targets: [alertmanager.addr] }] }] },
      },
      {
        rules: { groups: [{ name: 'shop', rules: [{ alert: 'Dead', expr: 'vector(1)' }] }] },
        args: ['--rules.alert.resend-delay=5s'],
      },
    );
    const app = await serve({
      server: { admin: ADMIN },
      targets: [
        { name: 'Alerts', type: 'alertmanager', url: alertmanager.url },
        { name: 'Query', type: 'promql', url: prometheus.url, query: 'vector(1)', expect: 1 },
      ],
    });
    await showing(app, { Alerts: 'down', Query: 'up' });
    await prometheus.stop();
    await until(async () => (await alertmanager.alerts()).length === 0);
    const expiredAt = Date.now();
    const shown = () => app.json('/api/v1/targets/Alerts', AS_ADMIN);
    await until(async () => Date.parse((await shown()).checked_at) > expiredAt);
    expect(await shown()).toMatchObject({
      status: 'unknown',
      reason: expect.stringContaining('stopped renewing'),
    });
    expect(await app.statuses()).toEqual({ Alerts: 'unknown', Query: 'unknown' });
    await prometheus.start();
    await showing(app, { Alerts: 'down', Query: 'up' });
    expect((await app.json('/api/v1/targets/Alerts/outages', AS_ADMIN)).outages).toHaveLength(1);
  });

  test('inbound: an alert outlasts a kill of statuspage, and a "resolved" sent meanwhile is retried', async ({
    expect,
  }) => {
    const { app, alertmanager, is, outages } = await sending();
    await alertmanager.fire(DEAD);
    await is('down');
    await app.stop('SIGKILL');
    const second = await serveFile(app.file);
    await is('down');
    await second.stop();
    await alertmanager.resolve(DEAD);
    await serveFile(app.file);
    await is('up');
    expect(await outages()).toHaveLength(1);
  });

  test('inbound: an alert that is silenced, or lost in a restart of Alertmanager, becomes no data', async ({
    expect,
  }) => {
    const { alertmanager, is, shown, outages } = await sending({ repeat: '1s', max_silence: '10s' });
    await alertmanager.fire(DEAD);
    await is('down');
    await alertmanager.stop();
    await alertmanager.start();
    await is('unknown');
    await alertmanager.fire(DEAD);
    await is('down');
    await alertmanager.silence('alertname', 'Dead');
    await alertmanager.resolve(DEAD);
    await is('unknown');
    expect((await shown()).reason).toContain('neither repeated nor resolved');
    expect(await outages()).toMatchObject([{ ended_at: null }]);
  });

  test('inbound: an alert that a truncated group leaves out still fires', async ({ expect }) => {
    const { alertmanager, is, shown } = await sending({ webhook: { max_alerts: 2 } });
    await alertmanager.fire({ alertname: 'Z', severity: 'critical' });
    await is('down');
    // Alertmanager sorts a group by its labels, so Z is the one that no longer fits.
    for (const alertname of ['A', 'B']) await alertmanager.fire({ alertname, severity: 'warning' });
    await until(async () => /^3 alerts/.test((await shown()).reason));
    expect((await shown()).status).toBe('down');
  });
});

import { expect, test } from 'vitest';
import { mayBePartial } from '@/checkers/registry';
import { runCheck } from '@/checkers/run';
import { parseDuration } from '@/lib/base/core/duration';
import { targetOf } from '../../support/files';
import { serveHttp } from '../../support/net';
import { startAlertmanager } from '../../support/signals';

const CONFIG = {
  route: { receiver: 'nobody' },
  receivers: [{ name: 'nobody' }],
  inhibit_rules: [{ source_matchers: ['alertname="Cause"'], target_matchers: ['alertname="Effect"'] }],
};

/** Polls a real Alertmanager as the worker does. A proxy moves the Date header, which is the check's clock. */
async function polling(keys = {}) {
  const server = await startAlertmanager(CONFIG);
  let aheadMs = 0;
  let cursor;
  const proxy = await serveHttp(async ({ url }, response) => {
    const body = await (await fetch(server.url + url)).text();
    response.writeHead(200, { date: new Date(Date.now() + aheadMs).toUTCString() }).end(body);
  });
  const target = targetOf({ type: 'alertmanager', url: proxy.url, ...keys });
  return Object.assign(server, {
    async poll(ahead = '3m') {
      aheadMs = parseDuration(ahead);
      const result = await runCheck({ ...target, cursor });
      cursor = result.cursor ?? cursor;
      return result;
    },
    status: async (ahead = undefined) => (await server.poll(ahead)).status,
  });
}

/** As Prometheus sends an alert, though valid for longer. */
const renewedFor = (length) => ({
  generatorURL: 'http://prometheus.test/graph?g0.expr=up',
  endsAt: new Date(Date.now() + parseDuration(length)).toISOString(),
});

test('the worst matching alert gives the status, and a resolved one gives none', async () => {
  const server = await polling({ match: { service: { matches: '^shop' } }, severity: { Major: 'partial' } });
  const alertOf = (severity) => ({ alertname: 'Errors', service: 'shop-eu', ...(severity && { severity }) });
  await server.fire({ alertname: 'Other', service: 'mail' });
  const statuses = [];
  for (const severity of ['info', 'none', 'warning', 'major', '']) {
    await server.fire(alertOf(severity), { annotations: { summary: 'Many errors' } });
    statuses.push(await server.status());
  }
  expect(statuses).toEqual(['up', 'up', 'degraded', 'partial', 'down']);
  expect((await server.poll()).reason).toBe('3 alerts are firing. Errors: Many errors');
  for (const severity of ['warning', 'major', '']) await server.resolve(alertOf(severity));
  expect(await server.status()).toBe('up');
});

test('silenced and inhibited alerts still count', async () => {
  const server = await polling({ match: { service: 'shop' } });
  await server.fire({ alertname: 'Known', service: 'shop', severity: 'warning' });
  await server.silence('alertname', 'Known');
  expect(await server.status()).toBe('degraded');
  await server.fire({ alertname: 'Cause' });
  await server.fire({ alertname: 'Effect', service: 'shop' });
  const suppressed = async () =>
    (await server.alerts()).filter(({ status }) => status.state === 'suppressed');
  await expect.poll(suppressed).toHaveLength(2);
  expect(await server.status()).toBe('down');
});

test('the empty list after a restart is no recovery, and neither is a warning that comes back first', async () => {
  const server = await polling();
  await server.fire({ alertname: 'Dead' });
  expect(await server.status('0')).toBe('down');
  await server.stop();
  await server.start();
  expect(await server.poll('0')).toMatchObject({
    status: 'unknown',
    reason: expect.stringContaining('started'),
  });
  await server.fire({ alertname: 'Slow', severity: 'warning' });
  expect(await server.status('0')).toBe('unknown');
  expect(await server.status('3m')).toBe('degraded');
});

test('an alert that Prometheus stops renewing is no data, also for an hour after it has gone', async () => {
  const server = await polling();
  await server.fire({ alertname: 'Dead' }, renewedFor('40m'));
  expect(await server.status('20m')).toBe('down');
  expect(await server.poll('30m')).toMatchObject({
    status: 'unknown',
    reason: expect.stringContaining('renewing'),
  });
  await server.resolve({ alertname: 'Dead' });
  expect(await server.status('95m')).toBe('unknown');
  expect(await server.status('105m')).toBe('up');
});

test('an alert that was added by hand needs no renewal', async () => {
  const server = await polling();
  await server.fire({ alertname: 'Dead' });
  expect(await server.status('55m')).toBe('down');
});

test('a Watchdog that stops is no data for a healthy service, until it is back', async () => {
  const server = await polling({ match: { service: 'shop' } });
  const watchdog = { alertname: 'Watchdog', severity: 'none' };
  await server.fire(watchdog, renewedFor('40m'));
  expect(await server.status('20m')).toBe('up');
  expect(await server.status('30m')).toBe('unknown');
  await server.resolve(watchdog);
  expect(await server.status('12h')).toBe('unknown');
  await server.fire(watchdog, renewedFor('48h'));
  expect(await server.status('12h')).toBe('up');
});

test.each([
  { type: 'alertmanager', url: 'http://127.0.0.1:1/' },
  { type: 'inbound', token: 'a'.repeat(16) },
])('$type can be partial only if a severity says so', (keys) => {
  expect(mayBePartial(targetOf(keys))).toBe(false);
  expect(mayBePartial(targetOf({ ...keys, severity: { major: 'partial' } }))).toBe(true);
});

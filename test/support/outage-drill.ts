import { expect } from 'vitest';
import { serve } from './command';
import { serveSwitch } from './net';
import { startSmtp } from './smtp';

/** Two targets and a mail server. Old is down and announced, and New is up. */
export async function serveInOutage(config = {}, options = {}) {
  const [old, fresh, smtp] = [await serveSwitch(), await serveSwitch(), await startSmtp()];
  old.status = 500;
  const targets = Object.entries({ Old: old, New: fresh }).map(([name, { url }]) => ({
    name,
    type: 'http',
    url,
    timeout: '2s',
  }));
  const app = await serve(
    {
      notifier: { down_threshold: '0s', smtp: smtp.settings },
      incidents: { relapse_window: 0 },
      targets,
      ...config,
    },
    options,
  );
  await expect.poll(() => app.stderr).toContain('Delivered');
  const subjects = () => smtp.subjects().map((subject) => subject.replace('[Status] ', ''));
  return Object.assign(app, { old, fresh, smtp, subjects });
}

/** While the database cannot be written, one outage ends and another begins. Then writing works again. */
export async function expectToOutlast(app, { begin, end, cause, sooner = [] }) {
  const health = async () => (await app.get('/healthz')).status;
  const before = app.subjects();
  await begin();
  await expect.poll(health).toBe(503);
  [app.old.status, app.fresh.status] = [200, 500];
  await expect.poll(app.statuses).toEqual({ Old: 'up', New: 'down' });
  await expect.poll(() => app.text('/')).toMatch(/Statuses are current, but.*New is down/s);
  const sent = [
    ...before,
    ...sooner,
    'DOWN: New',
    'NOTICE: The database cannot be written',
    'RECOVERY: Old',
  ].sort();
  await expect.poll(() => app.subjects().sort()).toEqual(sent);
  expect(app.smtp.mails.find(({ subject }) => subject.includes('cannot be written')).text).toMatch(cause);
  expect((await app.json('/api/v1/targets/Old')).uptime['24h']).toBeGreaterThan(0);

  await end();
  await expect.poll(health).toBe(200);
  await expect.poll(() => app.text('/')).not.toContain('Statuses are current, but');
  app.fresh.status = 200;
  await expect.poll(() => app.subjects().sort()).toEqual([...sent, 'RECOVERY: New'].sort());
  const [recovery, down] = ['RECOVERY: New', 'DOWN: New'].map((end) =>
    app.smtp.mails.find(({ subject }) => subject.endsWith(end)),
  );
  expect(recovery.inReplyTo).toBe(down.messageId);
  const checks = app.fresh.connections;
  expect((await app.json('/api/v1/targets/New/results')).results.length).toBeGreaterThanOrEqual(checks - 1);
  expect(
    (await app.json('/api/v1/incidents')).incidents
      .flatMap(({ status, all_targets }) => Object.keys(all_targets).map((id) => `${id} ${status}`))
      .sort(),
  ).toEqual(['New resolved', 'Old resolved']);
  expect(app.stderr.match(/Cannot write to the database|can be written again/g)).toEqual([
    'Cannot write to the database',
    'can be written again',
  ]);
}

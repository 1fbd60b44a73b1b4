// Holds a drill's timeline to what the running service then does.
import { json } from 'node:stream/consumers';
import { setTimeout as pause } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { ADMIN, run, serve } from '../../support/command';
import { until } from '../../support/files';
import { serveHttp, serveSwitch } from '../../support/net';
import { startSmtp } from '../../support/smtp';

const OUTAGE_SECONDS = 12;

test('the service sends what the drill said, to the same receivers and in the same order', async () => {
  const [web, smtp, posts] = [await serveSwitch(), await startSmtp(), []];
  const receiver = await serveHttp(async (request, response) => {
    posts.push({
      channel: request.url.slice(1),
      subject: (await json(request)).data.subject,
      at: Date.now(),
    });
    response.end();
  });
  const channel = (name, down_threshold) => ({
    name,
    type: 'webhook',
    url: `${receiver.url}/${name}`,
    down_threshold,
  });
  const app = await serve({
    server: { admin: ADMIN, public_url: 'https://status.test' },
    incidents: { relapse_window: '3s' },
    notifier: {
      down_threshold: '3s',
      smtp: { ...smtp.settings, to: [] },
      channels: [channel('chat'), channel('pager', '7s'), channel('boss', '10m')],
    },
    subscribers: { enabled: true },
    targets: [
      { name: 'Database', type: 'http', url: web.url, public: false },
      { name: 'Shop', type: 'http', url: web.url, depends_on: 'Database' },
    ],
  });
  await expect.poll(() => app.statuses()).toEqual({ Shop: 'up' });
  await app.call('POST /subscribers/import', 'ann@home.test\nbob@home.test');
  const { stdout } = await run([
    'drill',
    'Database',
    '--for',
    `${OUTAGE_SECONDS}s`,
    '--json',
    '-c',
    app.file,
  ]);
  const { events } = JSON.parse(stdout);
  const alerts = events.filter(({ kind }) => kind === 'alert');
  const mails = events.flatMap(({ count = 0, subject }) => Array(count).fill(`[Status] ${subject}`));
  expect(alerts).toHaveLength(4);
  expect(mails).toHaveLength(4);
  expect([...posts, ...smtp.mails]).toEqual([]);

  const startedAt = Date.now();
  web.status = 500;
  await pause(OUTAGE_SECONDS * 1000);
  await until(() => posts.length >= 2);
  web.status = 200;
  await until(() => posts.length >= alerts.length && smtp.mails.length >= mails.length);
  for (const name of ['chat', 'pager', 'boss']) {
    const subjectsIn = (all) => all.filter((each) => each.channel === name).map(({ subject }) => subject);
    expect(subjectsIn(posts)).toEqual(subjectsIn(alerts));
  }
  expect(smtp.mails.map(({ subject }) => subject)).toEqual(mails);
  // A busy machine can only make the real ones later.
  for (const [index, { at }] of posts.entries())
    expect((at - startedAt) / 1000).toBeGreaterThan(alerts[index].after_seconds - 2);
});

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { V2_FILES } from '@/lib/domain/views/statuspage-v2';
import { ADMIN, AS_ADMIN, ROOT, serve } from '../../support/command';
import { until } from '../../support/files';
import { firing, group, inbound, resolved, TOKEN } from '../../support/inbound';
import { startAlertmanager } from '../../support/signals';
import { startSmtp } from '../../support/smtp';

const WORD = 'Plantedword';

test("an alert's text reaches the operator, and no page, feed or subscriber", async () => {
  const smtp = await startSmtp();
  const alertmanager = await startAlertmanager();
  const app = await serve({
    server: { public_url: 'http://status.test', admin: ADMIN },
    incidents: { relapse_window: '0s' },
    notifier: { down_threshold: '0s', smtp: smtp.settings },
    subscribers: { enabled: true, mails_per_minute: 6000 },
    targets: [inbound('Shop'), { name: 'Mail', type: 'alertmanager', url: alertmanager.url }],
  });
  await app.call('POST /subscribers/import', 'ann@home.test');
  const post = (body) => fetch(`${app.url}/inbound/${TOKEN}`, { method: 'POST', body: JSON.stringify(body) });
  const mailsTo = (address) => smtp.mails.filter(({ recipients }) => recipients.includes(address));
  const annotations = { summary: WORD, description: WORD };
  const alert = { ...firing(WORD, { instance: WORD }), annotations };
  await alertmanager.fire(alert.labels, { annotations });
  expect((await post(group([alert]))).status).toBe(200);
  await expect.poll(app.statuses).toEqual({ Shop: 'down', Mail: 'down' });
  await until(() => mailsTo('ann@home.test').length > 0);

  const [{ id }] = (await app.json('/api/v1/incidents')).incidents;
  const paths = [
    ...[
      '/',
      '/embed',
      '/history',
      '/incidents',
      `/incidents/${id}`,
      '/history.atom',
      '/history.rss',
      '/feed.atom',
    ],
    ...['status', 'incidents', `incidents/${id}`].map((path) => `/api/v1/${path}`),
    ...V2_FILES.map((file) => `/api/v2/${file}`),
    ...['Shop', 'Mail'].flatMap((name) => [
      `/service/${name}`,
      ...['', '/days', '/latency', '/results'].map((part) => `/api/v1/targets/${name}${part}`),
    ]),
  ];
  for (const path of [...paths, '/metrics', '/api/v1/health']) {
    const response = await app.get(path);
    if (paths.includes(path)) expect(response.status, path).toBe(200);
    expect(await response.text(), path).not.toContain(WORD);
  }
  for (const name of ['Shop', 'Mail'])
    expect((await app.json(`/api/v1/targets/${name}`, AS_ADMIN)).reason).toContain(WORD);
  expect(
    mailsTo('ops@shop.test')
      .map(({ text }) => text)
      .join(),
  ).toContain(WORD);
  for (const { subject, text, html } of mailsTo('ann@home.test'))
    expect(subject + text + html).not.toContain(WORD);

  await post(group([resolved(alert)]));
  await expect.poll(app.statuses).toMatchObject({ Shop: 'up' });
  const refusal = await fetch(`${app.url}/inbound/wrong`, { method: 'POST' });
  expect([refusal.status, (await refusal.json()).error.code]).toEqual([404, 'not_found']);
  expect(app.stdout + app.stderr).not.toContain(TOKEN);
});

test('no thread starts with the code that polls, receives or judges alerts', () => {
  const textOf = (file) => readFileSync(join(ROOT, 'dist', file), 'utf8').replaceAll('\\\n', '');
  const loaded = new Set(['cli.js', 'web-thread.js', 'worker-thread.js', 'config-thread.js']);
  for (const file of loaded)
    for (const [, next] of textOf(file).matchAll(/(?:from|import)\s*"\.\/([^"]+)"/g)) loaded.add(next);
  const all = readdirSync(join(ROOT, 'dist')).filter((file) => file.endsWith('.js'));
  for (const mark of [
    '/api/v2/alerts',
    '/api/v1/query',
    'x-pagerduty-signature',
    'neither repeated nor resolved',
  ]) {
    const files = all.filter((file) => textOf(file).includes(mark));
    expect(files, mark).toHaveLength(1);
    expect([...loaded], mark).not.toContain(files[0]);
  }
});

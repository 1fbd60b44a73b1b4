import { expect, test } from 'vitest';
import { ADMIN, serve, serveFile } from '../../support/command';
import { until } from '../../support/files';
import { addReaders } from '../../support/readers';
import { Rig } from '../../support/rig';
import { startSmtp } from '../../support/smtp';
import { everyRow } from '../../support/sources';

const targets = [
  { name: 'Phone', type: 'manual' },
  { name: 'Fax', type: 'manual' },
  { name: 'Vault', type: 'manual', public: false },
];
const INCIDENT = { title: 'Slow', message: 'We are on it.', targets: { Phone: 'down' } };

async function shop(subscribers = {}, options = {}) {
  const smtp = await startSmtp();
  const app = await serve(
    {
      server: { public_url: 'http://status.test', admin: ADMIN },
      notifier: { smtp: smtp.settings },
      subscribers: { enabled: true, ...subscribers },
      targets,
    },
    options,
  );
  const post = (path, fields = {}, headers = {}) =>
    fetch(app.url + path, { method: 'POST', headers, body: new URLSearchParams(fields) });
  const linkIn = async (index, path) =>
    new RegExp(`${path}[\\w-]+`).exec((await until(() => smtp.mails[index])).text)[0];
  return { app, smtp, post, linkIn };
}

test('links change nothing when fetched, the form tells nothing of an address, and one click deletes it with its mail', async () => {
  const { app, smtp, post, linkIn } = await shop();
  const answer = async (email) => {
    const response = await post('/subscribe', { email });
    return [
      response.status,
      /<main.*<\/main>/s.exec(await response.text())[0].replace(/generatedAt&quot;:\d+/, ''),
    ];
  };
  const forStranger = await answer('ann@home.test');
  const confirm = await linkIn(0, '/subscribe/confirm/');
  expect(await app.text(confirm)).toContain('Confirm your subscription');
  await app.call('POST /incidents', INCIDENT);
  await post(confirm);
  expect(await answer('ann@home.test')).toEqual(forStranger);
  await app.call('POST /incidents/1/updates', { status: 'identified', message: 'Found.' });
  const leave = await linkIn(1, '/unsubscribe/');
  expect(smtp.subjects()).toEqual(['[Status] Confirm your subscription', '[Status] Identified: Slow']);

  await app.get(leave);
  await smtp.stop();
  await app.call('POST /incidents/1/updates', { status: 'resolved', message: 'Done.' });
  expect(everyRow(app.database)).toContain('ann@home.test');
  const body = new FormData();
  body.set('List-Unsubscribe', 'One-Click');
  expect((await fetch(app.url + leave, { method: 'POST', body, redirect: 'manual' })).status).toBe(200);
  expect([everyRow(app.database), app.stderr].join()).not.toMatch(/ann@home|"pending"/);
  expect([(await app.get(confirm)).status, (await app.get(leave.slice(0, -1))).status]).toEqual([404, 404]);
});

test('a refused form keeps what was typed, a private service is as unknown as none, and a client gets 50 tries', async () => {
  const { post } = await shop();
  const refused = await post('/subscribe', { email: 'ann"at', services: 'Fax' });
  expect([refused.status, await refused.text()]).toEqual([
    400,
    expect.stringMatching(/value="ann&quot;at".*checked="" value="Fax"/s),
  ]);
  for (const services of ['Vault', 'Nothing'])
    expect(await (await post('/subscribe', { email: 'a@home.test', services })).text()).toContain(
      'no longer listed',
    );

  const from = async (address, index) =>
    (await post('/subscribe', { email: `r${index}@home.test` }, { 'x-forwarded-for': address })).status;
  for (let index = 0; index < 49; index++) await from('203.0.113.1', index);
  expect([
    await from('203.0.113.1', 49),
    await from('203.0.113.1', 50),
    await from('203.0.113.2', 50),
  ]).toEqual([200, 429, 200]);
});

test('a mailing goes on after a kill, and only what was under way comes twice, under the same id', async () => {
  const rig = new Rig({ targets });
  const readers = Array.from({ length: 300 }, (_, index) => `r${index}@home.test`);
  addReaders(rig.store, readers);
  rig.close();
  const { app, smtp } = await shop({ mails_per_minute: 600_000, connections: 4 }, { folder: rig.folder });
  smtp.beforeAnswer = async () => smtp.mails.length === 100 && app.stop('SIGKILL');
  await app.call('POST /incidents', INCIDENT);
  await app.exited;
  await serveFile(app.file);
  await until(() => new Set(smtp.mails.flatMap(({ recipients }) => recipients)).size === readers.length);
  expect(new Set(smtp.mails.map(({ messageId }) => messageId)).size).toBe(readers.length);
  expect(smtp.mails.length - readers.length).toBeOneOf([1, 2, 3, 4]);
});

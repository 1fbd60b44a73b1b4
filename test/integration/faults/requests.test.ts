// The limits of a request, tried against one running command under a cap on memory and time.
import { once } from 'node:events';
import net from 'node:net';
import { expect, test } from 'vitest';
import { capped } from '../../support/caps';
import { ADMIN, AS_ADMIN, serve } from '../../support/command';
import { rawGet } from '../../support/net';
import { startSmtp } from '../../support/smtp';

const [KB, TOKEN] = [1024, 'token-0123456789abcdef'];
const app = await serve(
  {
    server: { admin: ADMIN, public_url: 'http://status.test' },
    notifier: { smtp: (await startSmtp()).settings },
    subscribers: { enabled: true },
    targets: [
      { name: 'Phone', type: 'manual' },
      { name: 'Job', type: 'checkin', token: TOKEN, max_silence: '1h' },
    ],
  },
  capped(30),
);

/** Sends `start`, then `drip` again and again, and gives the status of the answer once the server hangs up. */
async function statusUntilCutOff(start, drip = '') {
  const socket = net.connect(new URL(app.url).port, '127.0.0.1').on('error', () => undefined);
  let answer = '';
  socket.on('data', (bytes) => (answer += bytes)).write(start);
  const dripping = setInterval(() => socket.write(drip), 500);
  await once(socket, 'close').catch(() => undefined);
  clearInterval(dripping);
  return Number(answer.split(' ')[1]);
}

const HEAD = 'GET / HTTP/1.1\r\nHost: a\r\n';

test.concurrent.each([
  ['headers of over 16 KB', `${HEAD}X: ${'a'.repeat(16_400)}\r\n\r\n`, '', 431],
  ['a body of over 64 KB', `${HEAD}Content-Length: 65537\r\n\r\n`, '', 413],
  ['a body of no stated length', `${HEAD}Transfer-Encoding: chunked\r\n\r\n`, '1\r\na\r\n', 200],
  ['headers that never end', HEAD, 'X: a\r\n', 408],
  ['nothing at all', '', '', 408],
  ['a body that never ends', `${HEAD}Content-Length: 60000\r\n\r\n`, 'a', 200],
])('a client that sends %s is cut off', async (_, start, drip, status) => {
  expect(await statusUntilCutOff(start, drip)).toBe(status);
  expect((await app.get('/')).status).toBe(200);
});

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const INCIDENT = { title: 'A', message: 'B', targets: { Phone: 'down' }, notify: false };
const from = (client) => ({ 'x-forwarded-for': `203.0.113.${client}` });
const get = async (path, headers = {}) => (await rawGet(app.url + path, headers)).status;
const post = async (path, body, headers = AS_ADMIN) =>
  (await rawGet(app.url + path, headers, { method: 'POST' }, body)).status;
const declare = (changes) =>
  post('/api/v1/incidents', JSON.stringify({ ...INCIDENT, separate: true, ...changes }));
const plan = (changes) =>
  post(
    '/api/v1/maintenance',
    JSON.stringify({
      title: 'A',
      starts_at: new Date(Date.now() + 1e7),
      duration: '1h',
      notify: false,
      ...changes,
    }),
  );

test.each([
  ['a URL', 4096, (size) => get('/?'.padEnd(size, 'a')), 200, 414],
  ['a body', 64 * KB, (size) => post('/api/v1/incidents', JSON.stringify(INCIDENT).padEnd(size)), 201, 413],
  [
    "a console's form",
    256 * KB,
    (size) => post('/admin/login', 'user='.padEnd(size, 'a'), { ...FORM, ...from(1) }),
    403,
    413,
  ],
  [
    'a ping',
    KB * KB,
    // One that is too large is refused by its length, and sending it would race with the hang-up.
    (size) => post(`/ping/${TOKEN}`, size > KB * KB ? '' : 'a'.repeat(size), { 'content-length': size }),
    200,
    413,
  ],
  ['a title', 200, (size) => declare({ title: 'a'.repeat(size) }), 201, 400],
  ['a message', 10_000, (size) => declare({ message: '>[*'.repeat(size).slice(0, size) }), 201, 400],
  ['a window, in minutes,', 31 * 24 * 60, (minutes) => plan({ duration: `${minutes}m` }), 201, 400],
  ['a range of days', 1830, (days) => get(`/api/v1/targets/Phone/days?days=${days}`), 200, 400],
  ['a page of results', 1000, (limit) => get(`/api/v1/targets/Job/results?limit=${limit}`), 200, 400],
  ['a page of incidents', 100, (limit) => get(`/api/v1/incidents?limit=${limit}`), 200, 400],
])('%s may have %i, and not one more', async (_, most, ask, within, past) => {
  expect([await ask(most), await ask(most + 1)]).toEqual([within, past]);
});

test.each([
  ['wrong tokens', 10, () => get('/api/v1/status', { authorization: 'Bearer wrong', ...from(2) }), 401, 429],
  [
    'subscriptions',
    50,
    (index) => post('/subscribe', `email=a${index}@home.test`, { ...FORM, ...from(3) }),
    200,
    429,
  ],
  [
    'updates after the first',
    199,
    () => post('/api/v1/incidents/1/updates', '{"status":"monitoring","message":"A"}'),
    201,
    409,
  ],
  ['windows after the first', 199, () => plan({}), 201, 409],
])('%s are refused after %i', async (_, most, ask, within, past) => {
  const statuses = [];
  while (statuses.length <= most) statuses.push(await ask(statuses.length));
  expect(statuses).toEqual([...Array(most).fill(within), past]);
});

test('deep JSON and long runs of accents are refused, and the page still answers', async () => {
  const accents = `e${'\u0301\u0316'.repeat(15_000)}`;
  expect([
    await post('/api/v1/incidents', '['.repeat(32_000) + ']'.repeat(32_000)),
    await post('/api/v1/incidents', `{"targets":${'{"a":'.repeat(10_000)}1${'}'.repeat(10_001)}`),
    await declare({ targets: { [accents]: 'down' } }),
    await post('/subscribe', `email=a@home.test&services=${accents}`, { ...FORM, ...from(4) }),
    await get('/'),
  ]).toEqual([400, 400, 400, 400, 200]);
});

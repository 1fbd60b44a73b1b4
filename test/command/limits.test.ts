import { once } from 'node:events';
import net from 'node:net';
import { expect, test } from 'vitest';
import { serve } from '../support/command';

const app = await serve({ targets: [] });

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

import { once } from 'node:events';
import net from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { limitSilence } from '@/lib/threads/main/connections';
import { serveHttp } from '../../support/net';

test.each([
  ['has left at once', 10, 0],
  ['the client does not read', 2 ** 26, 60_000],
])('the time limit for an answer that %s', async (_, bytes, limitMs) => {
  const limits = [];
  const { url } = await serveHttp(({ socket }, response) => {
    limitSilence(response.end(Buffer.alloc(bytes)));
    limits.push(socket.timeout ?? 0);
  });
  const client = net.connect(new URL(url).port, '127.0.0.1').on('error', () => undefined);
  onTestFinished(() => void client.destroy());
  client.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  await once(client, 'readable');
  expect(limits).toEqual([limitMs]);
});

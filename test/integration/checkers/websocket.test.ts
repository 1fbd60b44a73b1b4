import { once } from 'node:events';
import { expect, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { trustedPair } from '../../support/certificates';
import { check, until } from '../../support/files';
import { serveHttp } from '../../support/net';

async function startEcho(tls = undefined) {
  const web = await serveHttp((_, response) => response.end(), tls);
  const closings = [];
  const verifyClient = ({ req }) => req.url !== '/private' || req.headers.authorization === 'Bearer s3cret';
  new WebSocketServer({ server: web.server, verifyClient }).on('connection', (socket, { url }) => {
    socket.on('error', () => undefined).send(`hello ${socket.protocol}`);
    socket.on('message', (data) =>
      url === '/rude'
        ? socket.close()
        : socket.send(url === '/large' ? Buffer.alloc(2 ** 21) : `you said ${data}`),
    );
    void once(socket, 'close').then(
      ([code]) => closings.push(code),
      () => undefined,
    );
  });
  return { ...web, url: web.url.replace('http', 'ws'), closings };
}

const echo = await startEcho();
const ask = (path, keys = {}) => check({ type: 'websocket', url: echo.url + path, ...keys });

test('it opens, sends, finds each text in some message, and says goodbye', async () => {
  const headers = { Authorization: 'Bearer s3cret', 'Sec-WebSocket-Protocol': 'chat' };
  expect((await ask('/')).status).toBe('up');
  expect(
    (await ask('/private', { headers, send: 'größe', expect_body: ['hello chat', 'said größe'] })).reason,
  ).toBeNull();
  await until(() => echo.closings.length === 2);
  expect(echo.closings).toEqual([1000, 1000]);
});

test('a refusal, a plain page, a closing and silence are down, and a huge message is no data', async () => {
  const page = await serveHttp((_, response) => response.end());
  const waiting = { send: 'x', expect_body: 'pong' };
  expect((await ask('/private')).reason).toContain('but got HTTP 401 Unauthorized');
  expect((await check({ type: 'websocket', url: `ws://${page.addr}` })).reason).toContain(
    'but got HTTP 200 OK',
  );
  expect((await ask('/rude', waiting)).reason).toBe(
    'The server closed the WebSocket after 1 message without saying "pong".',
  );
  expect((await ask('/', { ...waiting, timeout: '1s' })).reason).toContain(
    'waiting for a message with "pong", after 2 messages',
  );
  expect((await ask('/large', waiting)).status).toBe('unknown');
  await until(() => echo.sockets.size === 0);
});

test('wss verifies the certificate, and warns before it ends', async () => {
  const { pem, ca_file } = await trustedPair({ daysLeft: 3 });
  const { url } = await startEcho(pem);
  expect((await check({ type: 'websocket', url })).reason).toContain('certificate chain');
  expect(await check({ type: 'websocket', url, tls: { ca_file }, expect_body: 'hello' })).toMatchObject({
    status: 'up',
    expiring: expect.any(Object),
  });
});

test.each([
  [1011, 'down'],
  [4401, 'down'],
  [1000, 'up'],
])('a WebSocket that is accepted, and closed at once with %i, is %s', async (code, status) => {
  const web = await serveHttp(() => undefined);
  new WebSocketServer({ server: web.server }).on('connection', (socket) => socket.close(code, 'No backend'));
  const result = await check({ type: 'websocket', url: web.url.replace('http', 'ws') });
  expect(result).toMatchObject({
    status,
    reason: status === 'up' ? null : expect.stringContaining(`${code}. No backend`),
  });
});

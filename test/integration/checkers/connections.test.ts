import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { check } from '../../support/files';
import { serveHttp, serveTcp } from '../../support/net';

const EVENT = { address: `0x${'2'.repeat(40)}`, event: 'Paid(uint256 amount)' };
const OVER_HTTP = [
  { type: 'http' },
  { type: 'soap', soap_action: 'Ping' },
  { type: 'prometheus', metric: 'up', expect: 1 },
  { type: 'vendor' },
  { type: 'evm' },
  { type: 'evm_events', ...EVENT },
];

test.each([
  ...OVER_HTTP.map((keys) => ({ ...keys, url: 'http://127.0.0.1:1' })),
  ...['tcp', 'tls', 'grpc', 'redis'].map((type) => ({ type, addr: '127.0.0.1:1' })),
  { type: 'websocket', url: 'ws://127.0.0.1:1' },
  { type: 'redis_queue', addr: '127.0.0.1:1', queue: 'mail' },
  { type: 'postgres', dsn: 'postgres://me@127.0.0.1:1/shop' },
  { type: 'mysql', dsn: 'mysql://me@127.0.0.1:1/shop' },
  { type: 'laravel_jobs', dsn: 'redis://127.0.0.1:1' },
  { type: 'ping', host: '127.0.0.1' },
])('$type takes ip_family and resolver', async (target) => {
  expect((await check({ ...target, ip_family: 'ipv6' })).reason).toContain('is not an IPv6 address');
  const named = JSON.parse(JSON.stringify(target).replace('127.0.0.1', 'shop.test'));
  expect((await check({ ...named, resolver: '127.0.0.1:1' })).reason).toContain('the DNS server 127.0.0.1:1');
});

test.each([
  ...OVER_HTTP.map((keys) => ({ ...keys, url: 'http://shop.test/' })),
  { type: 'domain', host: 'shop.test', rdap_url: 'http://shop.test/' },
])('$type goes through a proxy', async (target) => {
  const asked = [];
  const proxy = await serveHttp(({ url }, response) => (asked.push(url), response.writeHead(500).end()));
  await check({ ...target, proxy: proxy.url });
  expect(asked[0]).toMatch(/^http:\/\/shop.test\//);
});

test("a WebSocket goes through a proxy's tunnel", async () => {
  const [web, proxy] = [await serveHttp(() => undefined), await serveHttp(() => undefined)];
  new WebSocketServer({ server: web.server });
  proxy.server.on('connect', (_, socket) => {
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(connect(web.port, '127.0.0.1').on('error', () => undefined)).pipe(socket);
  });
  expect((await check({ type: 'websocket', url: 'ws://shop.test/', proxy: proxy.url })).status).toBe('up');
});

test.each([{}, { expect_body: '220' }])(
  'a server that greets first sees no reset from a tcp check with %j',
  async (keys) => {
    let closed;
    const { addr } = await serveTcp((socket) => {
      closed = once(socket.resume(), 'close');
      socket.write('220 '.repeat(100_000));
    });
    expect((await check({ type: 'tcp', addr, ...keys })).status).toBe('up');
    expect(await closed).toEqual([false]);
  },
);

test('a JSONPath that would search for ever is no data, and holds up no other check', async () => {
  let document = Array(60_000).fill({ status: 'ok' });
  for (let level = 0; level < 55; level++) document = { data: document };
  const { url } = await serveHttp((_, response) => response.end(JSON.stringify(document)));
  const costly = check({ type: 'http', url, timeout: '2s', expect_json: { '$..data..data..status': 'ok' } });
  const order = [];
  await Promise.all([
    costly.then(() => order.push('costly')),
    check({ type: 'http', url })
      .then(() => check({ type: 'http', url }))
      .then(() => order.push('plain')),
  ]);
  expect(order).toEqual(['plain', 'costly']);
  expect(await costly).toMatchObject({
    status: 'unknown',
    reason: expect.stringContaining('takes too long'),
  });
  expect((await check({ type: 'http', url, expect_json: { '$..status': 'ok' } })).status).toBe('up');
});

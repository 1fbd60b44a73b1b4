import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { trustedPair } from '../../support/certificates';
import { check } from '../../support/files';
import { basic, listen, serveHttp, serveTcp } from '../../support/net';

async function against(handler, options = {}) {
  const { url, sockets } = await serveHttp(handler);
  const result = await check({ type: 'http', url, ...options });
  await expect.poll(() => sockets.size).toBe(0);
  return result;
}
const answer =
  (body, headers = {}, status = 200) =>
  (_, response) =>
    response.writeHead(status, headers).end(body);
const down = (reason) => ({ status: 'down', reason: expect.stringMatching(reason) });
const UP = { status: 'up', reason: null };

test.each([
  [200, undefined, 'up'],
  [304, undefined, 'up'],
  [404, undefined, 'down'],
  [503, undefined, 'down'],
  [204, '2xx', 'up'],
  [401, [200, '400-403'], 'up'],
  [401, '200, 401', 'up'],
  [200, 201, 'down'],
])('status %d with expect_status %j is %s', async (status, expect_status, expected) => {
  expect((await against(answer('', {}, status), { expect_status })).status).toBe(expected);
});

test("method, headers, body and a URL's credentials are sent", async () => {
  let seen;
  const { addr } = await serveHttp(async (request, response) => {
    seen = { method: request.method, ...request.headers, body: (await request.toArray()).join('') };
    response.end();
  });
  await check({
    type: 'http',
    url: `http://me:p%40ss@${addr}/`,
    method: 'put',
    headers: { Host: 'shop.test' },
    body: 'né',
  });
  expect(seen).toMatchObject({ method: 'PUT', host: 'shop.test', body: 'né', ...basic('me', 'p@ss') });
});

test('a pass slower than degraded_after is degraded', async () => {
  const result = await against((_, response) => setTimeout(() => response.end(), 60), {
    degraded_after: '10ms',
  });
  expect(result).toMatchObject({
    status: 'degraded',
    reason: expect.stringContaining('degraded_after (10ms)'),
  });
});

test('a server that is not HTTP, or hangs up, gets its own reason', async () => {
  const ssh = await serveTcp((socket) => socket.end('SSH-2.0-OpenSSH\r\n'));
  const rude = await serveTcp((socket) => socket.once('data', () => socket.destroy()));
  expect(await check({ type: 'http', url: `http://${ssh.addr}` })).toMatchObject(down(/not valid HTTP/));
  expect(await check({ type: 'http', url: `http://${rude.addr}` })).toMatchObject(
    down(/closed the connection/),
  );
});

describe('redirects', () => {
  const apology = (request, response) =>
    request.url === '/' ? response.writeHead(302, { location: '/sorry?ref=1' }).end() : response.end('Sorry');

  test('the final URL is in the detail, and expect_url can fail it', async () => {
    expect(await against(apology)).toMatchObject({ ...UP, detail: expect.stringContaining('/sorry') });
    expect(await against(apology, { expect_url: '/' })).toMatchObject(down(/ended at .*\/sorry/));
    expect(await against(apology, { expect_url: '/sorry' })).toMatchObject(UP);
    expect(await against(apology, { expect_url: '/so*' })).toMatchObject(UP);
    expect(await against(apology, { follow_redirects: false, expect_status: 302 })).toMatchObject(UP);
  });

  test('credentials stay with their origin', async () => {
    const seen = {};
    const other = await serveHttp((request, response) => response.end(void (seen.other = request.headers)));
    const first = await serveHttp((request, response) => {
      seen[request.url] = request.headers;
      response.writeHead(302, { location: request.url === '/' ? '/same' : other.url }).end();
    });
    const headers = { 'X-Custom': 'sesame', Cookie: 'id=sesame' };
    expect(await check({ type: 'http', url: `http://me:sesame@${first.addr}/`, headers })).toMatchObject(UP);
    expect(seen['/same']).toMatchObject({ 'x-custom': 'sesame', ...basic('me', 'sesame') });
    expect(Object.keys(seen.other).sort()).toEqual([
      'accept',
      'accept-encoding',
      'connection',
      'host',
      'user-agent',
    ]);
  });

  test('cookies live for one check', async () => {
    const cookies = [];
    const { url } = await serveHttp(({ headers: { cookie } }, response) => {
      cookies.push(cookie);
      response.writeHead(cookie ? 200 : 302, { location: '/', 'set-cookie': 'seen=1' }).end();
    });
    expect([await check({ type: 'http', url }), await check({ type: 'http', url })]).toMatchObject([UP, UP]);
    expect(cookies).toEqual([undefined, 'seen=1', undefined, 'seen=1']);
  });

  test('a loop is called a loop, even if each turn has a new URL', async () => {
    expect(await against(answer('', { location: '/' }, 302))).toMatchObject(down(/loop/));
    const endless = (request, response) => response.writeHead(302, { location: `${request.url}x` }).end();
    expect(await against(endless)).toMatchObject(down(/loop/));
  });

  test.each([
    [303, 'GET '],
    [307, 'POST data'],
  ])('after %d a POST becomes "%s"', async (status, expected) => {
    const handler = async (request, response) =>
      response
        .writeHead(request.url === '/' ? status : 200, { location: '/next' })
        .end(`[${request.method} ${await request.toArray()}]`);
    expect(
      await against(handler, { method: 'POST', body: 'data', expect_body: `[${expected}]` }),
    ).toMatchObject(UP);
  });
});

describe('the body', () => {
  const stalls = (_, response) => response.write('ready');
  const latin1 = Buffer.from('<meta charset="iso-8859-1">Café ouvert', 'latin1');

  test('is not waited for when only the status matters', async () => {
    expect(await against(stalls)).toMatchObject(UP);
  });

  test('is under the same deadline as the rest', async () => {
    const result = await against(stalls, { expect_body: 'ready', timeout: '1s' });
    expect(result).toMatchObject(down(/Timed out after 1s waiting for the rest of the body/));
  });

  const unknown = (reason) => ({ status: 'unknown', reason: expect.stringMatching(reason) });
  const padded = (megabytes) =>
    answer(gzipSync(`early${' '.repeat(megabytes * 2 ** 20)}late`), { 'content-encoding': 'gzip' });

  test('is searched to 32 MB, counted after decompression, and what lies beyond is never up', async () => {
    const [large, bomb] = [padded(1.5), padded(50)];
    expect(await against(large, { expect_body: ['early', 'late'] })).toMatchObject(UP);
    expect(await against(large, { reject_body: 'late' })).toMatchObject(down(/contains "late"/));
    expect(await against(large, { expect_body: 'never' })).toMatchObject(down(/does not contain/));
    expect(await against(large, { expect_json: { a: 1 } })).toMatchObject(unknown(/over 1 MB/));
    expect(await against(bomb, { expect_body: 'early' })).toMatchObject(UP);
    expect(await against(bomb, { reject_body: 'early' })).toMatchObject(down(/contains "early"/));
    expect(await against(bomb, { expect_body: 'late' })).toMatchObject(unknown(/over 32 MB/));
    expect(await against(bomb, { reject_body: 'late' })).toMatchObject(unknown(/over 32 MB/));
  });

  test.each([-4, -3, -2, -1])(
    'has a text found that starts %d bytes from the end of the first megabyte',
    async (offset) => {
      const page = answer(`${' '.repeat(2 ** 20 + offset)}Café ouvert`);
      expect(await against(page, { expect_body: 'Café ouvert' })).toMatchObject(UP);
    },
  );

  test.each([
    ['gzip', gzipSync('Café ouvert'), { 'content-encoding': 'gzip' }],
    [
      'gzip with a file name',
      Buffer.concat([Buffer.from('1f8b08080000000000036100', 'hex'), deflateRawSync('Café ouvert')]),
      { 'content-encoding': 'gzip' },
    ],
    ['deflate', deflateSync('Café ouvert'), { 'content-encoding': 'deflate' }],
    ['deflate without its header', deflateRawSync('Café ouvert'), { 'content-encoding': 'deflate' }],
    ['brotli in gzip', gzipSync(brotliCompressSync('Café ouvert')), { 'content-encoding': 'br, gzip' }],
    ['an encoding that is none', 'Café ouvert', { 'content-encoding': 'binary' }],
    ['brotli', brotliCompressSync('Café ouvert'), { 'content-encoding': 'br' }],
    ['Latin-1 by its header', latin1.subarray(27), { 'content-type': 'text/plain; charset=ISO-8859-1' }],
    ['Latin-1 by its meta tag', latin1, {}],
    ['Latin-1 without saying so', latin1.subarray(27), {}],
    ['UTF-16', Buffer.from('\uFEFFCafé ouvert', 'utf16le'), {}],
    ['UTF-8 that calls itself UTF-16', '<?xml version="1.0" encoding="utf-16"?><a>Café ouvert</a>', {}],
    ['UTF-8 with a stray byte', Buffer.concat([Buffer.from([0xa9]), Buffer.from(' Café ouvert')]), {}],
    ['decomposed letters', 'Cafe\u0301 ouvert', {}],
  ])('in %s is decoded before matching', async (_, body, headers) => {
    expect(await against(answer(body, headers), { expect_body: 'Café' })).toMatchObject(UP);
    expect(await against(answer(body, headers), { reject_body: 'Café' })).toMatchObject(
      down(/contains "Café"/),
    );
  });

  test('that is cut short is reported as cut', async () => {
    const cut = (_, response) =>
      response.writeHead(200, { 'content-length': 99 }).write('ready', () => response.socket.end());
    expect(await against(cut, { expect_body: 'ready' })).toMatchObject(down(/cut short/));
    const halfGzip = answer(gzipSync('ready and more').subarray(0, 20), { 'content-encoding': 'gzip' });
    expect(await against(halfGzip, { expect_body: 'ready' })).toMatchObject(down(/cut short/));
  });

  test.each([
    [{ '$.ok': true, 'queue.length': '< 100', '$.nodes[*].state': '!= failed', error: null }, UP],
    [{ '$.queue.length': '< 5' }, down(/Expected \$.queue.length to be "< 5", but it is "7"/)],
    [{ '$.nodes[*].state': 'up' }, down(/but it is "slow"/)],
    [{ '$.missing': '!= failed' }, down(/nothing at \$.missing/)],
  ])('as JSON is held to %j', async (expect_json, expected) => {
    const body = JSON.stringify({
      ok: true,
      error: null,
      queue: { length: 7 },
      nodes: [{ state: 'up' }, { state: 'slow' }],
    });
    expect(await against(answer(body), { expect_json })).toMatchObject(expected);
  });

  test('that is not JSON fails expect_json', async () => {
    expect(await against(answer('<html>'), { expect_json: { a: 1 } })).toMatchObject(down(/not valid JSON/));
  });
});

test('a proxy relays plain requests and tunnels TLS, and its refusal is the reason', async () => {
  const pair = await trustedPair();
  const secure = await serveHttp(answer('direct'), pair.pem);
  const isAllowed = ({ headers }) => headers['proxy-authorization'] === basic('me', 'pw').authorization;
  const server = http.createServer((request, response) =>
    response.writeHead(isAllowed(request) ? 200 : 407).end(`${isAllowed(request)} ${request.url}`),
  );
  server.on('connect', async (request, client) => {
    if (!isAllowed(request)) return client.end('HTTP/1.1 407 No\r\n\r\n');
    const upstream = net.connect(secure.port, '127.0.0.1').on('error', () => undefined);
    await once(upstream, 'connect');
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    client.pipe(upstream).pipe(client);
  });
  const { addr } = await listen(server);
  const proxy = `http://me:pw@${addr}`;
  const tunnelled = { type: 'http', url: secure.url, tls: { ca_file: pair.ca_file }, expect_body: 'direct' };

  const relayed = {
    type: 'http',
    url: 'http://127.0.0.1:1/a',
    proxy,
    expect_body: 'true http://127.0.0.1:1/a',
  };
  expect(await check(relayed)).toMatchObject(UP);
  expect(await check({ ...tunnelled, proxy })).toMatchObject(UP);
  for (const target of [tunnelled, { type: 'http', url: relayed.url, expect_status: '200-499' }])
    expect(await check({ ...target, proxy: `http://${addr}` })).toMatchObject(
      down(/proxy answered HTTP 407/),
    );
});

test.each(['http', 'https'])('a proxy that hangs up on %s is named as the cause', async (scheme) => {
  const { addr } = await listen(net.createServer((socket) => socket.once('data', () => socket.end())));
  expect(
    await check({ type: 'http', url: `${scheme}://127.0.0.1:1/`, proxy: `http://${addr}` }),
  ).toMatchObject(down(/^The proxy closed the connection/));
});

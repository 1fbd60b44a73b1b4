import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { afterEach, expect, test, vi } from 'vitest';
import { mayBePartial } from '@/checkers/registry';
import { runCheck } from '@/checkers/run';
import { composeMessage, messageIdOf } from '@/lib/domain/alerts/message';
import { Hub } from '@/lib/domain/cluster/hub';
import { Probe } from '@/lib/domain/cluster/probe';
import { certificate } from '../../support/certificates';
import { atEnd } from '../../support/cleanup';
import { startRedis } from '../../support/databases';
import { check, problemsOf, targetOf, until } from '../../support/files';
import { freePort, listen } from '../../support/net';
import { hook, memoryLog, Rig } from '../../support/rig';
import { startDnsmasq } from '../../support/servers';

const ADDRESSES = ['127.0.0.1', '127.0.0.2', '127.0.0.3', '127.0.0.4'];
const records = (name, addresses) => addresses.map((address) => `--host-record=${name},${address}`);
const dns = await startDnsmasq([
  ...records('shop.test', ADDRESSES),
  ...records('other.test', ['127.0.0.9']),
  ...records('both.test', ['127.0.0.1', '::1']),
  ...records(
    'crowd.test',
    Array.from({ length: 33 }, (_, index) => `127.0.1.${index + 1}`),
  ),
]);
const authority = await certificate({ isAuthority: true });
const issue = async (daysLeft, names = ['shop.test']) =>
  (await certificate({ issuer: authority, names, daysLeft })).pem;

const ALL = { addresses: 'all', resolver: dns.addr };
const fine = (_, response) => response.end('fine');
const broken = (_, response) => response.writeHead(503).end();
const hanging = () => undefined;

/** Puts each of `servers` on one port of its address. Nothing listens for a null. */
async function farm(servers) {
  const port = await freePort();
  for (const [index, server] of servers.entries())
    if (server) await listen(server, { host: ADDRESSES[index], port });
  return port;
}

async function site(handlers, more = {}) {
  const port = await farm(handlers.map((handler) => handler && http.createServer(handler)));
  return { type: 'http', url: `http://shop.test:${port}/`, ...ALL, ...more };
}

async function secureSite(pems, handler = fine) {
  const port = await farm(pems.map((pem) => https.createServer(pem, handler)));
  const shared = { ...ALL, tls: { ca_file: authority.certFile } };
  return {
    http: { type: 'http', url: `https://shop.test:${port}/`, ...shared },
    tls: { type: 'tls', addr: `shop.test:${port}`, ...shared },
  };
}

/** Makes the clock jump while a server has the request, once the other three have been judged. */
function slowAmongFour() {
  let closed = 0;
  const quick = (request, response) => (request.socket.once('close', () => closed++), response.end());
  async function slow(_, response) {
    await until(() => closed === 3);
    const now = performance.now.bind(performance);
    vi.spyOn(performance, 'now').mockImplementation(() => now() + 30_000);
    response.end();
  }
  return [quick, quick, slow, quick];
}

afterEach(() => void vi.restoreAllMocks());

test('one dead server of four is a partial outage, which a plain check misses', async () => {
  const target = await site([fine, fine, null, fine]);
  expect(await check(target)).toMatchObject({
    status: 'partial',
    share: 0.25,
    reason: expect.stringMatching(/^1 of 4 servers fails: 127\.0\.0\.3\. Could not connect .*refused/),
  });
  const plain = { ...target, addresses: undefined };
  expect((await check(plain)).status).toBe('up');
  expect(mayBePartial(targetOf(target))).toBe(true);
  expect(mayBePartial(targetOf(plain))).toBe(false);
});

test('each reason is given with the servers that it applies to', async () => {
  const { reason, share } = await check(await site([broken, fine, null, broken]));
  expect(share).toBe(0.75);
  expect(reason).toMatch(
    /^3 of 4 servers fail: 127.0.0.1, 127.0.0.3 and 127.0.0.4\. 127.0.0.1 and 127.0.0.4: .*503.* 127.0.0.3: Could not/,
  );
});

test('all passing is up, and all failing is down', async () => {
  expect(await check(await site([fine, fine, fine, fine]))).toMatchObject({
    status: 'up',
    detail: expect.stringMatching(/^4 of 4 servers pass\. 127.0.0.\d: HTTP 200/),
  });
  expect(await check(await site([broken, null, broken, broken]))).toMatchObject({
    status: 'down',
    reason: expect.stringMatching(/^4 of 4 servers fail/),
  });
});

test('a server that hangs fails alone, at the timeout of the target', async () => {
  let closed = 0;
  const quick = (request, response) => (request.socket.once('close', () => closed++), response.end());
  const target = targetOf(await site([quick, hanging, quick, quick], { timeout: '50s' }));
  const timers = vi.spyOn(globalThis, 'setTimeout');
  const result = runCheck(target);
  await until(() => closed === 3);
  // The timeout is fired by hand, so that a slow machine has had the time to ask the others.
  const timeouts = timers.mock.calls.filter(([, ms]) => ms === target.timeout_ms);
  expect(timeouts).toHaveLength(1);
  timeouts[0][0]();
  expect(await result).toMatchObject({
    status: 'partial',
    reason: expect.stringMatching(/^1 of 4 servers fails: 127.0.0.2\. Timed out after 50s waiting for/),
  });
});

test('tcp asks every server too', async () => {
  const greeter = (words) => net.createServer((socket) => socket.end(words));
  const port = await farm(['220 hello', '421 busy', '220 hello', '220 hello'].map(greeter));
  expect(await check({ type: 'tcp', addr: `shop.test:${port}`, expect_body: '220', ...ALL })).toMatchObject({
    status: 'partial',
    reason: expect.stringMatching(/^1 of 4 servers fails: 127.0.0.2\. The server closed/),
  });
});

test('a degraded server degrades the target', async () => {
  const health = (status) => (_, response) => response.end(JSON.stringify({ status }));
  const target = await site(['pass', 'pass', 'pass', 'warn'].map(health), { health_json: true });
  expect(await check(target)).toMatchObject({
    status: 'degraded',
    reason: expect.stringMatching(/^1 of 4 servers is degraded: 127.0.0.4\. Its health/),
  });
});

test.each([
  ['degraded_after', 'degraded', 'is degraded'],
  ['down_after', 'partial', 'fails'],
])('%s applies to each server', async (key, status, words) => {
  const result = await check(await site(slowAmongFour(), { [key]: '25s', timeout: '80s' }));
  expect(result.status).toBe(status);
  expect(result.reason).toMatch(new RegExp(`^1 of 4 servers ${words}: 127.0.0.3. .*slower than ${key}`));
  expect(result.latencyMs).toBeGreaterThanOrEqual(30_000);
});

test('a redirect to the same host stays on its server, and another host is looked up', async () => {
  const seen = [];
  function redirecting({ url, headers, socket }, response) {
    seen.push(`${socket.localAddress} ${headers.host.replace(/:.*/, '')}${url}`);
    const port = socket.localPort;
    const location = { '/': `http://SHOP.test:${port}/next`, '/next': `http://other.test:${port}/last` }[url];
    response.writeHead(location ? 302 : 200, location && { location }).end();
  }
  const target = await site(Array(4).fill(redirecting));
  await listen(http.createServer(redirecting), { host: '127.0.0.9', port: Number(new URL(target.url).port) });
  expect((await check(target)).status).toBe('up');
  expect(seen.sort()).toEqual([
    ...ADDRESSES.flatMap((address) => [`${address} shop.test/`, `${address} shop.test/next`]),
    ...Array(4).fill('127.0.0.9 other.test/last'),
  ]);
});

test.each(['http', 'tcp'])('%s honours ip_family', async (type) => {
  const port = await farm([http.createServer(fine)]);
  const where = type === 'http' ? { url: `http://both.test:${port}/` } : { addr: `both.test:${port}` };
  const { detail } = await check({ type, ...where, ...ALL, ip_family: 'ipv4' });
  expect(detail).toMatch(/^1 of 1 server passes\. 127.0.0.1: /);
});

test('a server that we have no descriptor for has no vote', async () => {
  const target = await site([fine, broken, fine, fine]);
  const { connect } = net;
  let unlucky = ['127.0.0.3', '127.0.0.4'];
  vi.spyOn(net, 'connect').mockImplementation((options) =>
    unlucky.includes(options.host)
      ? new net.Socket().destroy(Object.assign(new Error('Too many open files'), { code: 'EMFILE' }))
      : connect(options),
  );
  expect(await check(target)).toMatchObject({
    status: 'partial',
    share: 0.5,
    reason: expect.stringMatching(
      /^1 of 2 servers fails: 127.0.0.2\. .* Not checked: 127.0.0.3 and 127.0.0.4\. We ran/,
    ),
  });
  unlucky = ['127.0.0.2'];
  expect((await check(target)).status).toBe('up');
  unlucky = ADDRESSES;
  expect((await check(target)).status).toBe('unknown');
});

test('a name without addresses is down, and one with too many gives no data', async () => {
  const checkName = (name) => check({ type: 'tcp', addr: `${name}:${dns.port}`, ...ALL });
  expect(await checkName('gone.test')).toMatchObject({
    status: 'down',
    reason: expect.stringMatching(/no such name/),
  });
  expect(await checkName('crowd.test')).toMatchObject({
    status: 'unknown',
    reason: expect.stringContaining('crowd.test has 33 addresses, and we check at most 32'),
  });
});

test.each([
  [{ type: 'http', url: 'http://shop.test/', proxy: 'http://127.0.0.1:3128' }, 'cannot be used with proxy'],
  [{ type: 'http', url: 'http://[::1]/' }, 'needs a host name'],
  [{ type: 'tcp', addr: '127.0.0.1:25' }, 'needs a host name'],
  [{ type: 'tls', addr: '127.1' }, 'needs a host name'],
  [{ type: 'tcp', addr: 'shop.test' }, 'needs a port'],
  [{ type: 'http', url: 'shop.test' }, 'must start with http'],
])('%j is a config error', (keys, problem) => {
  expect(problemsOf({ targets: [{ name: 'It', ...keys, ...ALL }] })).toContainEqual(
    expect.stringContaining(problem),
  );
});

test('SNI and the name that the certificate must have stay those of the host', async () => {
  const right = await issue(60);
  const names = new Set();
  const targets = await secureSite(
    [right, right, right, await issue(60, ['127.0.0.4'])],
    (request, response) => response.end(void names.add(request.socket.servername)),
  );
  for (const target of Object.values(targets))
    expect((await check(target)).reason).toMatch(/^1 of 4 servers fails: 127.0.0.4\. .*for another name/);
  expect([...names]).toEqual(['shop.test']);
});

const soon = await issue(3.5);
const expiringSite = await secureSite([await issue(60), soon, await issue(6.5), soon]);
const EXPIRING = [{ name: 'shop.test, on 127.0.0.2 and 127.0.0.4' }, { name: 'shop.test, on 127.0.0.3' }];

test.each(['http', 'tls'])('%s gives one NOTICE for each certificate that expires soon', async (type) => {
  const result = await check(expiringSite[type]);
  expect(result).toMatchObject({ status: 'up', measure: { value: 3, unit: 'days' }, expiring: EXPIRING });

  const rig = new Rig({
    targets: [{ name: 'Shop', ...expiringSite[type] }],
    notifier: { channels: [hook('ops')] },
  });
  rig.feed('Shop', 'uu', '1m', { expiring: result.expiring });
  const alerts = rig.store.outbox.pending().map(({ facts }) => ({ facts, affected: [] }));
  expect(alerts.map(({ facts }) => facts.event)).toMatchObject(EXPIRING);

  // A message for both names both. Sent one by one, neither may look like a repeat of the other.
  const together = JSON.stringify(composeMessage(alerts, rig.config).lists);
  for (const { name } of EXPIRING) expect(together).toContain(name);
  expect(new Set(alerts.map(({ facts }) => messageIdOf('ops', [facts]))).size).toBe(2);
  expect(new Set(alerts.map((alert) => composeMessage([alert], rig.config).problem.key)).size).toBe(2);
});

test('a probe reports the share, each certificate, and a server that is too slow', async () => {
  const cluster = { redis_url: `redis://${(await startRedis()).addr}` };
  const probe = new Probe('far', cluster, memoryLog());
  const hub = new Hub(cluster, memoryLog());
  atEnd(() => Promise.all([hub.close(), probe.stop()]));
  hub.configure(['far']);
  await until(() => hub.contacts()[0].heardAt);

  expect(await hub.ask('far', targetOf({ ...expiringSite.tls, cert_down: '5d' }))).toMatchObject({
    status: 'partial',
    share: 0.5,
    expiring: [EXPIRING[1]],
  });
  expect(await hub.ask('far', targetOf(expiringSite.http))).toMatchObject({ expiring: EXPIRING });
  const late = (_, response) => setTimeout(() => response.end(), 20);
  const { reason } = await hub.ask('far', targetOf(await site(Array(4).fill(late), { down_after: '1ms' })));
  expect(reason).toMatch(/^4 of 4 servers fail: .*slower than down_after/);
});

import { beforeAll, expect, test } from 'vitest';
import { runCheck } from '@/checkers/run';
import { trustedPair } from '../support/certificates';
import { startRedis } from '../support/databases';
import { check, targetOf } from '../support/files';
import { serveHttp, serveTcp } from '../support/net';

const password = 'r3dis p@ss';
let server, pair;
const reason = async (more) => (await check({ type: 'redis', addr: server.addr, ...more })).reason;
const statistic = async (name) => Number(new RegExp(`${name}:(\\d+)`).exec(await server.call('INFO'))[1]);

beforeAll(async () => {
  pair = await trustedPair();
  server = await startRedis({ password, tls: pair, args: ['--user', 'probe', 'on', '>look', '+ping'] });
});

test('it logs in by keys, by URL and as an ACL user', async () => {
  expect(await reason({ password, db: 3 })).toBeNull();
  expect(await reason({ addr: `redis://:${encodeURIComponent(password)}@${server.addr}/3` })).toBeNull();
  expect(await reason({ username: 'probe', password: 'look' })).toBeNull();
});

test('TLS is turned on by rediss:// or by the tls key', async () => {
  const [addr, tls] = [`127.0.0.1:${server.tlsPort}`, { ca_file: pair.ca_file }];
  expect(await reason({ addr, password, tls })).toBeNull();
  expect(await reason({ addr: `rediss://${addr}`, password, tls })).toBeNull();
  expect(await reason({ addr: `rediss://${addr}`, password })).toMatch(/certificate/);
  expect(await reason({ addr, password })).toMatch(/closed the connection/);
});

test('a refused password is down with that reason, on one connection', async () => {
  const before = await statistic('total_connections_received');
  expect(await reason({ password: 'wrong' })).toMatch(/refused the password: WRONGPASS/);
  expect(await reason({})).toMatch(/asks for a password/);
  expect(await reason({ password, db: 99 })).toMatch(/DB index is out of range/);
  // Three checks, and the connection that asks.
  expect((await statistic('total_connections_received')) - before).toBe(4);
});

test('expect_role tells a master from a replica', async () => {
  const replica = await startRedis({
    args: ['--replicaof', '127.0.0.1', server.port, '--masterauth', password],
  });
  expect(await reason({ password, expect_role: 'master' })).toBeNull();
  expect(await reason({ addr: replica.addr, expect_role: 'replica' })).toBeNull();
  expect(await reason({ addr: replica.addr, expect_role: 'primary' })).toBe(
    'Expected a master, but it is a replica.',
  );
  await replica.stop();
});

test('a silent server, and one of another kind, are down', async () => {
  expect(await reason({ addr: (await serveTcp()).addr, timeout: '300ms' })).toMatch(/Timed out/);
  expect(await reason({ addr: (await serveHttp(() => undefined)).addr })).toMatch(/not Redis/);
});

test('hundreds of passes, failures and timeouts leave no connection open', async () => {
  const many = (more) => {
    const target = targetOf({ type: 'redis', addr: server.addr, ...more });
    return Promise.all(Array.from({ length: 100 }, async () => (await runCheck(target)).status));
  };
  expect(new Set(await many({ password }))).toEqual(new Set(['up']));
  expect(new Set(await many({ password: 'wrong' }))).toEqual(new Set(['down']));
  await server.call('CLIENT', 'PAUSE', 3000);
  expect(await many({ password, timeout: '100ms' })).toContain('down');
  await expect.poll(() => statistic('connected_clients')).toBe(1);
});

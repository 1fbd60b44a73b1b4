import { dirname } from 'node:path';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { runCheck } from '@/checkers/run';
import { loadConfig } from '@/lib/data/config/load';
import { certificate, trustedPair } from '../../support/certificates';
import { POSTGRES_PASSWORD, startPostgres } from '../../support/databases';
import { check, configOf, targetOf, writeConfig } from '../../support/files';
import { serveHttp, serveTcp } from '../../support/net';

const USES_TLS = 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()';
let plain, secure, pair;
const postgres = (dsn, more = {}) => check({ type: 'postgres', dsn, ...more });
const outcome = async (dsn, more = {}) => {
  const { reason, detail } = await postgres(dsn, { query: USES_TLS, ...more });
  return reason ?? (detail.endsWith('true') ? 'TLS' : 'plain');
};

beforeAll(async () => {
  pair = await trustedPair({ names: ['localhost'] });
  const rules = ['host all open 127.0.0.1/32 trust', 'hostssl all badge 127.0.0.1/32 cert'];
  const picky = ['hostnossl all tls_only 127.0.0.1/32 reject', 'hostssl all plain_only 127.0.0.1/32 reject'];
  plain = await startPostgres({ rules });
  secure = await startPostgres({
    tls: pair,
    rules: [...rules, ...picky, 'host all tls_only,plain_only 127.0.0.1/32 trust'],
  });
  await plain.sql(`CREATE ROLE open LOGIN; CREATE ROLE odd LOGIN PASSWORD 'it''s a\\b+@'`);
  await secure.sql('CREATE ROLE badge LOGIN; CREATE ROLE tls_only LOGIN; CREATE ROLE plain_only LOGIN');
});

describe('a DSN', () => {
  test('works in each form that psql reads', async () => {
    const { port, folder } = plain;
    for (const dsn of [
      plain.dsn,
      `postgresql://odd:it's%20a%5Cb+%40@127.0.0.1:${port}/shop`,
      `postgres:///shop?host=127.0.0.1&port=${port}&user=open`,
      `host=127.0.0.1 port = ${port} dbname=shop user=odd password='it\\'s a\\\\b+@'`,
      `host=${folder} port=${port} dbname=shop user=open`,
      `postgres://open@127.0.0.1:1,127.0.0.1:${port}/shop`,
    ]) {
      expect([dsn, await outcome(dsn)]).toEqual([dsn, 'plain']);
    }
  });

  test('without a password takes the password key, and never one from our environment', async () => {
    const dsn = `postgres://shop@127.0.0.1:${plain.port}/shop`;
    expect(await outcome(dsn, { password: POSTGRES_PASSWORD })).toBe('plain');
    vi.stubEnv('PGPASSWORD', POSTGRES_PASSWORD);
    expect(await outcome(dsn)).toMatch(/asks for a password/);
    vi.unstubAllEnvs();
  });

  test("with a wrong password or database gets the server's reason", async () => {
    expect(await outcome(plain.dsn, { password: 'wrong' })).toMatch(/password authentication failed/);
    expect(await outcome(`${plain.dsn}x`)).toMatch(/database "shopx" does not exist/);
  });
});

describe('sslmode means what it means to psql', () => {
  test.each([
    ['', /^TLS/, /^plain/],
    ['sslmode=prefer', /^TLS/, /^plain/],
    ['sslmode=disable', /^plain/, /^plain/],
    ['sslmode=allow', /^plain/, /^plain/],
    ['sslmode=require', /^TLS/, /does not offer TLS/],
    ['sslmode=verify-ca', /certificate/, /does not offer TLS/],
  ])('"%s" against an untrusted certificate, and without TLS', async (query, withTls, withoutTls) => {
    expect(await outcome(`${secure.dsn}?${query}`)).toMatch(withTls);
    expect(await outcome(`${plain.dsn}?${query}`)).toMatch(withoutTls);
  });

  test('with a root certificate, require and verify-ca check the chain, and verify-full the name too', async () => {
    const stranger = await certificate({ isAuthority: true });
    const dsn = (mode, root = pair.ca_file) => `${secure.dsn}?sslmode=${mode}&sslrootcert=${root}`;
    expect(await outcome(dsn('require', stranger.certFile))).toMatch(/certificate/);
    expect([await outcome(dsn('require')), await outcome(dsn('verify-ca'))]).toEqual(['TLS', 'TLS']);
    expect(await outcome(dsn('verify-full'))).toMatch(/for another name/);
    expect(await outcome(dsn('verify-full').replace('127.0.0.1', 'localhost'))).toBe('TLS');
  });

  test('prefer and allow try the other way when the first is turned away', async () => {
    const dsn = (user, mode) => `host=127.0.0.1 port=${secure.port} dbname=shop user=${user} sslmode=${mode}`;
    expect([await outcome(dsn('plain_only', 'prefer')), await outcome(dsn('tls_only', 'allow'))]).toEqual([
      'plain',
      'TLS',
    ]);
  });

  test('the tls key verifies, and presents a client certificate', async () => {
    const { certFile, keyFile } = await certificate({ issuer: pair.authority, commonName: 'badge' });
    const tls = { ca_file: pair.ca_file, server_name: 'localhost', cert_file: certFile, key_file: keyFile };
    expect(await outcome(`postgres://badge@127.0.0.1:${secure.port}/shop`, { tls })).toBe('TLS');
    expect(await outcome(secure.dsn, { tls: true })).toMatch(/certificate/);
    expect(await outcome(secure.dsn, { tls: { verify: false } })).toBe('TLS');
  });

  test('a path in the DSN is relative to the config file', async () => {
    const targets = [
      { name: 'A', type: 'postgres', dsn: `${secure.dsn}?sslmode=verify-ca&sslrootcert=cert.pem` },
    ];
    const config = loadConfig(writeConfig({ targets }, dirname(pair.ca_file)));
    expect((await runCheck(config.targets[0])).status).toBe('up');
  });
});

describe('a security setting is honoured or refused', () => {
  /** It declines TLS and asks for the password in clear, as someone in between would. */
  async function impostor(...requests) {
    const heard = [];
    const server = await serveTcp((socket) =>
      socket.on('data', (bytes) => {
        heard.push(bytes);
        socket.write(bytes.length === 8 ? 'N' : Buffer.from(requests.shift() ?? '', 'latin1'));
      }),
    );
    return {
      dsn: `postgres://shop:s3cret@${server.addr}/shop`,
      heard: () => Buffer.concat(heard).toString(),
    };
  }
  const CLEARTEXT = 'R\0\0\0\x08\0\0\0\x03';
  const SCRAM = 'R\0\0\0\x17\0\0\0\x0aSCRAM-SHA-256\0\0';

  test.each([
    ['channel_binding=require', 'down', /does not offer TLS/],
    ['channel_binding=require&sslmode=allow', 'down', /does not offer TLS/],
    ['sslrootcert=system', 'down', /does not offer TLS/],
    ['ssl=true', 'down', /does not offer TLS/],
    ['require_auth=scram-sha-256', 'down', /login by password, which require_auth forbids/],
    ['require_auth=!password,!md5', 'down', /require_auth forbids/],
    ['gssencmode=require', 'unknown', /we do not speak GSSAPI/],
    ['channel_binding=requier', 'unknown', /unknown channel_binding/],
    ['channel_binding=require&sslmode=disable', 'unknown', /needs TLS/],
  ])('with %s no password goes out in clear', async (query, status, reason) => {
    const { dsn, heard } = await impostor(CLEARTEXT);
    expect(await postgres(`${dsn}?${query}`)).toMatchObject({
      status,
      reason: expect.stringMatching(reason),
    });
    expect(heard()).not.toContain('s3cret');
  });

  test('nor when the server changes its method half-way, while without a setting it does', async () => {
    const [changing, plainly] = [await impostor(SCRAM, CLEARTEXT), await impostor(CLEARTEXT)];
    expect((await postgres(`${changing.dsn}?require_auth=scram-sha-256`)).reason).toMatch(
      /require_auth forbids/,
    );
    await postgres(plainly.dsn, { timeout: '500ms' });
    expect([changing, plainly].map(({ heard }) => heard().includes('s3cret'))).toEqual([false, true]);
  });

  test('channel binding is made, and a login without it is refused', async () => {
    expect(await outcome(`${secure.dsn}?channel_binding=require`)).toBe('TLS');
    expect(
      await outcome(`postgres://tls_only@127.0.0.1:${secure.port}/shop?channel_binding=require`),
    ).toMatch(/without a password and without channel binding/);
  });

  test('sslrootcert=system verifies the name, and a version limit holds', async () => {
    const tls = { ca_file: pair.ca_file };
    expect(await outcome(`${secure.dsn}?sslmode=require&sslrootcert=system`)).toMatch(/chain|authority/);
    expect(await outcome(`${secure.dsn}?sslmode=require&sslrootcert=system`, { tls })).toMatch(
      /another name/,
    );
    const query = 'SELECT version FROM pg_stat_ssl WHERE pid = pg_backend_pid()';
    expect((await postgres(`${secure.dsn}?ssl_max_protocol_version=TLSv1.2`, { query })).detail).toMatch(
      /TLSv1.2$/,
    );
  });

  test('what we will not connect with is a warning when the config is read', () => {
    const { warnings } = configOf({
      targets: [{ name: 'A', type: 'postgres', dsn: `${plain.dsn}?gssencmode=require` }],
    });
    expect(warnings).toEqual([expect.stringMatching(/targets\[0\].dsn: has gssencmode=require/)]);
  });
});

test.each([
  ['Neon', 'sslmode=require&channel_binding=require'],
  ['Supabase for Prisma', 'pgbouncer=true&connection_limit=1&schema=public'],
  ['Supabase through Vercel', 'sslmode=require&supa=base-pooler.x&workaround=supabase-pooler.vercel'],
  ['Heroku for Node', 'sslmode=no-verify'],
])('a DSN as %s prints it works', async (_, query) => {
  expect(await outcome(`${secure.dsn}?${query}`)).toBe('TLS');
});

test('target_session_attrs picks among the hosts, past one that hangs', async () => {
  await plain.sql('CREATE DATABASE frozen');
  await secure.sql('CREATE DATABASE frozen');
  await plain.sql('ALTER DATABASE frozen SET default_transaction_read_only = on');
  const [silent, readOnly, writable] = [(await serveTcp()).port, plain.port, secure.port];
  const among = (kind, ...ports) =>
    outcome(
      `postgres://shop:${POSTGRES_PASSWORD}@${ports.map((port) => `127.0.0.1:${port}`)}/frozen?target_session_attrs=${kind}`,
      { timeout: '4s' },
    );
  expect(await among('read-write', silent, readOnly, writable)).toBe('TLS');
  expect(await among('read-only', writable, readOnly)).toBe('plain');
  expect(await among('prefer-standby', writable, readOnly)).toBe('TLS');
  expect(await among('read-write', readOnly)).toMatch(/^No server is read-write.* is read-only/);
  expect(await among('standby', writable)).toMatch(/^No server is standby.* is primary/);
});

test.each([
  ['SELECT 7', '< 10', null],
  ['SELECT 12::bigint', '< 10', /but it returned 12/],
  ['SELECT pg_is_in_recovery()', false, null],
  ['SELECT true', 't', null],
  ['SELECT NULL', '!= failed', /returned NULL/],
  ['SELECT 1 WHERE false', '!= failed', /returned no row/],
  ['SELECT NULL', undefined, null],
  ['SELECT * FROM nowhere', undefined, /relation "nowhere" does not exist/],
  ["SELECT repeat('x', 1000) FROM generate_series(1, 100000)", undefined, /more than 1 MB/],
])('%s with expect %j has the reason %s', async (query, expected, reason) => {
  const result = await postgres(plain.dsn, { query, expect: expected });
  expect(result.reason).toEqual(reason && expect.stringMatching(reason));
});

test.each([
  ['SELECT 79', { expect: '< 100', degraded_unless: '< 80' }, { status: 'up', reason: null }],
  [
    'SELECT 80',
    { expect: '< 100', degraded_unless: '< 80' },
    {
      status: 'degraded',
      reason: 'Expected "< 80" (degraded_unless) from the query, but it returned 80.',
      measure: { value: 80 },
    },
  ],
  [
    'SELECT 100',
    { expect: '< 100', degraded_unless: '< 80' },
    { status: 'down', reason: 'Expected "< 100" from the query, but it returned 100.' },
  ],
  ['SELECT NULL', { degraded_unless: '< 80' }, { status: 'degraded' }],
  ['SELECT false', { degraded_unless: 'f' }, { status: 'up' }],
])('%s with %j gives %j', async (query, keys, result) => {
  expect(await postgres(plain.dsn, { query, ...keys })).toMatchObject(result);
});

test('a server that says nothing is down at the deadline, and its socket is destroyed', async () => {
  const silent = await serveTcp();
  expect(await outcome(`postgres://a@${silent.addr}/a`, { timeout: '500ms' })).toMatch(
    /Timed out after 500ms/,
  );
  await expect.poll(() => silent.sockets.size).toBe(0);
});

test('a connection that is dropped in mid-query, and a server of another kind, are down', async () => {
  const killed = await postgres(plain.dsn, {
    query: 'SELECT pg_terminate_backend(pg_backend_pid()), pg_sleep(5)',
  });
  expect(killed.status).toBe('down');
  const web = await serveHttp(() => undefined);
  expect(await outcome(`postgres://a@${web.addr}/a`)).toMatch(/not PostgreSQL/);
  const garbled = await serveTcp((socket) => socket.write(Buffer.from('R\0\0\0\x08\0\0\0\x63', 'latin1')));
  expect(await outcome(`postgres://a@${garbled.addr}/a?sslmode=disable`)).toMatch(/not PostgreSQL/);
});

test('a query that outlives its first cancel is cancelled again', async () => {
  const query =
    'DO $$ BEGIN PERFORM pg_sleep(600); EXCEPTION WHEN query_canceled THEN PERFORM pg_sleep(600); END $$';
  const { reason } = await check({ type: 'postgres', dsn: plain.dsn, query, timeout: '3s' });
  expect(reason).toMatch(/^Timed out after 3s waiting for the query/);
  const sleeping = async () =>
    (await plain.sql(`SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'`)).rowCount;
  await expect.poll(sleeping).toBe(0);
});

test('hundreds of passes, failures and timeouts leave no connection open', async () => {
  const kinds = [
    {},
    { password: 'wrong' },
    { query: 'SELECT nothing' },
    { query: 'SELECT pg_sleep(600)', timeout: '300ms' },
  ];
  const targets = [plain, secure].flatMap(({ dsn }) =>
    kinds.map((more) => targetOf({ type: 'postgres', dsn, ...more })),
  );
  const statuses = [];
  for (let round = 0; round < 25; round++)
    statuses.push(...(await Promise.all(targets.map(runCheck))).map(({ status }) => status));
  expect(statuses.filter((status) => status === 'up')).toHaveLength(50);
  for (const server of [plain, secure]) {
    const open = async () =>
      (await server.sql(`SELECT count(*)::int FROM pg_stat_activity WHERE client_addr IS NOT NULL`)).rows;
    await expect.poll(open).toEqual([{ count: 0 }]);
  }
});

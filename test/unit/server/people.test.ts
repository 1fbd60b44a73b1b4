import bcrypt from 'bcrypt';
import { afterEach, expect, test, vi } from 'vitest';
import { pagesOf } from '@/lib/data/config/pages';
import { printableConfig } from '@/lib/data/config/printable';
import { Access } from '@/lib/routes/auth/access';
import { Credentials } from '@/lib/routes/auth/credentials';
import { Sessions } from '@/lib/routes/auth/sessions';
import { Verifier } from '@/lib/routes/auth/verifier';
import { configOf, problemsOf, tempFile } from '../../support/files';
import { basic } from '../../support/net';
import { memoryLog, Rig } from '../../support/rig';

const hash = bcrypt.hashSync('right', 4);
const ANN = { name: 'ann', role: 'editor', password_hash: hash };
const ROLES = { admin: ['ops'], viewer: ['bob@shop.test'] };
const OIDC = { issuer: 'https://id.test', client_id: 'status', roles: ROLES };

function requestOf(headers, remoteAddress = '192.0.2.1') {
  const headersDistinct = Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name, [value].flat()]),
  );
  return { headers, headersDistinct, socket: { remoteAddress } };
}

function gate(config) {
  const access = new Access(pagesOf(configOf(config))[0], new Verifier(memoryLog()));
  const ask = async (headers, address) => {
    const { status, principal } = await access.authenticate(requestOf(headers, address), true);
    return status ?? (principal ? `${principal.name} ${principal.role}` : 'visitor');
  };
  return { access, ask };
}

afterEach(() => vi.restoreAllMocks());

const PRIVATE = { server: { basic_auth: { user: 'guest', password: 'x' } }, auth: { users: [ANN] } };

test('a hash is worked out once for a login, however often and however many ask', async () => {
  const [{ access, ask }, hashing] = [gate(PRIVATE), vi.spyOn(Credentials.prototype, 'verify')];
  expect(new Set(await Promise.all(Array.from({ length: 100 }, () => ask(basic('ann', 'right')))))).toEqual(
    new Set(['ann editor']),
  );
  expect([
    access.authenticate(requestOf(basic('ann', 'right')), true).principal.name,
    hashing.mock.calls.length,
  ]).toEqual(['ann', 1]);
  expect([await ask(basic('ann', 'wrong')), await ask(basic('nobody', 'right'))]).toEqual([401, 401]);
});

test('a flood of guesses costs few hashes, and does not hold up someone who has logged in', async () => {
  const [{ access, ask }, hashing] = [gate(PRIVATE), vi.spyOn(Credentials.prototype, 'verify')];
  await ask(basic('ann', 'right'));
  const flood = (addressOf) =>
    Array.from({ length: 200 }, (_, index) => ask(basic('ann', `guess ${index}`), addressOf(index)));
  for (let round = 0; round < 3; round++) await Promise.all(flood(() => '198.51.100.1'));
  expect(hashing).toHaveBeenCalledTimes(1 + 10);
  const many = flood((index) => `203.0.113.${index}`);
  expect(access.authenticate(requestOf(basic('ann', 'right')), true)).toHaveProperty('principal.name', 'ann');
  expect((await Promise.all(many)).filter((status) => status !== 429)).toEqual(Array(32).fill(401));
});

test('a login that is removed while its hash is worked out is refused', async () => {
  const { access, ask } = gate(PRIVATE);
  const answer = ask(basic('ann', 'right'));
  await Promise.resolve();
  access.configure(pagesOf(configOf({ ...PRIVATE, auth: {} }))[0]);
  expect(await answer).toBe(401);
});

test("a proxy's header counts only from the proxy, and what it passes on is no guess", async () => {
  const tokens = [{ name: 'ci', role: 'editor', token: 'c1' }];
  const { ask } = gate({ auth: { tokens, proxy: { from: ['192.0.2.0/30'], roles: ROLES } } });
  const ops = { 'remote-user': 'ann', 'remote-groups': 'dev, ops' };
  expect([
    await ask(ops),
    await ask({ 'remote-user': 'Bob@shop.test' }),
    await ask({ 'remote-user': 'eve', 'remote-groups': 'bob@shop.test' }),
    await ask({ ...ops, 'remote-user': ['eve', 'ann'] }),
    await ask({ ...ops, 'x-forwarded-for': '192.0.2.1' }, '127.0.0.1'),
  ]).toEqual(['ann admin', 'Bob@shop.test viewer', 'visitor', 'visitor', 'visitor']);
  for (let count = 0; count < 30; count++)
    expect([
      await ask({ ...ops, authorization: `Bearer jwt${count}` }),
      await ask({ 'remote-user': 'eve', authorization: `Bearer jwt${count}` }),
    ]).toEqual(['ann admin', 'visitor']);
  expect([
    await ask({ authorization: 'Bearer c1' }),
    await ask({ 'remote-user': 'eve', authorization: 'Bearer c1' }),
  ]).toEqual(['ci editor', 'visitor']);
});

test('a session follows the config, and cannot be given to another', () => {
  const server = { public_url: 'https://status.test', admin: { user: 'boss', password: 'chief' } };
  const rig = new Rig({ server, auth: { users: [ANN], oidc: OIDC } });
  const sessions = new Sessions(
    rig.store,
    'salt',
    () => rig.config,
    () => rig.now,
  );
  const begin = (subject) => sessions.begin(requestOf({}), subject).cookie.split(';')[0];
  const roleOf = (cookie) => sessions.of(requestOf({ cookie })).principal?.role;
  const [ann, boss, bob] = [
    begin({ user: 'ann' }),
    begin({ user: 'boss' }),
    begin({ oidc: { name: 'bob', groups: ['ops'], address: 'bob@shop.test' } }),
  ];
  const withSubject = (subject) => ann.replace(/\.[^.]*$/, subject);
  expect([ann, boss, bob].map(roleOf)).toEqual(['editor', 'admin', 'admin']);
  expect([`.${boss.split('.').at(-1)}`, '', '.', '.bnVsbA', '.e30'].map(withSubject).map(roleOf)).toEqual(
    Array(5).fill(undefined),
  );

  rig.configure({
    auth: { users: [{ ...ANN, role: 'viewer' }], oidc: { ...OIDC, roles: { viewer: ROLES.viewer } } },
  });
  expect([ann, bob].map(roleOf)).toEqual(['viewer', 'viewer']);
  rig.wait('12h');
  expect([ann, bob].map(roleOf)).toEqual(['viewer', undefined]);
  rig.configure({ auth: { users: [{ name: 'ann', role: 'editor', password: 'new' }] } });
  expect([ann, boss].map(roleOf)).toEqual([undefined, 'admin']);
});

test('validate --json shows no password, hash, token or secret', () => {
  const config = configOf({
    server: {
      public_url: 'https://status.test',
      basic_auth: { htpasswd_file: tempFile('users', `guest:${hash}`) },
    },
    auth: {
      users: [ANN, { name: 'bob', role: 'viewer', password: 'hunter2' }],
      tokens: [{ name: 'ci', role: 'admin', token: 'hunter3' }],
      oidc: { ...OIDC, client_secret: 'hunter4' },
    },
  });
  expect(JSON.stringify(printableConfig(config))).not.toMatch(/hunter|\$2b/);
});

test.each([
  [{ users: [{ name: 'ann', password: 'x' }] }, /users\[0\]\.role/],
  [{ users: [{ name: 'ann', role: 'admin' }] }, /password_hash.*required, or else password/],
  [{ users: [{ ...ANN, password_hash: 'right' }] }, /must be a bcrypt hash/],
  [{ users: [{ ...ANN, password_hash: hash.replace('04', '20') }] }, /cost 20/],
  [{ users: [ANN, ANN] }, /users\[1\]\.name.*used twice/],
  [
    { tokens: ['a', 'b'].map((name) => ({ name, role: 'admin', token: 'same' })) },
    /tokens\[1\]\.token.*used twice/,
  ],
  [{ tokens: [{ name: 'a', role: 'admin', token: ' ' }] }, /must not be empty/],
  [{ proxy: { roles: ROLES } }, /proxy\.from/],
  [{ proxy: { from: [], roles: ROLES } }, /must have the proxy's address/],
  [{ proxy: { from: '127.0.0.1', roles: {} } }, /nobody could log in/],
  [{ oidc: OIDC }, /needs server.public_url/],
  [{ oidc: { ...OIDC, issuer: 'http://id.test' } }, /must start with https/],
])('auth: %j is refused', (auth, message) => {
  expect(String(problemsOf({ auth }))).toMatch(message);
});

test('a line of an htpasswd file that we cannot use is named, and not shown', () => {
  const htpasswd_file = tempFile('users', `\uFEFF# staff\r\nann:${hash}\r\n\r\nbob:hunter2\r\n`);
  const [problem] = problemsOf({ server: { basic_auth: { htpasswd_file } } });
  expect([problem, problem.includes('hunter2')]).toEqual([
    expect.stringMatching(/line 4.*htpasswd -B/),
    false,
  ]);
});

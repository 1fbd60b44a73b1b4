import bcrypt from 'bcrypt';
import { expect, test } from 'vitest';
import { describeComparison, identityIn } from '@/lib/routes/auth/claims';
import { roleOf } from '@/lib/routes/auth/principal';
import { Sessions } from '@/lib/routes/auth/sessions';
import { configOf, problemsOf, tempFile } from '../../support/files';
import { basic } from '../../support/net';
import { fake, Rig } from '../../support/rig';
import { serveRig } from '../../support/router';

const ANN = { name: 'ann', role: 'admin', password: 'pw' };
const CHROME = {
  'user-agent': 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/150.0',
};

async function office(basic_auth = { user: 'guest', password: 'open' }) {
  const rig = new Rig({
    server: { public_url: 'https://status.test', basic_auth },
    auth: { users: [ANN] },
    pages: [
      { id: 'staff', public_url: '/staff', access: 'login' },
      { id: 'brand', public_url: 'https://brand.test', access: 'public' },
    ],
    targets: [fake('Web'), fake('Vault', { public: false })],
  });
  const app = await serveRig(rig);
  const status = async (path, headers) => (await app.ask('GET', path, headers)).status;
  return { rig, app, status };
}

test.each([
  ['by its name', CHROME],
  ['by its headers', { 'sec-fetch-site': 'none' }],
])("an admin's login from a browser, known %s, opens only what a visitor sees", async (_, browser) => {
  const { app, status } = await office();
  const paths = ['/', '/api/v1/subscribers/export', '/staff', '/staff/feed.atom', '/api/v1/targets/Vault'];
  const statuses = (headers) =>
    Promise.all(paths.map((path) => status(path, { ...basic('ann', 'pw'), ...headers })));
  expect(await statuses({ 'user-agent': 'curl/8' })).toEqual([200, 200, 200, 200, 200]);
  expect(await statuses(browser)).toEqual([200, 401, 401, 401, 404]);
  expect((await app.ask('GET', '/api/v1/status', { ...basic('ann', 'pw'), ...browser })).text).not.toContain(
    'Vault',
  );
});

test.each([
  ['plain', undefined],
  ['hashed', { htpasswd_file: tempFile('users', `guest:${bcrypt.hashSync('open', 4)}`) }],
])('a right %s password for another page is no guess, and a wrong one is', async (_, basicAuth) => {
  const { status } = await office(basicAuth);
  for (let tries = 0; tries < 12; tries++) expect(await status('/staff', basic('guest', 'open'))).toBe(401);
  expect(await status('/', basic('guest', 'open'))).toBe(200);
  for (let tries = 0; tries < 10; tries++) await status('/staff', basic('guest', `guess ${tries}`));
  expect(await status('/staff', basic('ann', 'pw'))).toBe(429);
});

test("X-Forwarded-Host picks the page if a trusted proxy sends it, unless Host has a page's name", async () => {
  const { app, status } = await office();
  const forwarded = { 'x-forwarded-host': 'brand.test' };
  expect(await status('/', forwarded)).toBe(200);
  expect(await status('/', { ...forwarded, host: 'backend:8088' })).toBe(200);
  expect(await status('/', { ...forwarded, host: 'status.test' })).toBe(401);
  app.reload({
    server: {
      public_url: 'https://status.test',
      basic_auth: { user: 'guest', password: 'open' },
      trusted_proxies: [],
    },
  });
  expect(await status('/', forwarded)).toBe(401);
});

test('beside a default page with a password, a further page is not public by default', () => {
  const server = { basic_auth: { user: 'guest', password: 'open' } };
  expect(problemsOf({ server, pages: [{ id: 'shop', public_url: '/shop' }] })).toEqual([
    expect.stringContaining('pages[0].access: is required'),
  ]);
});

test("under Compose, the network's gateway is a trusted proxy", () => {
  const { server } = configOf({ targets: [] }, { STATUSPAGE_GATEWAY: '172.30.88.1' });
  expect(server.trusted_proxies).toEqual(['127.0.0.1', '::1', '172.30.88.1']);
});

function loggingIn(rig, scope) {
  const sessions = new Sessions(
    rig.store,
    'salt',
    () => rig.config,
    () => rig.now,
    scope,
  );
  const request = {
    headers: { cookie: sessions.begin({ headers: {} }, { user: 'ann' }).cookie.split(';')[0] },
  };
  return {
    isOpen: () => sessions.isLoggedIn(request),
    logOut: () => sessions.end(request, sessions.of(request)),
  };
}

test("logging out ends the person's sessions on every page, and not the console on their other devices", async () => {
  const rig = new Rig({ auth: { users: [ANN] } });
  const [laptop, phone, page] = ['console', 'console', 'page'].map((scope) => loggingIn(rig, scope));
  await laptop.logOut();
  expect({ laptop: laptop.isOpen(), phone: phone.isOpen(), page: page.isOpen() }).toEqual({
    laptop: false,
    phone: true,
    page: false,
  });
  expect(loggingIn(rig, 'page').isOpen()).toBe(true);
});

test.each([
  ['its user is removed and added again', []],
  ['its password is changed, and changed back', [{ ...ANN, password: 'another one' }]],
])('a session stays ended when %s', (_, users) => {
  const rig = new Rig({ auth: { users: [ANN] } });
  const before = ['console', 'page'].map((scope) => loggingIn(rig, scope));
  rig.configure({ auth: { users } });
  rig.configure({ auth: { users: [ANN] } });
  expect(before.map(({ isOpen }) => isOpen())).toEqual([false, false]);
  expect(loggingIn(rig, 'console').isOpen()).toBe(true);
});

const ROLES = { viewer: ['bob@shop.test'], editor: ['ops', 'group:ops@shop.test'], admin: [] };
const VERIFIED = { email: 'bob@shop.test', email_verified: true };

test.each([
  ['a group with an @', 'groups', [{ groups: ['ops@shop.test'] }], 'editor'],
  [
    'an address that is named like that group',
    'groups',
    [{ email: 'ops@shop.test', email_verified: true }],
    undefined,
  ],
  ['a group that is named like an address', 'groups', [{ groups: ['bob@shop.test'] }], undefined],
  [
    'an address that only the user info verifies',
    'groups',
    [{ email: 'bob@shop.test', groups: [] }, VERIFIED],
    'viewer',
  ],
  [
    'a word that is about another address',
    'groups',
    [{ email: 'bob@shop.test' }, { ...VERIFIED, email: 'eve@shop.test' }],
    undefined,
  ],
  ['"true" as text', 'groups', [{ ...VERIFIED, email_verified: 'true' }], 'viewer'],
  ['"false" as text', 'groups', [{ ...VERIFIED, email_verified: 'false' }], undefined],
  ['a path', 'realm_access.roles', [{}, {}, { realm_access: { roles: ['ops'] } }], 'editor'],
  [
    'a path with a dot in a name',
    'resource_access.status.test.roles',
    [{ resource_access: { 'status.test': { roles: ['ops'] } } }],
    'editor',
  ],
  ['a URL as the name', 'https://shop.test/roles', [{ 'https://shop.test/roles': ['ops'] }], 'editor'],
  ['one group as text', 'group', [{ group: 'ops' }], 'editor'],
  ['a list as text', 'custom:groups', [{ 'custom:groups': '[dev, ops]' }], 'editor'],
  ['a map of roles', 'roles', [{ roles: { ops: { 1: 'shop.test' } } }], 'editor'],
])('claims with %s', (_, groups_claim, sources, role) => {
  expect(roleOf(ROLES, identityIn(sources, { groups_claim, roles: ROLES }))).toBe(role);
});

test('a refusal says what was compared', () => {
  const describe = (claims) => describeComparison([claims], { groups_claim: 'groups', roles: ROLES });
  expect(describe({ groups: ['dev@shop.test'], ...VERIFIED, email_verified: false })).toMatch(
    /which are dev@shop.test\. Write a group that has an @ as group:NAME.*email_verified is false/,
  );
  expect(describe({ sub: '1', realm_access: {} })).toContain('Its claims are: realm_access, sub.');
});

test('behind a login form, every feed asks its reader for a password', async () => {
  const { app } = await office();
  const feeds = app.routes
    .map(({ path }) => path)
    .filter((path) => /^\/(feed|history|maintenance)\./.test(path));
  expect(feeds).toContain('/history.rss');
  for (const path of feeds)
    expect((await app.ask('GET', `/staff${path}`)).headers['www-authenticate'], path).toMatch(/^Basic /);
});

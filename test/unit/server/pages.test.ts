import { expect, test } from 'vitest';
import { pagesOf } from '@/lib/data/config/pages';
import { printableConfig } from '@/lib/data/config/printable';
import { fillPath } from '@/lib/routes/http/path-template';
import { eventsFrom } from '../../support/clients';
import { ADMIN, AS_ADMIN } from '../../support/command';
import { configOf, problemsOf } from '../../support/files';
import { basic } from '../../support/net';
import { PAGES, PAGES_CONFIG } from '../../support/pages';
import { fake, Rig } from '../../support/rig';
import { serveRig } from '../../support/router';

const { ask, routes } = await serveRig(new Rig(PAGES_CONFIG));
const idsAt = async (path, headers) =>
  JSON.parse((await ask('GET', `${path}/api/v1/status`, headers)).text).targets?.map(({ id }) => id);

test.each(Object.entries(PAGES))('the page %s shows its own targets', async (_, { base, headers, shows }) => {
  expect((await idsAt(base, headers)).sort()).toEqual(shows.toSorted());
});

test('the host is matched in any spelling, and an unknown one counts as the default host', async () => {
  const [bee, usual] = [await idsAt('', { host: 'bee.test' }), PAGES.default.shows];
  for (const host of ['BEE.test', 'bee.test:8443', 'bee.test.'])
    expect(await idsAt('', { host })).toEqual(bee);
  for (const path of ['', '/up']) expect(await idsAt(path, { host: 'other.test' })).toEqual(usual);
  const statuses = [
    ['other.test', '/client/'],
    ['status.test', '/client?x'],
    ['status.test', '/clients'],
    ['bee.test', '/client/'],
  ];
  expect(
    await Promise.all(statuses.map(async ([host, path]) => (await ask('GET', path, { host })).status)),
  ).toEqual([401, 401, 404, 404]);
});

test('a page that is not public answers no route without its login, and only the default page has the console', async () => {
  for (const { base, headers } of [PAGES.client, PAGES.staff]) {
    const open = [];
    for (const { path, methods } of routes)
      if (
        (
          await ask(methods === 'any' ? 'GET' : methods[0], base + fillPath(path, () => 'Berry'), {
            host: headers.host,
          })
        ).status !== 401
      )
        open.push(path);
    const ofLogin = [
      '/robots.txt',
      '/admin/login',
      '/admin/login/oidc',
      '/admin/login/callback',
      '/admin/logout',
    ];
    expect(open.sort()).toEqual(
      [
        '/healthz',
        '/inbound/{token}',
        '/ping/{token}',
        '/ping/{token}/{signal}',
        '/unsubscribe/{token}',
        ...(base ? [] : ofLogin),
      ].sort(),
    );
    expect((await ask('GET', `${base}/`, headers)).headers['cache-control']).toBe('private, no-cache');
  }
  for (const { base, headers } of [PAGES.bee, PAGES.client, PAGES.staff])
    expect((await ask('GET', `${base}/admin`, headers)).status).toBe(404);
  expect((await ask('GET', '/robots.txt', PAGES.bee.headers)).headers['cache-control']).toBe('no-cache');
});

test("one page's login opens no other, and wrong guesses on all pages count together", async () => {
  const own = await serveRig(new Rig(PAGES_CONFIG));
  const statusOf = async (page, login) =>
    (await own.ask('GET', `${PAGES[page].base}/`, { ...PAGES[page].headers, ...login })).status;
  expect([await statusOf('staff', basic('guest', 'pass')), await statusOf('client', AS_ADMIN)]).toEqual([
    401, 200,
  ]);
  for (let guess = 0; guess < 10; guess++)
    await statusOf(guess % 2 ? 'client' : 'staff', basic(ADMIN.user, `${guess}`));
  expect(await statusOf('staff')).toBe(429);
});

test('a reload that closes a page ends its streams and its cached answers', async () => {
  const own = await serveRig(new Rig(PAGES_CONFIG));
  const [bee, ...others] = PAGES_CONFIG.pages;
  const stream = await eventsFrom(own.url, PAGES.bee.headers);
  expect((await own.ask('GET', '/', PAGES.bee.headers)).status).toBe(200);
  own.reload({ pages: [{ ...bee, access: 'login' }, ...others] });
  await expect.poll(() => stream.ended).toBe(true);
  expect(
    await own.ask('GET', '/history?lang=de', { ...PAGES.bee.headers, accept: 'text/html' }),
  ).toMatchObject({
    status: 303,
    headers: { location: '/admin/login?next=%2Fhistory%3Flang%3Dde' },
  });
});

const withPage = (page, more = {}) => ({
  targets: [fake('Web'), fake('Vault', { public: false })],
  pages: [{ id: 'x', public_url: '/x', ...page }],
  ...more,
});

test.each([
  [{ id: 'default' }, 'pages[0].id: is that of the page under server and page.'],
  [{ public_url: 'staff.test' }, 'must be an address such as https://staff.example.com, or a path'],
  [{ public_url: '/' }, 'has the host and the path of another page.'],
  [{ access: 'login' }, 'is login, but nobody can log in.'],
  [{ access: 'private' }, 'must be public, login, or "basic_auth:"'],
  [
    { access: { basic_auth: { user: '', password: '' } } },
    'needs a user and a password, or an htpasswd_file.',
  ],
  [{ access: { basic_auth: { user: 'a' } } }, 'password: is empty while user is set.'],
  [{ show: {} }, 'must name targets, groups or tags.'],
  [{ show: { targets: ['Wbe'] } }, 'no target has the id "Wbe". Did you mean "Web"?'],
  [
    { show: { targets: ['Vault'] } },
    '"Vault" is private, so it needs a page under pages whose access is not public.',
  ],
  [{ language: 'sv' }, 'has "sv", for which there is no translation.'],
])('the page %j is refused', (page, problem) => {
  expect(problemsOf(withPage(page)).join('\n')).toContain(problem);
});

test('no page can take a path that a route has', () => {
  for (const first of new Set(routes.map(({ path }) => path.split('/')[1]).filter(Boolean)))
    expect(problemsOf(withPage({ public_url: `/${first}` })).join()).toContain('pages[0].public_url');
});

test('a page takes only the name, the zone and the language from the default one, and its password is masked', () => {
  const page = { timezone: 'Asia/Tokyo', language: 'ja', description: 'Ours', cdn_cache: '10s' };
  const access = { basic_auth: { user: 'guest', password: 'hunter2' } };
  const config = configOf(
    withPage(
      { access, show: { groups: 'Typo', targets: 'Vault' } },
      { server: { brand_name: 'Acme' }, page },
    ),
  );
  const { server, page: own, targets } = pagesOf(config)[1].config;
  expect([
    server.brand_name,
    own.timezone,
    own.language,
    own.description,
    own.cdn_cache_ms,
    targets.length,
  ]).toEqual(['Acme', 'Asia/Tokyo', 'ja', undefined, 0, 1]);
  expect(config.warnings).toEqual([
    expect.stringContaining('no target that this page may show is in the group "Typo".'),
  ]);
  expect(JSON.stringify(printableConfig(config))).not.toContain('hunter2');
});

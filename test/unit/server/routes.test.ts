import { expect, onTestFinished, test } from 'vitest';
import { ROLES } from '@/lib/base/core/roles';
import { fillPath } from '@/lib/routes/http/path-template';
import { cacheKeyOf, RouteTable, select } from '@/lib/routes/http/route-table';
import { RenderQueue } from '@/lib/threads/web/cache/render-queue';
import { priorityOf } from '@/lib/threads/web/renderer';
import { ADMIN, AS_ADMIN } from '../../support/command';
import { basic } from '../../support/net';
import { fake, Rig } from '../../support/rig';
import { serveRig } from '../../support/router';

/** The real router on a port, with `render` in place of Next.js. */
async function serveRouter(server, render = async (url) => url, auth = {}) {
  const targets = [fake('a'), fake('a/days'), fake('secret', { public: false })];
  const rig = new Rig({ server: { admin: ADMIN, ...server }, auth, targets });
  const { routes, ask } = await serveRig(rig, render);
  const { site } = rig;
  rig.rewire = (changed) => (rig.configure({ targets: changed }), site.configure(rig.config));
  return { routes, ask, rig };
}

const { routes, ask } = await serveRouter({});
const table = new RouteTable(routes);
const pathOf = ({ path }) => fillPath(path, () => 'a');

test('no two routes claim the same method and path', () => {
  const claims = routes.flatMap(({ methods, path }) => [methods].flat().map((method) => `${method} ${path}`));
  expect(claims.length).toBe(new Set(claims).size);
});

test.each([
  ['PUT', '/', 'GET, HEAD'],
  ['POST', '/healthz', 'GET, HEAD'],
  ['PUT', '/subscribe', 'GET, HEAD, POST'],
  ['DELETE', '/admin/incidents', 'GET, HEAD, POST'],
  ['PUT', '/api/v1/incidents', 'GET, HEAD, POST'],
  ['POST', '/api/v1/incidents/1', 'GET, HEAD, PATCH, DELETE'],
  ['GET', '/api/v1/incidents/1/updates', 'POST'],
  ['GET', '/api/v1/targets/a/pause', 'POST'],
  ['GET', '/api/v1/reload', 'POST'],
  ['POST', '/api/v2/status.json', 'GET, HEAD, OPTIONS'],
])('%s %s is a 405 that allows %s', async (method, path, allow) => {
  for (const headers of [{}, AS_ADMIN])
    expect(await ask(method, path, headers)).toMatchObject({ status: 405, headers: { allow } });
});

test('an unknown path is a 404 for every method, and a private target answers as an unknown one', async () => {
  expect([(await ask('POST', '/nothing')).status, (await ask('PUT', '/api/v1/nothing')).status]).toEqual([
    404, 404,
  ]);
  for (const method of ['GET', 'POST', 'DELETE']) {
    const [secret, unknown] = await Promise.all(
      ['secret', 'nobody'].map((id) => ask(method, `/api/v1/targets/${id}`)),
    );
    expect([secret.status, secret.text]).toEqual([unknown.status, unknown.text]);
  }
});

test('an id with a slash is found, unless a more specific route knows the part before it', async () => {
  const bodyOf = async (path) => JSON.parse((await ask('GET', `/api/v1/targets/${path}`)).text);
  expect(await bodyOf('a%2Fdays')).toMatchObject({ id: 'a/days' });
  expect(await bodyOf('a/days')).toHaveProperty('timezone');
  expect(await bodyOf('a/days/days')).toHaveProperty('timezone');
});

test('every route that changes data through the API needs the admin', async () => {
  const writes = routes.filter(
    ({ path, methods }) => path.startsWith('/api/v1/') && !methods.includes('GET'),
  );
  const answers = await Promise.all(writes.map((route) => ask(route.methods[0], pathOf(route))));
  expect(writes.length).toBeGreaterThan(10);
  expect(answers.map(({ status }) => status)).toEqual(writes.map(() => 401));
});

test('each route opens to the roles that are listed here, and a new one only to an admin', async () => {
  const tokens = ROLES.map((role) => ({ name: role, role, token: `${role}-token` }));
  const team = await serveRouter({}, undefined, { tokens });
  const VIEWER = ['GET /api/v1/report', 'GET /api/v1/targets/{id}/outages'];
  const EDITOR =
    /^(POST|PATCH|DELETE) \/api\/v1\/(incidents(\/\{id\}(\/(merge|split|publish|updates(\/\{update\})?))?)?|maintenance(\/\{id\}(\/publish)?)?|outages\/\{id\}|targets\/\{id\}\/(pause|resume|mute|unmute|check))$|^(GET|DELETE) \/api\/v1\/drafts/;
  // The console has its own walk, in test/integration/command/people.test.ts.
  const OPEN =
    /^GET \/(|robots.txt|healthz|metrics|history(.atom|.rss)?|embed|feed.atom|maintenance.ics|(service|incidents|data|brand|badge|api\/v2)(\/.*)?|api\/v1\/(status|health|events|openapi.json|incidents(\/\{id\})?|maintenance(\/\{id\})?|targets\/\{id\}(\/(days|latency|values|results))?))$|^\w+ \/(admin|ping|inbound|subscribe|subscription|unsubscribe|api\/v2)\b/;
  for (const route of team.routes)
    for (const method of route.methods === 'any'
      ? ['GET']
      : route.methods.filter((each) => each !== 'HEAD')) {
      const line = `${method} ${route.path}`;
      const least = VIEWER.includes(line) ? 1 : EDITOR.test(line) ? 2 : OPEN.test(line) ? 0 : 3;
      const refusals = [];
      for (const role of [undefined, ...ROLES]) {
        const headers = role ? { authorization: `Bearer ${role}-token` } : {};
        // No such target, so that nothing is changed or waited for.
        const { status } = await team.ask(
          route.path.endsWith('events') ? 'HEAD' : method,
          fillPath(route.path, () => 'x'),
          headers,
        );
        refusals.push(
          status === 401 || (status === 403 && !route.path.startsWith('/admin')) ? status : 'let in',
        );
      }
      const byRole = [401, 403, 403, 403].map((status, rank) => (rank < least ? status : 'let in'));
      // It takes only a check-in's own token.
      const isForJobs = line === 'POST /api/v1/endpoints/{key}/external';
      expect([line, ...refusals]).toEqual([line, ...(isForJobs ? [401, 401, 401, 401] : byRole)]);
    }
});

test('the layer that changes data checks the role again', async () => {
  const { adminService } = new Rig({});
  const change = (role, needed) =>
    adminService
      .change({ credential: '', address: '', role }, () => 'done', needed)
      .catch(({ httpStatus }) => httpStatus);
  expect(
    await Promise.all([
      change(),
      change('viewer'),
      change('editor'),
      change('editor', 'admin'),
      change('admin', 'admin'),
    ]),
  ).toEqual([403, 403, 'done', 403, 'done']);
});

test("a renamed target's and a merged incident's addresses redirect, unless that would reveal something private", async () => {
  const { rig, ask } = await serveRouter({ public_url: 'https://shop.test/status' });
  const rename = (from, name, more) => ({ ...fake(from), name, ...more });
  const locationOf = async (path) => (await ask('GET', path)).headers.location;
  for (const title of 'xy')
    await rig.call('POST /incidents', { title, message: '.', targets: { a: 'down' }, separate: true });
  await rig.call('POST /incidents/1/merge', { into: 2 });
  rig.rewire([
    rename('a', 'New one'),
    rename('a/days', 'Hidden now', { public: false }),
    rename('secret', 'Still secret', { public: false }),
  ]);
  expect(
    await Promise.all(
      ['/service/a?range=7d', '/badge/a/uptime.svg', '/api/v1/targets/a/latency', '/incidents/1'].map(
        locationOf,
      ),
    ),
  ).toEqual([
    '/status/service/New%20one?range=7d',
    '/status/badge/New%20one/uptime.svg',
    '/status/api/v1/targets/New%20one/latency',
    '/status/incidents/2',
  ]);
  expect(await Promise.all(['/service/a%2Fdays', '/service/secret'].map(locationOf))).toEqual([
    undefined,
    undefined,
  ]);
  rig.rewire([rename('a', 'New one'), { name: 'a', type: 'manual' }]);
  expect((await ask('GET', '/service/a')).status).toBe(200);
});

test('a cached route that needs the admin is closed to visitors too', async () => {
  const route = routes.find(({ path }) => path === '/api/v1/status');
  const { access } = route;
  onTestFinished(() => void (route.access = access));
  route.access = 'admin';
  const answers = await Promise.all([{}, AS_ADMIN].map((headers) => ask('GET', route.path, headers)));
  expect(answers.map(({ status }) => status)).toEqual([401, 200]);
});

test('with basic_auth, only the health check, check-ins, inbound alerts and unsubscribing answer without a login', async () => {
  const guarded = await serveRouter({ basic_auth: { user: 'guest', password: 'welcome' } });
  const open = [];
  for (const route of guarded.routes) {
    const method = route.methods === 'any' ? 'GET' : route.methods[0];
    if ((await guarded.ask(method, pathOf(route))).status !== 401) open.push(route.path);
  }
  expect(open.sort()).toEqual([
    '/healthz',
    '/inbound/{token}',
    '/ping/{token}',
    '/ping/{token}/{signal}',
    '/unsubscribe/{token}',
  ]);
  expect((await guarded.ask('GET', '/', basic('guest', 'welcome'))).status).toBe(200);
});

test('a full render queue answers 503 at once, and the home page still waits its turn', async () => {
  const gate = {};
  const opened = new Promise((resolve) => (gate.open = resolve));
  const begun = new Promise((resolve) => (gate.begin = resolve));
  const slow = await serveRouter({}, (url) => (gate.begin(), opened.then(() => url)));
  const first = slow.ask('GET', '/incidents');
  await begun;
  const flood = Array.from({ length: 201 }, (_, index) =>
    slow.ask('GET', `/api/v1/targets/a/days?days=${index + 1}`),
  );
  const refused = await Promise.race(flood);
  const home = slow.ask('GET', '/');
  expect([refused.status, refused.headers['retry-after'], JSON.parse(refused.text).error.code]).toEqual([
    503,
    '2',
    'overloaded',
  ]);
  gate.open();
  const statuses = (await Promise.all([first, home, ...flood])).map(({ status }) => status);
  expect(statuses.filter((status) => status !== 200)).toEqual([503]);
});

function resolveRoute(path, search) {
  const { route, params } = select(table.match(path), 'GET', visible) ?? {};
  const key = route && cacheKeyOf(route, params, search, visible);
  return route && { key, priority: priorityOf(route, key) };
}

const visible = {
  hasService: (id) => id === 'a',
  hasIncident: (id) => id === '1',
  hasWindow: (id) => id === '1',
  hasGroup: (name) => name === 'Shop',
  hasTag: (tag) => tag === 'a:b',
};

test.each([
  ['/api/v1/status', 'group=x', 'group=y&group=z'],
  ['/api/v1/status', 'group=Shop', 'group=y&group=Shop'],
  ['/api/v1/status', 'tag=x:1', 'tag=a:b&tag=y:2'],
  ['/api/v1/status', 'tag=x', 'tag=y'],
  ['/api/v1/status', 'status=x', 'status=up,y'],
  ['/api/v1/status', 'status=up,down', 'status=down&status=up&status=up'],
  ['/api/v1/incidents', 'limit=x', 'limit=101'],
  ['/api/v1/incidents', 'before=7', 'before=8'],
  ['/api/v1/maintenance', 'before=7', 'before=8'],
  ['/api/v1/targets/a/days', 'days=7', 'days=007&days=9'],
  ['/api/v1/targets/a/latency', 'range=x', 'range=y'],
  ['/api/v1/targets/a/results', 'before=x', 'before=y'],
  ['/badge/a/uptime.svg', 'days=x', 'days=y'],
])('%s has one cached answer for ?%s and ?%s', (path, one, other) => {
  const [first, second] = [one, other].map((search) => resolveRoute(path, search).key);
  expect([first, first.includes('?')]).toEqual([second, true]);
});

test('a flood of queries turns no page away, and pages go ahead of it', async () => {
  const [queue, done] = [new RenderQueue(), []];
  const ask = (name, search) =>
    queue.run(async () => void done.push(name), resolveRoute('/api/v1/targets/a/days', search).priority);
  const flood = Promise.allSettled(
    Array.from({ length: 300 }, (_, index) => ask('query', `days=${index + 1}`)),
  );
  await ask('page', '');
  expect([done.indexOf('page'), (await flood).filter(({ reason }) => reason).length]).toEqual([1, 99]);
});

test.each([
  ['/incidents/', 'utm=1&before=999', '/incidents'],
  ['/service/%61', 'range=7d&x=1', '/service/a?range=7d'],
  ['/service/a', 'range=random', '/service/a'],
  ['/api/v1/status', '_=1&tag=a:b&status=up&group=', '/api/v1/status?status=up&tag=a%3Ab'],
  ['/service/random', '', undefined],
  ['/service/%zz', '', undefined],
  ['/_next/image', '', undefined],
])('%s?%s is cached as %s', (path, search, key) => {
  expect(resolveRoute(path, search)?.key).toBe(key);
});

test.each([
  ['a token', {}, AS_ADMIN],
  ['a password', {}, basic(ADMIN.user, ADMIN.password)],
  ['a login at the proxy', {}, { 'x-user': 'ann' }],
  [
    'the password of the page',
    { basic_auth: { user: 'guest', password: 'welcome' } },
    basic('guest', 'welcome'),
  ],
])('no route repeats to a visitor what it has just told someone with %s', async (_, server, login) => {
  const proxy = { from: ['127.0.0.1'], user_header: 'x-user', roles: { admin: ['ann'] } };
  const { routes, ask, rig } = await serveRouter(server, undefined, { proxy });
  rig.feed(['a', 'secret'], 'uxx');
  const readable = routes.filter(
    ({ methods, path }) => methods.includes('GET') && !/events|^\/admin/.test(path),
  );
  const differing = [];
  for (const route of readable)
    for (const path of new Set(['a', 'secret', '1'].map((id) => fillPath(route.path, () => id)))) {
      const own = await ask('GET', path, login);
      const next = await ask('GET', path);
      // Nothing is held for this host.
      const fresh = await ask('GET', path, { host: 'another.test' });
      expect([path, next.status, next.text.length]).toEqual([path, fresh.status, fresh.text.length]);
      if (own.text !== next.text) differing.push(path);
    }
  expect(differing).toContain('/api/v1/targets/secret');
});

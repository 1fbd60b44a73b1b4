import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { isRole } from '@/lib/base/core/roles';
import { SCREENS } from '@/lib/routes/console/screens';
import { V2_FILES } from '@/lib/domain/views/statuspage-v2';
import { consoleClient, eventsFrom } from '../../support/clients';
import { run, serve } from '../../support/command';
import { startPostgres, startRedis } from '../../support/databases';
import { tempFile, until } from '../../support/files';
import { basic, freePort, rawGet, serveHttp, serveSwitch } from '../../support/net';
import { Rig } from '../../support/rig';
import { routerOf } from '../../support/router';
import { SMTP_LOGIN, startSmtp } from '../../support/smtp';
import { envelope } from '../../support/soap';
import { everyRow } from '../../support/sources';

/** The router's own table, so that a route that is added later is covered too. */
const { routes: ROUTES } = routerOf(new Rig({}), {}, { staticFiles: new Map() });

/** A path for every route that answers from the cache. */
function everyRoute(serviceId) {
  const idsFor = (path) => {
    if (path.startsWith('/api/v2')) return V2_FILES;
    if (path.startsWith('/brand')) return ['style.css'];
    return [/incidents|maintenance/.test(path) ? '1' : encodeURIComponent(serviceId)];
  };
  return ROUTES.filter(({ cached, access }) => cached && !isRole(access)).flatMap(({ path }) =>
    idsFor(path).map((id) => path.replace('{id}', id)),
  );
}

describe('with basic auth', async () => {
  const web = await serveSwitch();
  web.status = 500;
  const id = 'a/b %2F ü?#\\';
  const app = await serve({
    server: {
      basic_auth: { user: 'guest', password: 'sesame' },
      admin: { user: 'boss', password: 'chief', token: 't0ken' },
    },
    page: { accent_color: '#123456' },
    maintenance: [{ title: 'Later', schedule: '0 0 29 2 *', duration: '1s' }],
    targets: [{ id, name: 'Web', type: 'http', url: web.url }],
  });
  const guest = basic('guest', 'sesame');

  test('every route needs credentials, even once it is cached, and works with them whatever the id', async () => {
    await expect.poll(() => app.statuses(guest)).toEqual({ [id]: 'down' });
    const script = /\/_static\/[^"]+\.js/.exec(await (await app.get('/', guest)).text())[0];
    const routes = [...everyRoute(id), script, '/icons/up.svg', '/robots.txt'];
    for (const path of routes)
      expect([path, (await app.get(path, guest)).status]).toEqual([
        path,
        path === '/api/v1/health' ? 503 : 200,
      ]);

    for (const path of [
      ...routes,
      '/api/v1/events',
      '/admin',
      '/admin/login',
      '/subscribe/confirm/token',
      '/unsubscribe',
      '/next-year',
      '/healthz/../',
      '/healthzz',
    ]) {
      for (const headers of [
        {},
        { rsc: '1' },
        { 'x-middleware-subrequest': 'middleware', 'x-statuspage-admin': '1' },
      ]) {
        const response = await rawGet(app.url, headers, { path });
        expect([path, response.status, response.headers['www-authenticate']]).toEqual([
          path,
          401,
          expect.stringMatching(/^Basic /),
        ]);
      }
    }
    expect((await app.get('/healthz')).status).toBe(200);
    for (const path of ['/subscribe', '/admin/login', '/api/v1/incidents'])
      expect([path, (await fetch(app.url + path, { method: 'POST' })).status]).toEqual([path, 401]);
    // A link from a mail needs no credentials, so a wrong one is not found.
    expect((await app.get(`/unsubscribe/${'a'.repeat(32)}`)).status).toBe(404);
  });

  test('the admin token passes the gate, and nothing is left for shared caches', async () => {
    const response = await app.get('/api/v1/status', { authorization: 'Bearer t0ken' });
    expect([response.headers.get('cache-control'), (await response.json()).targets[0]]).toMatchObject([
      'no-store',
      { type: 'http' },
    ]);
    expect((await app.get('/', guest)).headers.get('cache-control')).toBe('private, no-cache');
  });

  test('guessing is throttled', async () => {
    const guess = () => app.get('/', { ...basic('guest', 'wrong'), 'x-forwarded-for': '203.0.113.9' });
    for (let count = 0; count < 10; count++) await guess();
    const response = await guess();
    expect([response.status, Number(response.headers.get('retry-after')) > 0]).toEqual([429, true]);
  });
});

describe('the cache', async () => {
  const web = await serveSwitch();
  const app = await serve({ targets: [{ name: 'Web', type: 'http', url: web.url }] });
  const idle = await serve({ targets: [{ name: 'Old', type: 'http', url: web.url, paused: true }] });

  test('serves the same bytes in each encoding, whatever the query, cookies or React headers, and answers 304', async () => {
    const first = await rawGet(`${idle.url}/`);
    const gzip = await rawGet(`${idle.url}/?utm=${Math.random()}`, {
      'accept-encoding': 'gzip, br;q=0',
      cookie: 'a=b',
    });
    const brotli = await rawGet(`${idle.url}/?_rsc=1`, { 'accept-encoding': 'gzip, br', rsc: '1' });
    expect([`${gunzipSync(gzip.body)}`, `${brotliDecompressSync(brotli.body)}`]).toEqual([
      first.text,
      first.text,
    ]);
    expect((await rawGet(`${idle.url}/`, { 'if-none-match': first.headers.etag })).status).toBe(304);
  });

  test('never lets page and API disagree about a change', async () => {
    await expect.poll(app.statuses).toEqual({ Web: 'up' });
    const pageSaysDown = async () => (await app.text('/')).includes('Web is down');
    await pageSaysDown();
    web.status = 500;
    await expect.poll(app.statuses, { interval: 5 }).toEqual({ Web: 'down' });
    expect(await pageSaysDown()).toBe(true);
    web.status = 200;
    await expect.poll(pageSaysDown, { interval: 5 }).toBe(false);
    expect((await app.json('/api/v1/targets/Web')).status).toBe('up');
  });

  test.each([
    ['GET', '/nothing', 404, /Page not found/],
    ['GET', '/service/nothing', 404, /Page not found/],
    ['GET', '/incidents/99', 404, /Page not found/],
    ['GET', '/api/v1/targets/nothing', 404, /^\{"error":\{"code":"not_found"/],
    ['GET', '/api/v1/targets/Web/days?days=many', 400, /^\{"error":\{"code":"invalid_parameter"/],
    ['POST', '/api/v1/status', 405, /^\{"error":\{"code":"method_not_allowed"/],
    ['GET', `/?${'a'.repeat(5000)}`, 414, /too long/],
    ['HEAD', '/', 200, /^$/],
  ])('%s %.40s is %d, with security headers', async (method, path, status, text) => {
    const response = await rawGet(app.url + path, {}, { method });
    expect(response).toMatchObject({
      status,
      text: expect.stringMatching(text),
      headers: { 'x-content-type-options': 'nosniff' },
    });
    expect(response.headers['content-security-policy']).toMatch(/^default-src '(self|none)'/);
    expect(response.headers['content-security-policy']).not.toMatch(/script-src[^;]*unsafe/);
  });
});

test('planted secrets and a private target turn up in no route, mail, log line or database row', async () => {
  const [postgres, redis, smtp] = [
    await startPostgres(),
    await startRedis({ password: 'other' }),
    await startSmtp(),
  ];
  // A service that repeats whatever it was sent, in each way that can reach a reason.
  const echo = await serveHttp(async (request, response) => {
    const login = Buffer.from(request.headers.authorization?.replace('Basic ', '') ?? '', 'base64');
    const heard = `${request.url} ${Object.values(request.headers).join(' ')} ${login} ${(await request.toArray()).join('')}`;
    const fault = `<e:Fault><faultcode>Server</faultcode><faultstring><![CDATA[${heard.replace(/.*<e:Body>/, '')}]]></faultstring></e:Fault>`;
    if (request.url.startsWith('/go'))
      response.writeHead(302, { location: `/json?session=PLANTED-by-server` }).end();
    else response.end(request.url.startsWith('/soap') ? envelope(fault) : JSON.stringify({ heard }));
  });
  const closed = `127.0.0.1:${await freePort()}`;
  const mirror = { type: 'http', url: `${echo.url}/json`, expect_json: { heard: 'nothing' } };
  const targets = [
    { type: 'http', url: `http://user:PLANTED-url@${closed}/?token=PLANTED-query` },
    { ...mirror, url: `http://user:PLANTED-login@${echo.addr}/json/\${PATH_TOKEN}?x=PLANTED-query` },
    {
      ...mirror,
      headers: {
        Authorization: 'Bearer PLANTED-bearer',
        'X-Thing': 'PLANTED-header',
        Cookie: 'id=PLANTED-cookie',
      },
    },
    { ...mirror, method: 'POST', body: '{"password": "PLANTED-body", "other": "${OTHER}"}' },
    { type: 'http', url: `${echo.url}/go`, expect_url: '/elsewhere?key=PLANTED-expected' },
    { type: 'http', url: `http://${closed}/`, proxy: `http://user:PLANTED-proxy@${closed}` },
    {
      type: 'soap',
      url: `${echo.url}/soap`,
      soap_action: 'a',
      soap_envelope: envelope('<Password Type="x">PLANTED-soap</Password>'),
    },
    { type: 'postgres', dsn: `postgres://shop:PLANTED-dsn@127.0.0.1:${postgres.port}/shop` },
    {
      type: 'postgres',
      dsn: postgres.dsn,
      query: `SELECT '\${file:${tempFile('secret', 'PLANTED-file')}}'::int`,
    },
    {
      type: 'laravel_jobs',
      dsn: `host=127.0.0.1 port=${postgres.port} user=shop password='PLANTED keyword'`,
      password: 'PLANTED-key',
    },
    { type: 'redis', addr: `redis://:PLANTED-redis@${redis.addr}`, password: 'PLANTED-password' },
    { type: 'tcp', addr: closed, send: 'AUTH PLANTED-send\r\n' },
    {
      type: 'http',
      url: `http://${closed}/`,
      public: false,
      name: 'PRIVATE name',
      id: 'PRIVATE',
      group: 'PRIVATE group',
      description: 'PRIVATE',
    },
  ].map((target, index) => ({ name: `T${index}`, ...target }));
  const env = { PATH_TOKEN: 'PLANTED-path', OTHER: 'PLANTED-variable' };
  const server = {
    public_url: 'http://status.test',
    admin: { user: 'boss', password: 'PLANTED-admin', token: 'PLANTED-token' },
  };
  const config = {
    server,
    page: { accent_color: '#123456' },
    notifier: { down_threshold: '0s', smtp: smtp.settings },
    subscribers: { enabled: true },
    maintenance: [
      { title: 'PRIVATE work', targets: ['PRIVATE'], schedule: '0 0 29 2 *', duration: '1s' },
      { title: 'Shared work', targets: ['PRIVATE', 'T0'], schedule: '0 1 29 2 *', duration: '1s' },
    ],
    targets,
  };
  const app = await serve(config, { env, args: ['--log-level', 'debug'] });
  await expect
    .poll(
      () =>
        smtp.mails
          .map(({ text }) => text)
          .join()
          .match(/^ *Why: /gm)?.length,
    )
    .toBe(targets.length);

  const asAdmin = { authorization: 'Bearer PLANTED-token' };
  await fetch(`${app.url}/subscribe`, {
    method: 'POST',
    body: new URLSearchParams({ email: 'reader@home.test' }),
  });
  const toReader = () => smtp.mails.filter(({ recipients }) => recipients.includes('reader@home.test'));
  await fetch(app.url + /\/subscribe\/confirm\/\S+/.exec((await until(() => toReader()[0])).text)[0], {
    method: 'POST',
  });
  const events = await eventsFrom(app.url);
  await app.call(
    'POST /incidents',
    { title: 'PRIVATE trouble', message: 'PRIVATE', targets: { PRIVATE: 'down' } },
    asAdmin,
  );
  await app.call(
    'POST /incidents',
    { title: 'Shared trouble', message: 'Both.', targets: { PRIVATE: 'down', T0: 'down' } },
    asAdmin,
  );
  await until(
    () => toReader().some(({ subject }) => subject.includes('Shared trouble')) && events.all.length > 1,
  );
  const operator = await consoleClient(app.url, server.admin);
  let inConsole = '';
  for (const { path } of SCREENS)
    for (const id of new Set(path.includes('targets') ? targets.map((each) => each.id ?? each.name) : ['1']))
      inConsole += (await operator.get(path.replace('{id}', id))).text;

  async function everything(headers) {
    const texts = [
      JSON.stringify(events.all),
      ...toReader().map(({ subject, text, html }) => subject + text + html),
    ];
    for (const path of new Set(targets.flatMap(({ id, name }) => everyRoute(id ?? name)))) {
      const response = await rawGet(app.url + path, headers);
      texts.push(JSON.stringify(response.headers), response.text);
    }
    return texts.join('\n');
  }
  // The admin first, so that anything of theirs that had entered the cache would reach the visitor.
  const admin = await everything(asAdmin);
  const visitor = await everything({ 'x-statuspage-admin': '1', rsc: '1' });
  const printed = [
    await run(['validate', '--json', '-c', app.file], { env }),
    await run(['check', '--json', '-c', app.file], { env }),
  ];
  await app.stop();
  const rows = everyRow(app.database);

  const mails = smtp.mails.map(({ subject, text, html }) => subject + text + html).join();
  const secret = new RegExp(
    `.{0,60}(PLANTED|pg-s3cret|${SMTP_LOGIN.password}|${btoa('user:PLANTED-login')}).{0,20}`,
  );
  for (const [where, text] of Object.entries({
    admin,
    inConsole,
    visitor,
    mails,
    rows,
    log: app.stderr,
    printed: JSON.stringify(printed),
  })) {
    expect([where, secret.exec(text)?.[0]]).toEqual([where, undefined]);
  }
  expect(
    /.{0,40}(PRIVATE|127\.0\.0\.1|refused|Expected|PostgreSQL).{0,40}/.exec(visitor)?.[0],
  ).toBeUndefined();
  for (const text of [admin, inConsole, mails, rows, app.stderr]) expect(text).toMatch(/PRIVATE name/);
  for (const text of [admin, inConsole, mails, rows, app.stderr])
    expect(text).toMatch(/Expected heard to be/);
});

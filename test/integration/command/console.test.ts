import { expect, test } from 'vitest';
import { SCREENS } from '@/lib/routes/console/screens';
import { consoleClient } from '../../support/clients';
import { ADMIN, serve, serveFile } from '../../support/command';

const config = { server: { admin: ADMIN }, targets: [{ name: 'Phone', type: 'manual' }] };
const app = await serve(config);
const DECLARE = {
  form: 'declare',
  action: 'post',
  title: 'No calls',
  message: 'Typed with care',
  down: 'Phone',
};
const incidents = async (of = app) => (await of.call('GET /incidents')).body.incidents;

test('without a login in the config it is off, and says how to turn it on', async () => {
  const off = await serve({ ...config, server: { admin: { token: ADMIN.token } } });
  const client = await consoleClient(off.url, { user: '', password: '' });
  expect(await client.get('/admin/changes')).toMatchObject({
    status: 404,
    text: expect.stringMatching(/console is off.*server\.admin/s),
  });
  expect(client.cookies.statuspage_session).toBeUndefined();
});

test('no page shows, and no button works, without a session or without its token', async () => {
  await app.call('POST /incidents', { title: 'First', message: '.', targets: { Phone: 'down' } });
  const [stranger, operator, other] = [
    await consoleClient(app.url),
    await consoleClient(app.url, ADMIN),
    await consoleClient(app.url, ADMIN),
  ];
  const before = (await operator.get('/admin/changes')).text.match(/ · by /g).length;
  for (const { path: template, actions = {} } of [
    ...SCREENS,
    { path: '/admin/logout', actions: { out: 1 } },
  ]) {
    const path = template.replace('targets/{id}', 'targets/Phone').replace('{id}', '1');
    expect([path, (await stranger.get(path)).headers.location]).toEqual([
      path,
      expect.stringMatching(/^\/admin\/login/),
    ]);
    for (const action of Object.keys(actions)) {
      const fields = { ...DECLARE, action, id: 'Phone' };
      const tries = [
        stranger.post(path, fields),
        operator.post(path, { ...fields, csrf: action === 'post' ? '' : other.csrf }),
        operator.post(path, fields, { 'sec-fetch-site': 'same-site' }),
      ];
      expect([path, action, ...(await Promise.all(tries)).map(({ status }) => status)]).toEqual([
        path,
        action,
        403,
        403,
        403,
      ]);
    }
  }
  expect((await operator.get('/admin/changes')).text.match(/ · by /g)).toHaveLength(before);
  expect((await stranger.post('/admin/login', { ...ADMIN, csrf: '' })).status).toBe(403);
});

test('the cookie is guarded, opens only the console, and is void once forged or logged out', async () => {
  const client = await consoleClient(app.url, ADMIN, { origin: 'https://status.test' });
  expect(client.loggedIn.headers['set-cookie']).toMatch(
    /^statuspage_session=.*; Path=\/admin; HttpOnly; Secure; SameSite=Lax$/,
  );
  expect((await client.get('/admin')).headers['cache-control']).toBe('no-store');
  expect([
    (await client.post('/api/v1/reload', {})).status,
    (await client.get('/api/v1/status')).text.includes('manual'),
  ]).toEqual([401, false]);

  const cookie = client.cookies.statuspage_session;
  const opens = async (value) =>
    (
      await fetch(`${app.url}/admin`, {
        redirect: 'manual',
        headers: { cookie: `statuspage_session=${value}` },
      })
    ).status === 200;
  expect([await opens(cookie), await opens(cookie.replace(/\.\d/, '.9')), await opens('..')]).toEqual([
    true,
    false,
    false,
  ]);
  await client.post('/admin/logout', {});
  expect(await opens(cookie)).toBe(false);
});

test('a session outlasts a restart but not a new password, and what was being typed outlasts both', async () => {
  const own = await serve(config);
  const client = await consoleClient(own.url, ADMIN);
  await own.stop();
  await serveFile(own.file);
  expect((await client.get('/admin')).status).toBe(200);
  own.rewrite({ server: { admin: { ...ADMIN, password: 'newer' } } });
  await own.call('POST /reload');

  const { text } = await client.post('/admin/incidents/new', DECLARE);
  const hidden = (name) =>
    new RegExp(`name="${name}" value="([^"]*)"`).exec(text)[1].replaceAll('&amp;', '&');
  const back = await client.post('/admin/login', {
    user: ADMIN.user,
    password: 'newer',
    next: hidden('next'),
    unsavedForm: hidden('unsavedForm'),
  });
  expect([back.text.includes('>Typed with care</textarea>'), await incidents(own)]).toEqual([true, []]);
});

test('guessing is throttled, the password never comes back, and a login leads nowhere else', async () => {
  const client = await consoleClient(app.url, undefined, { 'x-forwarded-for': '203.0.113.7' });
  for (let count = 0; count < 10; count++)
    expect((await client.post('/admin/login', { user: 'boss', password: 'my-guess' })).text).not.toContain(
      'my-guess',
    );
  expect((await client.post('/admin/login', ADMIN)).status).toBe(429);
  const other = await consoleClient(app.url);
  expect((await other.post('/admin/login', { ...ADMIN, next: '//other.test/admin' })).headers.location).toBe(
    '/admin',
  );
});

test('a form that is sent twice is carried out once, and is on the record with its credential', async () => {
  const client = await consoleClient(app.url, ADMIN);
  const answers = await Promise.all(
    [1, 2].map(() =>
      client.post('/admin/incidents/new', {
        ...DECLARE,
        separate: 'on',
        nonce: 'one',
        message: '界'.repeat(10_000),
      }),
    ),
  );
  expect(answers.map(({ headers }) => headers.location)).toEqual(
    Array(2).fill('/admin/incidents/2?done=posted'),
  );
  expect(await incidents()).toHaveLength(2);
  expect((await client.get('/admin/changes')).text).toMatch(
    /Declared incident 2.*by boss in the console, from 127\.0\.0\.1.*Declared incident 1.*by the API token/s,
  );
  expect((await client.post('/admin/incidents/new', { message: 'x'.repeat(256 * 1024) })).status).toBe(413);
});

test('an update from a page that was left open does not bring back an older impact', async () => {
  const client = await consoleClient(app.url, ADMIN);
  const [, seen] = /name="seen" value="([^"]*)"/.exec((await client.get('/admin/incidents/1')).text);
  await app.call('POST /incidents/1/updates', { status: 'resolved', message: 'Done.' });
  const { status, text } = await client.post('/admin/incidents/1', {
    ...DECLARE,
    form: 'update',
    status: 'investigating',
    seen,
  });
  expect([status, text.includes('>Typed with care<'), (await incidents()).at(-1).status]).toEqual([
    409,
    true,
    'resolved',
  ]);
});

test('it shows the last config error until the file is good again', async () => {
  const client = await consoleClient(app.url, ADMIN);
  const overview = async () => (await client.get('/admin')).text;
  app.rewrite({ notifer: {} });
  await expect.poll(overview).toContain('notifer: unknown key');
  app.rewrite({});
  await expect.poll(overview).not.toContain('notifer');
});

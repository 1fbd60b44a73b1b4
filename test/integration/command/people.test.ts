import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROLES } from '@/lib/base/core/roles';
import { SCREENS } from '@/lib/routes/console/screens';
import { toolPath } from '../../../scripts/test-tools';
import { consoleClient } from '../../support/clients';
import { launch, serve } from '../../support/command';
import { tempFolder } from '../../support/files';
import { basic } from '../../support/net';

const htpasswd = (...args) => execFileSync(toolPath('htpasswd'), args, { stdio: 'pipe' });
const targets = [
  { name: 'Phone', type: 'manual' },
  { name: 'Vault', type: 'manual', public: false },
];
const DECLARED = { title: 'No calls', message: '.', targets: { Phone: 'down' } };

async function hashOf(input) {
  const handle = launch(['hash-password']);
  handle.child.stdin.end(input);
  return { code: await handle.exited, text: (handle.stdout || handle.stderr).trim() };
}

test('each role sees and does in the console what it should, is named in the record, and follows a reload', async () => {
  const users = ROLES.map((role) => ({ name: role, role, password: 'pw' }));
  const tokens = [{ name: 'deploy', role: 'editor', token: 'd3ploy' }];
  const app = await serve({ auth: { users, tokens }, editable: 'edited.yaml', targets });
  const asDeploy = { authorization: 'Bearer d3ploy' };
  await expect.poll(async () => (await app.call('POST /incidents', DECLARED, asDeploy)).status).toBe(201);
  await app.call(
    'POST /maintenance',
    { title: 'Work', starts_at: new Date().toISOString(), duration: '1h' },
    basic('editor', 'pw'),
  );
  await app.call('POST /incidents/1/updates', { status: 'identified', message: '.', draft: true }, asDeploy);
  await app.call('POST /subscribers', { email: 'ann@home.test' }, basic('admin', 'pw'));
  await app.call('POST /targets', { id: '1', name: 'Till', type: 'manual' }, basic('admin', 'pw'));
  const clients = await Promise.all(ROLES.map((user) => consoleClient(app.url, { user, password: 'pw' })));

  const FOR_ADMINS = /deliveries|subscribers|reload|setup|undo/;
  for (const { path: template, actions = {} } of SCREENS) {
    const path = template
      .replace('admin/targets/{id}', 'admin/targets/Vault')
      .replace('pages/{id}', 'pages/default')
      .replace('{id}', '1');
    const least = FOR_ADMINS.test(path) ? 2 : /new$|announce$|drafts|maintenance\/1/.test(path) ? 1 : 0;
    const pages = await Promise.all(clients.map((client) => client.get(path)));
    expect([path, ...pages.map(({ status }) => status)]).toEqual([
      path,
      ...ROLES.map((_, rank) => (rank < least ? 403 : 200)),
    ]);
    expect([path, pages[0].text.match(/name="action"|<summary>(?!Other days|Only some)/g)]).toEqual([
      path,
      null,
    ]);
    for (const action of Object.keys(actions))
      for (const client of clients.slice(0, FOR_ADMINS.test(`${path} ${action}`) ? 2 : 1)) {
        const { status, text } = await client.post(path, { action, id: 'Phone' });
        expect([path, action, status, /needs the role/.test(text)]).toEqual([path, action, 403, true]);
      }
  }
  const [viewer, editor] = clients;
  expect((await editor.get('/admin/subscribers?format=csv')).status).toBe(403);
  expect((await editor.post('/admin', { action: 'pause', id: 'Vault' })).status).toBe(303);
  expect((await viewer.get('/admin/changes')).text).toMatch(
    /Paused Vault.*by editor in the console.*by editor through the API.*by the token deploy/s,
  );

  app.rewrite({ auth: { users: [{ ...users[1], role: 'viewer' }] } });
  await expect.poll(async () => (await viewer.get('/admin')).headers.location).toBe('/admin/login');
  expect([
    (await editor.post('/admin', { action: 'resume', id: 'Vault' })).status,
    (await app.call('POST /incidents', DECLARED, asDeploy)).status,
  ]).toEqual([403, 401]);
});

test("hash-password's hash logs in, and it refuses what bcrypt would cut", async () => {
  const { text: password_hash } = await hashOf('sésame ouvre\r\n');
  const app = await serve({ auth: { users: [{ name: 'ann', role: 'viewer', password_hash }] }, targets });
  expect(
    (await (await consoleClient(app.url, { user: 'ann', password: 'sésame ouvre' })).get('/admin')).text,
  ).toContain('Vault');
  expect([await hashOf(''), await hashOf('x'.repeat(73))]).toEqual(
    [/one line/, /72 bytes/].map((text) => ({ code: 1, text: expect.stringMatching(text) })),
  );
});

test('a file that htpasswd has written guards the page, and is read again when it changes', async () => {
  const file = join(tempFolder(), 'users');
  htpasswd('-cb', file, 'ann', 'sésame:1');
  htpasswd('-bB', file, 'bob', 'sésame:2');
  const app = await serve({ server: { basic_auth: { htpasswd_file: file } }, targets });
  const statusOf = async (...login) => (await app.get('/', login.length > 0 ? basic(...login) : {})).status;
  expect([
    await statusOf(),
    await statusOf('ann', 'sésame:1'),
    await statusOf('bob', 'sésame:2'),
    await statusOf('ann', 'sésame:2'),
    await statusOf('eve', 'sésame:1'),
  ]).toEqual([401, 200, 200, 401, 401]);
  expect(Object.keys(await app.statuses(basic('bob', 'sésame:2')))).toEqual(['Phone']);
  htpasswd('-D', file, 'ann');
  await expect.poll(() => statusOf('ann', 'sésame:1')).toBe(401);
  expect(await statusOf('bob', 'sésame:2')).toBe(200);
  htpasswd('-D', file, 'bob');
  await expect.poll(() => statusOf('bob', 'sésame:2')).toBe(401);
  expect(await statusOf()).toBe(401);
});

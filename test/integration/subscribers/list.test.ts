// An admin finds, adds, corrects, imports and erases subscribers.
import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { exportSubscribers } from '@/lib/domain/subscribers/export';
import { erase } from '@/lib/domain/subscribers/list';
import { importSubscribers, previewImport } from '@/lib/routes/http/jobs';
import { Scrubber } from '@/lib/threads/worker/scrubber';
import { ADMIN, run, serve } from '../../support/command';
import { shopWithSubscribers } from '../../support/customers';
import { tempFile } from '../../support/files';
import { operatorOf } from '../../support/operator';
import { addReaders } from '../../support/readers';
import { smtpError } from '../../support/smtp';

const ACTOR = { credential: 'the test', role: 'admin', address: 'here' };

async function shop(server = {}) {
  const rig = await shopWithSubscribers({}, server);
  rig.configure({ server: { ...rig.written.server, admin: ADMIN } });
  const upload = (text, isUpdate = false) => [
    rig.adminService,
    ACTOR,
    { bytes: Buffer.from(text), pageId: 'default', isUpdate },
  ];
  return Object.assign(rig, {
    bring: (...list) => importSubscribers(...upload(...list)),
    foresee: (...list) => previewImport(...upload(...list)),
    all: async () => (await rig.call('GET /subscribers')).subscribers.reverse(),
  });
}

function bytesOf(path) {
  return ['', '-wal', '-shm']
    .map((suffix) => (existsSync(path + suffix) ? readFileSync(path + suffix, 'latin1') : ''))
    .join();
}

test('a subscriber is added, found and corrected, and a link that went to the wrong address stops working', async () => {
  const rig = await shop();
  expect(
    await rig.call('POST /subscribers', { email: ' Ann@Hoem.test', services: ['pay'], language: 'German' }),
  ).toMatchObject({
    ...{ id: 1, email: 'ann@hoem.test', kind: 'email', services: ['Pay'], language: 'de', suspended: null },
  });
  rig.add('bob');
  const { token } = rig.store.subscribers.get(1);
  expect(await rig.call('PATCH /subscribers/1', { email: 'bob@home.test' })).toMatch(
    /^409 .*as subscriber 2/,
  );
  expect(await rig.call('PATCH /subscribers/1', { services: ['Vault'] })).toMatch(
    /^400 "services" has "Vault"/,
  );
  expect(await rig.call('PATCH /subscribers/1', { email: 'ann@home.test', services: null })).toMatchObject({
    services: null,
    language: 'de',
  });
  expect(rig.store.subscribers.withToken(token)).toBeUndefined();
  expect((await rig.call('GET /subscribers?q=ANN')).subscribers).toMatchObject([{ email: 'ann@home.test' }]);
  expect(bytesOf(rig.path)).not.toContain('hoem');
  expect(await rig.arrived()).toEqual([]);
});

test('an address that an admin removed can come back, and one whose owner left cannot', async () => {
  const rig = await shop();
  for (const name of ['mistake', 'twice', 'asked', 'left']) rig.add(name);
  for (const id of [1, 2]) await rig.call(`DELETE /subscribers/${id}`);
  await rig.call('DELETE /subscribers/3?at_request=true');
  erase(rig.store, rig.store.subscribers.get(4), 'owner', rig.now);
  expect(await rig.call('POST /subscribers', { email: 'mistake@home.test' })).toMatchObject({ id: 5 });
  for (const email of ['asked@home.test', 'left@home.test']) {
    expect(await rig.call('POST /subscribers', { email })).toMatch(
      /^409 The owner of this address has unsubscribed/,
    );
    expect(await rig.call('PATCH /subscribers/5', { email })).toMatch(/^409 The owner/);
  }
  expect(await rig.bring('twice@home.test\nasked@home.test\nleft@home.test')).toMatchObject({
    added: 1,
    restored: 1,
    left: 2,
  });
});

describe('erasure', () => {
  /** Enough rows, in no order, that SQLite has moved many of them between pages. Some were refused by name. */
  async function busyList() {
    const rig = await shop({
      onRcptTo: ({ address }, _, done) => done(smtpError(550, `5.1.1 <${address}>: User unknown`)),
    });
    const emails = Array.from({ length: 3000 }, (_, index) => `p${(index * 7919) % 3000}x@home.test`);
    const [web, pay] = rig.watched.map(({ key }) => key);
    addReaders(rig.store, emails.slice(0, 20), [pay], rig.now);
    addReaders(rig.store, emails.slice(20), [web], rig.now);
    await rig.call('POST /incidents', { title: 'Cards fail', message: 'Sorry.', targets: { Pay: 'down' } });
    await rig.arrived();
    await rig.bring(`email,language\n${emails.map((email) => `${email},pt-BR`).join('\n')}`, true);
    return { rig, emails };
  }

  test("by an admin leaves nothing of the address in the database's bytes, and everyone else as they were", async () => {
    const { rig, emails } = await busyList();
    const ids = Array.from({ length: 40 }, (_, index) => 1 + index * (index % 2 ? 71 : 0.5));
    for (const id of new Set(ids)) {
      await rig.call(`DELETE /subscribers/${id}`);
      expect(bytesOf(rig.path).includes(emails[id - 1]), emails[id - 1]).toBe(false);
    }
    expect(rig.store.subscribers.count(true)).toBe(3000 - new Set(ids).size);
    await rig.call('POST /incidents', { title: 'Slow', message: 'Sorry.', targets: { Web: 'down' } });
    await rig.call('DELETE /subscribers/3000');
    expect(rig.store.mailings.counts(2).pending).toBe(rig.store.subscribers.count(true));
    expect(rig.log.lines.join()).not.toContain('x@home');
  });

  test('by its owner is scrubbed by the worker', async () => {
    const { rig, emails } = await busyList();
    const leavers = emails.filter((_, index) => index % 3 === 0);
    for (const email of leavers) erase(rig.store, rig.store.subscribers.list(email, 1)[0], 'owner', rig.now);
    new Scrubber(rig.store).tick();
    const bytes = bytesOf(rig.path);
    expect(leavers.filter((email) => bytes.includes(email))).toEqual([]);
    expect(bytes).toContain(emails[1]);
  });
});

describe('an import', () => {
  const LIST = 'email,services\nann@home.test,Pay\nbob@home.test,Web\ncy@home.test,\nnot an address,';

  test('says what it would do, and then does that', async () => {
    const rig = await shop();
    await rig.call('POST /subscribers', { email: 'ann@home.test', services: ['Web'], language: 'de' });
    rig.add('bob', 'Web');
    expect(await rig.foresee(LIST)).toMatchObject({ added: 1, updated: 0, known: 2, faulty: 1 });
    const foreseen = await rig.foresee(LIST, true);
    expect(foreseen).toMatchObject({ added: 1, updated: 1, known: 1, faulty: 1 });
    expect(await rig.all()).toMatchObject([{ services: ['Web'] }, { services: ['Web'] }]);
    expect(await rig.bring(LIST, true)).toEqual(foreseen);
    expect(await rig.all()).toMatchObject([
      { services: ['Pay'], language: 'de' },
      { services: ['Web'] },
      { services: null },
    ]);
  });

  test('updates only what it has a column for', async () => {
    const rig = await shop();
    rig.add('ann', 'Web');
    await rig.bring('email,language\nann@home.test,fr', true);
    expect(await rig.all()).toMatchObject([{ services: ['Web'], language: 'fr' }]);
  });

  test('of an export gives the same hooks, and leaves out who was suspended', async () => {
    const rig = await shop();
    await rig.call('POST /subscribers', {
      email: 'ann@home.test',
      kind: 'slack',
      url: 'https://chat.test/a?b=1',
      services: ['Pay'],
    });
    rig.add('ann');
    rig.add('gone');
    rig.store.subscribers.change(3, { suspendedAt: rig.now });
    const other = await shop();
    expect(await other.bring(exportSubscribers(rig.store))).toMatchObject({
      added: 2,
      left: 1,
      faulty: 0,
      ignored_columns: ['confirmed_at'],
    });
    expect(await other.all()).toEqual((await rig.all()).slice(0, 2));
  });
});

test('the console adds, corrects and erases', async () => {
  const rig = await shop();
  const operator = await operatorOf(rig);
  expect((await operator.press('/admin/subscribers', 'add', { email: 'ann@home.test' })).location).toBe(
    '/up/admin/subscribers/1?done=added',
  );
  const refused = await operator.press('/admin/subscribers/1', 'save', {
    email: 'ann',
    marked_fields: 'email',
  });
  expect(refused.form.fieldErrors.email).toMatch(/^must be one mail address/);
  await operator.press('/admin/subscribers/1', 'save', { email: 'ann@work.test', services: 'Pay' });
  expect((await operator.open('/admin/subscribers/1')).content.subscriber).toMatchObject({
    email: 'ann@work.test',
    services: ['Pay'],
  });
  await operator.press('/admin/subscribers/1', 'remove-at-request');
  expect((await operator.press('/admin/subscribers', 'add', { email: 'ann@work.test' })).status).toBe(409);
  expect(bytesOf(rig.path)).not.toContain('ann@');
});

test.each(['its database', '--url'])('the commands reach a running service through %s', async (way) => {
  const app = await serve({
    server: { admin: ADMIN },
    targets: [
      { name: 'Phone', type: 'manual' },
      { name: 'Fax', type: 'manual' },
    ],
  });
  const local = (...args) => run(['subscribers', ...args, '-c', app.file]);
  const remote = (...args) =>
    run(['subscribers', ...args, '--url', app.url], { env: { STATUSPAGE_TOKEN: ADMIN.token } });
  const command = way === '--url' ? remote : local;
  expect((await command('add', 'ann@home.test', '--service', 'Phone')).stdout).toContain(
    'Added subscriber 1',
  );
  expect((await command('add', 'ann@home.test', '--hook', 'https://ann.test/in')).stdout).toContain('whsec_');
  expect((await command('edit', 'ann@home.test', '--all')).stderr).toContain('Name one by its id: 2, 1');
  await command('edit', '1', '--service', 'Fax', '--language', 'de');
  expect((await command('list', 'ann')).stdout).toMatch(
    /2 +ann@home.test +Webhook \(ann.test\).*all services\n1 +ann@home.test +mail .* de +Fax/,
  );
  const file = tempFile('list.csv', 'email,services\nann@home.test,Phone\n');
  expect((await local('import', file, '--dry-run', '--update')).stdout).toMatch(
    /^Nothing is changed yet.*would change the services or the language of 1/,
  );
  expect((await command('remove', 'ann@home.test', '--at-request')).stdout).toBe('Erased subscriber 2, 1.\n');
  expect(bytesOf(app.database)).not.toMatch(/ann@home|ann\.test/);
  expect(await command('add', 'ann@home.test')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Only they can'),
  });
});

test('the command refuses a hook without its URL, and a service that the default page does not show', async () => {
  const app = await serve({
    page: { show: { targets: ['Shop'] } },
    targets: ['Shop', 'Cart'].map((name) => ({ name, type: 'manual' })),
  });
  const add = async (...args) =>
    (await run(['subscribers', 'add', 'ann@home.test', ...args, '-c', app.file])).stderr;
  expect(await add('--kind', 'slack')).toContain('is required for a hook');
  expect(await add('--service', 'Cart')).toContain('not a service of the page');
  expect(await add('--service', 'Shop')).toBe('');
});

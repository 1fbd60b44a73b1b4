import { expect, test } from 'vitest';
import { exportSubscribers } from '@/lib/domain/subscribers/export';
import { erase } from '@/lib/domain/subscribers/list';
import { requestSubscription } from '@/lib/domain/subscribers/signup';
import { importSubscribers } from '@/lib/routes/http/jobs';
import { PAGES, PAGES_CONFIG, severalPages } from '../../support/pages';

const everywhere = async (rig) =>
  Object.fromEntries(
    await Promise.all(Object.keys(PAGES).map(async (page) => [page, await rig.titles(page)])),
  );
const declare = (rig, target, more = {}) =>
  rig.call('POST /incidents', { title: 'Told', message: 'Text.', targets: { [target]: 'down' }, ...more });
const latest = (rig) => rig.api('incidents', undefined, '', 'admin').incidents[0];
const statusOn = async (rig, page) => (
  rig.refresh(),
  JSON.parse((await rig.get(page, '/api/v1/status')).text).status
);

test('one automatic incident is worded for each page, and ends on each when its own services are back', async () => {
  const rig = await severalPages();
  rig.failing(['Apple', 'Cellar'], 5);
  expect(await everywhere(rig)).toEqual({
    default: ['Apple outage'],
    bee: [],
    client: ['Cellar outage'],
    staff: ['Outage affecting Apple and Cellar'],
  });
  expect(await rig.arrived()).toEqual([
    'client Detected: Cellar outage',
    'default Detected: Apple outage',
    'staff Detected: Outage affecting Apple and Cellar',
  ]);
  expect(rig.last.map(({ text }) => /https:\S+(?=\/incidents)/.exec(text)[0]).sort()).toEqual([
    'https://staff.test',
    'https://status.test/client',
    'https://status.test/up',
  ]);

  rig.failing(['Cellar'], 7);
  expect(await rig.arrived()).toEqual(['default Resolved: Apple outage', 'staff Update: Cellar outage']);
  rig.failing([], 1);
  rig.failing(['Apple'], 5);
  expect(await rig.arrived()).toEqual([
    'client Resolved: Cellar outage',
    'default Detected: Apple outage',
    'staff Detected: Apple outage',
  ]);
  rig.failing([], 7);
  expect(await rig.arrived()).toEqual([
    'default Resolved: Apple outage',
    'staff Resolved: Outage affecting Apple and Cellar',
  ]);
});

test('an incident that names its pages shows only there, and so does its declared impact', async () => {
  const rig = await severalPages();
  rig.failing([]);
  const { id, shown_on } = await declare(rig, 'Common', { pages: ['staff'] });
  expect([shown_on, await rig.arrived()]).toEqual([['staff'], ['staff Investigating: Told']]);
  expect([await statusOn(rig, 'default'), await statusOn(rig, 'staff')]).toEqual(['up', 'down']);

  // A real outage is not swallowed by it.
  rig.failing(['Common'], 2);
  expect(await everywhere(rig)).toMatchObject({
    default: ['Common outage'],
    staff: ['Common outage', 'Told'],
  });
  await rig.call(`PATCH /incidents/${id}`, { pages: null });
  expect(await rig.titles('bee')).toEqual(['Common outage', 'Common outage']);
  await rig.call(`POST /incidents/${id}/publish`);
  expect(await rig.titles('bee')).toEqual(['Common outage', 'Told']);
  expect(await rig.call(`PATCH /incidents/${id}`, { pages: ['stuff'] })).toBe(
    '400 No page has the id "stuff". Did you mean "staff"?',
  );
});

test('a page that is named shows the text, though none of the services', async () => {
  const rig = await severalPages();
  const { id } = await declare(rig, 'Safe', { pages: ['bee'] });
  expect(JSON.parse((await rig.get('bee', `/api/v1/incidents/${id}`)).text)).toMatchObject({
    title: 'Told',
    targets: {},
    started_at: rig.in('0s'),
  });
  expect([await rig.arrived(), rig.last[0].text]).toEqual([
    ['bee [Hive] Investigating: Told'],
    expect.not.stringContaining('Safe'),
  ]);
});

test('a page that has only the title of an automatic incident shows its beginning and its end', async () => {
  const rig = await severalPages();
  rig.failing(['Apple'], 2);
  const { id } = latest(rig);
  await rig.call(`PATCH /incidents/${id}`, { pages: ['bee'], title: 'Told' });
  const onBee = async () => (
    rig.refresh(),
    JSON.parse((await rig.get('bee', `/api/v1/incidents/${id}`)).text)
  );
  expect(await onBee()).toMatchObject({ status: 'investigating', updates: [{ status: 'investigating' }] });
  rig.failing([], 2);
  expect(await onBee()).toMatchObject({ status: 'resolved', updates: [{ status: 'resolved' }, {}] });
});

test('who waits for the end of a service that works again gets it, also after that is split off', async () => {
  const rig = await severalPages();
  rig.failing(['Apple', 'Bread'], 2);
  rig.failing([], 7);
  const update = (id, status, more) =>
    rig.call(`POST /incidents/${id}/updates`, { status, message: '.', ...more });
  await update(latest(rig).id, 'investigating');
  await rig.arrived();
  const part = await update(latest(rig).id, 'identified', { about: ['Bread'], notify: false });
  await rig.arrived();
  await update(part.id, 'resolved');
  expect(await rig.arrived()).toContain('bee [Hive] Resolved: Bread outage');
});

test('words for staff reach no customer by a later outage, a takeover or a merge', async () => {
  const rig = await severalPages();
  rig.failing(['Safe'], 2);
  const { id } = latest(rig);
  await rig.call(`POST /incidents/${id}/updates`, { status: 'identified', message: 'The key leaked.' });
  rig.failing(['Safe', 'Apple', 'Cellar'], 2);
  const shared = latest(rig);
  expect(shared.targets).toEqual({ Apple: 'down', Cellar: 'down' });
  expect((await declare(rig, 'Cellar')).id).not.toBe(shared.id);
  await rig.call(`POST /incidents/${id}/merge`, { into: shared.id });
  const readOn = async (page) => (
    rig.refresh(),
    (await rig.get(page, `/api/v1/incidents/${shared.id}`)).text
  );
  expect(await readOn('staff')).toContain('The key leaked.');
  for (const page of ['default', 'client']) expect(await readOn(page)).not.toMatch(/leaked|Safe/);
  expect(await rig.titles('default')).toEqual(['Apple outage']);
});

test('an incident of a page that is removed stays hidden, and its subscribers get no mail', async () => {
  const rig = await severalPages();
  await declare(rig, 'Common', { pages: ['staff'] });
  requestSubscription(rig.store, 'new@home.test', null, rig.now, { page: 'staff' });
  rig.served.reload({ pages: [] });
  expect([await rig.titles('default'), await rig.arrived()]).toEqual([[], []]);
  expect(rig.log.lines).toContainEqual(
    expect.stringMatching(/^warn: .*no page with the id "staff".*no mail/),
  );
  rig.served.reload({ pages: PAGES_CONFIG.pages });
  expect(await rig.titles('staff')).toEqual(['Told']);
});

test('one address subscribes to two pages, and leaves one of them', async () => {
  const rig = await severalPages();
  for (const page of ['default', 'bee'])
    requestSubscription(rig.store, 'both@home.test', null, rig.now, { page });
  expect(await rig.arrived()).toEqual([
    'both Confirm your subscription',
    'both [Hive] Confirm your subscription',
  ]);
  const [ofBee, ofDefault] = rig.store.subscribers.list('both', 2);
  expect(
    (await rig.get('default', `/subscribe/confirm/${rig.store.signUps.of(ofBee.id)[0].token}`)).status,
  ).toBe(404);

  erase(rig.store, ofBee, 'owner', rig.now);
  const bytes = Buffer.from('email,services\nboth@home.test,Common');
  const admin = { credential: 'the test', role: 'admin', address: 'here' };
  const imported = (pageId) => importSubscribers(rig.adminService, admin, { bytes, pageId });
  expect([await imported('bee'), await imported('default'), await imported('client')]).toMatchObject([
    { left: 1 },
    { added: 1 },
    { faulty: 1 },
  ]);
  expect(
    [exportSubscribers(rig.store), exportSubscribers(rig.store, 'bee')].map((csv) =>
      csv.includes(ofDefault.email),
    ),
  ).toEqual([true, false]);
});

test("a page's report has its services, its incidents and its name", async () => {
  const rig = await severalPages();
  rig.failing([], 2);
  await declare(rig, 'Common', { pages: ['staff'] });
  rig.failing([], 2);
  const rows = async (query) =>
    JSON.parse((await rig.asAdmin(`/api/v1/report?${query}`)).text).targets.map(
      ({ id, down_seconds, incidents }) => `${id} ${down_seconds} ${incidents.length}`,
    );
  expect(await rows('page=bee')).toEqual(['Common 0 0', 'Berry 0 0', 'Bread 0 0']);
  expect([await rows('target=Common'), await rows('target=Common&public=true')]).toEqual([
    ['Common 120 1'],
    ['Common 0 0'],
  ]);
  expect((await rig.asAdmin('/api/v1/report?page=bee&format=html')).text).toContain('Hive');
});

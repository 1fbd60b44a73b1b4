// The console says what really happened, and asks before a form does something that may not be meant.
import { expect, test } from 'vitest';
import { composeMessage } from '@/lib/domain/alerts/message';
import { exportResponse } from '@/lib/routes/http/jobs';
import { ADMIN } from '../../support/command';
import { operatorOf } from '../../support/operator';
import { fake, hook, Rig } from '../../support/rig';

const TEMPLATES = [
  { name: 'cards', title: 'Cards fail', message: 'We are on it.', targets: { Pay: 'down' } },
  { name: 'slow', title: 'Slow', message: 'It is slow.', targets: { Shop: 'degraded' } },
];

async function shop() {
  const rig = new Rig({
    server: { admin: ADMIN, public_url: 'https://status.test/up' },
    incidents: { templates: TEMPLATES },
    notifier: { down_threshold: '1m', channels: [hook('chat')] },
    pages: [{ id: 'bee', public_url: 'https://bee.test' }],
    targets: [fake('Database'), fake('Shop', { depends_on: 'Database' }), fake('Pay')],
  });
  const operator = await operatorOf(rig);
  const noticeAfter = async (...form) => {
    const { location } = await operator.press(...form);
    return (await operator.open(location.replace('/up', ''))).done;
  };
  return { rig, noticeAfter, ...operator };
}

test('a template fills in only what was not typed, and puts its services first', async () => {
  const { press } = await shop();
  const typed = { form: 'declare', title: 'My title', message: '', 'impact:Database': 'down' };
  const first = await press('/admin/incidents/new?template=cards', 'template', typed);
  expect(first.form.formValues).toMatchObject({
    title: ['My title'],
    message: ['We are on it.'],
    'impact:Pay': ['down'],
  });
  expect(first.content.choices.targets.map(({ id }) => id)).toEqual(['Database', 'Pay', 'Shop']);
  const { csrf, ...sent } = first.form.formValues;
  const second = await press('/admin/incidents/new?template=slow', 'template', sent);
  expect(second.form.formValues).toMatchObject({
    title: ['My title'],
    message: ['It is slow.'],
    'impact:Database': ['down'],
    'impact:Pay': ['none'],
    'impact:Shop': ['degraded'],
  });
});

test('a typing error in a weekly window is corrected in one window or in all, and the page lists one series', async () => {
  const { rig, press } = await shop();
  const { id } = await rig.call('POST /maintenance', {
    title: 'Bakup',
    schedule: '0 3 * * SUN',
    duration: '1h',
  });
  const titles = () => new Set(rig.store.maintenance.since(rig.now).map(({ title }) => title));
  await press(`/admin/maintenance/${id}`, 'save', { title: 'Backup', all: 'on', scope: 'one' });
  expect(titles()).toEqual(new Set(['Backup', 'Bakup']));
  expect(JSON.stringify(rig.home()).match(/Bac?kup/g)).toEqual(['Backup']);
  await press(`/admin/maintenance/${id}`, 'save', { title: 'Backups', all: 'on', scope: 'series' });
  rig.wait('100d');
  rig.syncMaintenance();
  expect(titles()).toEqual(new Set(['Backups']));
  expect(JSON.stringify(rig.home())).toContain('Backups');
  expect(await rig.call(`PATCH /maintenance/${id}`, { series: true, extend_by: '1h' })).toMatch(
    /^400 .*only for one window/,
  );
});

test('a window in the past, or without its dependants, is asked about first', async () => {
  const { rig, press } = await shop();
  const plan = (fields) =>
    press('/admin/maintenance/new', 'post', { title: 'Work', duration: '1h', ...fields });
  const form = { starts_at: '2025-03-11T02:00', targets: ['Database'] };
  const { question } = await plan(form);
  expect(question.points.map(({ text }) => text)).toEqual([
    expect.stringContaining('starts in the past'),
    expect.stringContaining('are not in the window: Shop'),
  ]);
  expect(rig.store.maintenance.since(0)).toEqual([]);
  const confirmed = question.points.map(({ id }) => id);
  expect((await plan({ ...form, starts_at: '2024-03-11T02:00', confirmed })).question).not.toBeNull();
  expect(
    (await plan({ ...form, confirmed, targets: ['Database', ...question.alternative.adds.targets] })).status,
  ).toBe(303);
  expect(rig.store.maintenance.since(0)[0].targetKeys).toHaveLength(2);
  expect((await plan({ starts_at: '2026-04-01T02:00', all: 'on', targets: ['Pay'] })).error).toContain(
    'All services',
  );
});

test('pausing a failing target, and posting on a false alarm, say what happened, and only once', async () => {
  const { rig, noticeAfter, open, press } = await shop();
  rig.feed('Pay', 'xxx');
  const { question } = await press('/admin', 'pause', { id: 'Pay' });
  expect(rig.status('Pay')).toBe('down');
  expect(await noticeAfter('/admin', 'pause', { id: 'Pay', confirmed: question.points[0].id })).toMatchObject(
    {
      like: 'degraded',
      text: expect.stringContaining('its outage is closed without a recovery'),
    },
  );
  expect((await open('/admin?done=saved')).done).toBeNull();
  expect(await noticeAfter('/admin', 'pause', { id: 'Shop' })).toEqual({ like: 'up', text: 'Saved.' });

  const [{ id }] = rig.api('incidents').incidents;
  await rig.call(`PATCH /incidents/${id}`, { false_alarm: true });
  const update = { status: 'postmortem', message: 'It was nothing.' };
  expect((await noticeAfter(`/admin/incidents/${id}`, 'post', update)).text).toContain('no visitor sees it');
});

test('the incident of a removed target still opens', async () => {
  const { rig, open } = await shop();
  rig.feed('Pay', 'xxxuu');
  const [{ id }] = rig.api('incidents').incidents;
  rig.configure({ incidents: {}, targets: [fake('Database')] });
  const { open: openAgain } = await operatorOf(rig);
  expect((await open('/admin/incidents/999')).status).toBe(404);
  expect((await openAgain(`/admin/incidents/${id}`)).content.affected).toBe('Pay (removed)');
});

test("a DOWN leads to the target in the console, and a RECOVERY and a webhook's link to the page", async () => {
  const { rig } = await shop();
  rig.feed('Pay', 'xxxuu');
  const [down, recovery] = rig.store.outbox
    .pending()
    .map(({ facts }) => composeMessage([{ facts, affected: [] }], rig.config));
  expect(down.link).toBe('https://status.test/up/admin/targets/Pay');
  expect(down.event.data).toMatchObject({
    link: 'https://status.test/up/service/Pay',
    console_link: down.link,
  });
  expect(recovery.link).toBe('https://status.test/up/service/Pay');
});

test('an export is named after its page, and an import that adds nobody is not green', async () => {
  const { rig, noticeAfter, press } = await shop();
  const { variants } = await exportResponse(rig.adminService, 'bee');
  expect(JSON.stringify(variants.identity.headers)).toContain('subscribers-bee.csv');

  const importing = async () => {
    const { location } = await press('/admin/subscribers?page=bee', 'upload', {
      file: btoa('ann@home.test'),
    });
    const upload = new URL(location, 'http://host').searchParams.get('upload');
    return (await noticeAfter('/admin/subscribers?page=bee', 'import', { upload })).like;
  };
  expect(await importing()).toBe('up');
  expect(await importing()).toBe('degraded');
  expect(rig.store.subscribers.count(true, 'bee')).toBe(1);
});

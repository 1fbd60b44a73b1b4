import { expect, test } from 'vitest';
import { scheduleInWords } from '@/lib/base/i18n/schedules';
import { englishTranslator } from '@/lib/base/i18n/translator';
import { shopWithSubscribers } from '../../support/customers';

async function shop() {
  const rig = await shopWithSubscribers();
  for (const [name, ...ids] of [
    ['web', 'Web'],
    ['pay', 'Pay'],
  ])
    rig.add(name, ...ids);
  const after = (length) => (rig.wait(length), rig.syncMaintenance(), rig.arrived());
  const plan = (more) =>
    rig.call('POST /maintenance', {
      title: 'Move',
      targets: ['Web'],
      starts_at: rig.in('0s'),
      duration: '1h',
      ...more,
    });
  return { rig, after, plan };
}

test('subscribers hear of a plan, a start, an extension and an end, in one thread', async () => {
  const { rig, after, plan } = await shop();
  await plan({ starts_at: rig.in('2h') });
  expect(await after('0s')).toEqual(['web Planned maintenance: Move']);
  const [first] = rig.last;
  expect(await after('2h')).toEqual(['web Maintenance under way: Move']);
  expect(await rig.call('PATCH /maintenance/1', { extend_by: '30m' })).toMatchObject({
    ends_at: rig.in('90m'),
  });
  expect(await after('1h')).toEqual(['web Maintenance extended: Move']);
  expect([rig.last[0].text, rig.status('Web'), rig.home().windows.length]).toEqual([
    expect.stringMatching(
      /When: Tue,? 10 Mar 2026, 14:00\s?–\s?15:30 UTC\nIn place of: Tue,? 10 Mar 2026, 14:00\s?–\s?15:00 UTC/,
    ),
    'maintenance',
    1,
  ]);
  await rig.call('PATCH /maintenance/1', { title: 'Big move', message: 'New words.' });
  rig.restart();
  expect([await after('0s'), await after('30m'), rig.last[0].inReplyTo, await after('1h')]).toEqual([
    [],
    ['web Maintenance completed: Big move'],
    first.messageId,
    [],
  ]);
});

test('one that starts now is not planned, and one that is entered afterwards mails nobody', async () => {
  const { rig, after, plan } = await shop();
  await plan({ starts_at: rig.in('-3h') });
  await plan();
  expect(await after('0s')).toEqual(['web Maintenance under way: Move']);
  await rig.call('DELETE /maintenance/2');
  expect(await after('1s')).toEqual(['web Cancelled maintenance: Move']);
});

test('those dropped from a running window hear so, and its past stays as it was', async () => {
  const { rig, after, plan } = await shop();
  await plan();
  await after('20m');
  await rig.call('PATCH /maintenance/1', { targets: ['Pay'] });
  expect(await after('10m')).toEqual(['pay Maintenance under way: Move', 'web Maintenance changed: Move']);
  expect([await after('1h'), rig.minutes('Web'), rig.minutes('Pay')]).toEqual([
    ['pay Maintenance completed: Move'],
    { maintenance: 20 },
    { maintenance: 40 },
  ]);
});

test('mail that waited says how the window stands now, once', async () => {
  const { rig, after, plan } = await shop();
  await plan({ starts_at: rig.in('1h') });
  rig.wait('1h');
  rig.syncMaintenance();
  await rig.call('PATCH /maintenance/1', { extend_by: '1h' });
  expect(await after('0s')).toEqual(['web Maintenance under way: Move']);
  expect(rig.last[0].text).toContain('13:00–15:00');
});

test('whoever heard of a window hears of its changes and its end, even after notify is turned off', async () => {
  const { rig, after, plan } = await shop();
  await plan();
  await after('0s');
  await rig.call('PATCH /maintenance/1', { notify: false, extend_by: '30m' });
  expect([await after('0s'), await after('90m')]).toEqual([
    ['web Maintenance extended: Move'],
    ['web Maintenance completed: Move'],
  ]);
});

test.each([
  ['a schedule', { schedule: '0 12 * * *', duration: '20m' }],
  ['one time', { starts_at: '2026-03-10 12:00', duration: '20m' }],
])(
  "a window from the config for %s can be extended, and the edit outlasts reloads and its rule's own end",
  async (_, when) => {
    const { rig, after } = await shop();
    rig.configure({ maintenance: [{ title: 'Patching', targets: ['Web'], ...when }] });
    await rig.call('PATCH /maintenance/1', { extend_by: '30m', title: 'Long patching' });
    for (const length of ['10m', '20m', '1h']) await after(length).then(() => rig.restart());
    expect([
      rig.minutes('Web'),
      rig.api('maintenance').maintenance.filter(({ status }) => status === 'completed'),
    ]).toMatchObject([{ maintenance: 50 }, [{ id: 1, title: 'Long patching' }]]);
  },
);

test.each([
  [{}, /^400 Give/],
  [{ ends_at: '2026-03-10T11:00:00Z' }, /^400 "ends_at" must be after the start/],
  [{ extend_by: '40d' }, /^400 .*at most 31 days/],
  [{ extend_by: '1h', ends_at: '2026-03-10T15:00:00Z' }, /^400 .*Keep one of the two/],
  [{ targets: ['Wep'] }, /^400 .*Did you mean "Web"/],
])('the edit %j is refused whole', async (body, refusal) => {
  const { rig, plan } = await shop();
  const before = await plan();
  expect([await rig.call('PATCH /maintenance/1', body), rig.api('window', '1', '', 'admin')]).toEqual([
    expect.stringMatching(refusal),
    before,
  ]);
});

test.each([
  ['55 2 * * SUN', 'Repeats every Sunday at 02:55'],
  ['0 3 * * 1,4', 'Repeats every Monday and Thursday at 03:00'],
  ['5 4 * * *', 'Repeats every day at 04:05'],
  ['0 2 1 * *', 'Repeats: at 02:00, on day 1 of the month'],
  ['0 22 * * MON-FRI', 'Repeats: at 22:00, Monday through Friday'],
  ['@monthly', 'Repeats: at 00:00, on day 1 of the month'],
])('the schedule %s reads as words', (schedule, words) => {
  const t = englishTranslator();
  expect(t.text(scheduleInWords(t, schedule, 'Europe/Berlin'))).toBe(`${words} (Europe/Berlin).`);
});

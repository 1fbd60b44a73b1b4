import { describe, expect, test } from 'vitest';
import { problemsOf } from '../../support/files';
import { fake, hook, Rig } from '../../support/rig';

function shop(more = {}, start = undefined) {
  const notifier = { down_threshold: '3m', channels: [hook('ops')] };
  return new Rig(
    { scheduler: { interval: '1m', recheck: '1m' }, notifier, targets: [fake('Web'), fake('Pay')], ...more },
    start,
  );
}

const plan = (rig, from, duration, more = {}) =>
  rig.call('POST /maintenance', {
    title: 'Work',
    targets: ['Web'],
    starts_at: rig.in(from),
    duration,
    ...more,
  });
const windows = (rig) => rig.api('maintenance', undefined, 'limit=100').maintenance.reverse();
const incidents = (rig) => rig.api('incidents').incidents;

test('a window is shown ahead, marks the bar, and is left out of uptime', async () => {
  const rig = shop();
  await plan(rig, '5m', '10m', { message: 'Back *soon*.' });
  expect(rig.home().windows).toMatchObject([
    { running: false, affected: 'Affects Web.', html: '<p>Back <em>soon</em>.</p>' },
  ]);
  rig.feed(['Web', 'Pay'], 'uuuuu');
  rig.feed('Web', 'xxxxx');
  expect([rig.home().frame.headline, rig.home().windows[0].running]).toEqual([
    'Web is under maintenance',
    true,
  ]);
  rig.feed('Web', 'xxuuuuuuuu');
  expect([rig.minutes('Web'), rig.today('Web').uptime]).toEqual([{ up: 10, maintenance: 10 }, 100]);
  expect([
    rig.home().groups[0].services[0].days.at(-1),
    rig.home().windows,
    incidents(rig),
    rig.due(),
  ]).toEqual(['m', [], [], []]);
});

describe('alerts (A7)', () => {
  test.each([
    ['recovers inside it', 'xxuuuuuuuu'],
    ['is still down after it', 'xxxxxxxxxu'],
  ])('a target that is down before a window and %s gets one DOWN and one RECOVERY', async (_, results) => {
    const rig = shop();
    rig.feed('Web', 'uxxxx');
    await plan(rig, '0s', '5m');
    rig.feed('Web', results);
    expect([rig.due(), incidents(rig).length]).toEqual([['down Web', 'recovery Web'], 1]);
  });

  test('an outage that outlasts its window opens an incident, and counts, from the end', async () => {
    const rig = shop();
    const { ends_at } = await plan(rig, '1m', '10m');
    rig.feed('Web', `u${'x'.repeat(10)}`);
    rig.restart();
    expect(incidents(rig)).toEqual([]);
    rig.feed('Web', 'xxx');
    expect([incidents(rig)[0].started_at, rig.due()]).toEqual([ends_at, ['overrun Web']]);
    rig.feed('Web', 'xu');
    expect([rig.due(), rig.minutes('Web')]).toEqual([
      ['overrun Web', 'down Web', 'recovery Web'],
      { up: 2, maintenance: 10, down: 4 },
    ]);
  });

  test('a failure inside the window says nothing of the time after it, and is checked as the window ends', async () => {
    const rig = shop({ notifier: { down_threshold: '0s', channels: [hook('ops')] } });
    await plan(rig, '1m', '270s');
    rig.feed('Web', 'uxxxxx');
    expect([rig.status('Web'), rig.syncMaintenance().toCheck]).toEqual(['unknown', [rig.watched[0].key]]);
    rig.feed('Web', 'u');
    expect([rig.today('Web').uptime, incidents(rig), rig.due()]).toEqual([100, [], []]);
  });

  test('downtime before and after a window adds up, and a cause under maintenance holds nobody', async () => {
    const rig = shop({ targets: [fake('Web'), fake('Pay', { depends_on: ['Web'] })] });
    await plan(rig, '3m', '10m');
    rig.feed(['Web', 'Pay'], `u${'x'.repeat(13)}`);
    expect(rig.due()).toEqual(['down Pay', 'overrun Web']);
    rig.feed('Web', 'x');
    expect(rig.due()).toEqual(['down Pay', 'overrun Web', 'down Web']);
  });
});

test('a window can be cancelled, ended early and removed from history, and a repeated request does no more', async () => {
  const rig = shop();
  const [later, now] = [await plan(rig, '1h', '1h'), await plan(rig, '0s', '1h')];
  rig.feed('Web', 'uuuuu');
  expect((await rig.call(`DELETE /maintenance/${later.id}`)).status).toBe('cancelled');
  for (const results of ['uu', 'uuu']) {
    expect((await rig.call(`DELETE /maintenance/${now.id}`)).status).toBe('completed');
    rig.feed('Web', results);
  }
  expect([rig.status('Web'), rig.minutes('Web'), windows(rig).length]).toEqual([
    'up',
    { maintenance: 5, up: 5 },
    1,
  ]);
  await rig.call(`DELETE /maintenance/${now.id}?erase=true`);
  expect([rig.minutes('Web'), windows(rig)]).toEqual([{ up: 10 }, []]);
});

describe('a schedule (T8)', () => {
  const weekly = { title: 'Patching', schedule: '55 2 * * SUN', duration: '20m' };
  const page = { timezone: 'Europe/Berlin' };
  const starts = (rig) => windows(rig).map(({ starts_at }) => starts_at.slice(5, 16));

  test.each([
    ['2026-03-20T00:00:00Z', ['03-22T01:55', '03-29T01:00', '04-05T00:55']],
    ['2026-10-16T00:00:00Z', ['10-18T00:55', '10-25T00:55', '11-01T01:55']],
    ['2026-03-29T01:10:00Z', ['03-29T01:00', '04-05T00:55', '04-12T00:55']],
    ['2026-10-25T01:20:00Z', ['11-01T01:55', '11-08T01:55', '11-15T01:55']],
  ])('keeps its local time across daylight saving, once a week, from %s', (start, expected) => {
    expect(starts(shop({ page, maintenance: [weekly] }, start)).slice(0, 3)).toEqual(expected);
  });

  test('leaves past windows as they were when its rule is edited or removed', () => {
    const rig = shop({ page, maintenance: [weekly] });
    rig.wait('14d');
    const past = windows(rig).slice(0, 2);
    rig.configure({ maintenance: [{ ...weekly, title: 'Other', schedule: '0 4 * * MON', duration: '1h' }] });
    expect(starts(rig).slice(0, 4)).toEqual(['03-15T01:55', '03-22T01:55', '03-30T02:00', '04-06T02:00']);
    rig.configure({ maintenance: [] });
    expect(windows(rig)).toEqual(past);
  });

  test('from the API goes on for ever, skips what is cancelled, and can be stopped', async () => {
    const rig = shop({ page });
    const first = await rig.call('POST /maintenance', weekly);
    await rig.call(`DELETE /maintenance/${first.id}`);
    rig.restart();
    expect([starts(rig)[0], rig.home().windows.length]).toEqual(['03-22T01:55', 1]);
    rig.wait('200d');
    rig.syncMaintenance();
    const [next] = rig.home().windows;
    expect(new Date(next.from).toISOString()).toBe('2026-09-27T00:55:00.000Z');
    await rig.call(`DELETE /maintenance/${next.id}?series=true`);
    rig.restart();
    expect(rig.home().windows).toEqual([]);
  });
});

describe('a window in the config', () => {
  const once = {
    title: 'Move',
    targets: ['Web'],
    starts_at: '2026-03-10 12:00',
    ends_at: '2026-03-10 13:00',
  };

  test('stays ended after a reload, and keeps its past when the entry is reused', async () => {
    const rig = shop({ maintenance: [once] });
    rig.wait('10m');
    await rig.call('DELETE /maintenance/1');
    rig.restart();
    expect(rig.status('Web')).toBe('unknown');
    rig.configure({ maintenance: [{ ...once, starts_at: '2026-03-17 12:00', ends_at: '2026-03-17 13:00' }] });
    expect([rig.minutes('Web'), windows(rig).map(({ status }) => status)]).toEqual([
      { maintenance: 10 },
      ['completed', 'scheduled'],
    ]);
  });

  test('can be prolonged, also just after its end, and ends when it is removed', () => {
    const rig = shop({ maintenance: [once] });
    rig.wait('61m');
    rig.configure({ maintenance: [{ ...once, ends_at: '2026-03-10T15:00+01:00' }] });
    rig.wait('9m');
    expect(rig.status('Web')).toBe('maintenance');
    rig.configure({ maintenance: [] });
    rig.wait('1h');
    expect([rig.minutes('Web'), windows(rig).length]).toEqual([{ maintenance: 70 }, 1]);
  });

  test('that changes its targets as it runs does so from then on', () => {
    const rig = shop({ maintenance: [once] });
    rig.feed(['Web', 'Pay'], 'uxxuu');
    rig.configure({ maintenance: [{ ...once, targets: ['Pay'] }] });
    rig.feed(['Web', 'Pay'], 'uuu');
    rig.restart();
    expect([rig.minutes('Web'), rig.minutes('Pay')]).toEqual([
      { maintenance: 5, up: 3 },
      { up: 3, down: 2, maintenance: 3 },
    ]);
  });

  test('for all targets does not colour the past of one that is added later, and one for private targets is private', () => {
    const maintenance = [
      { ...once, targets: undefined },
      { ...once, title: 'Secret', targets: ['Vault'] },
    ];
    const targets = [fake('Web'), fake('Vault', { public: false })];
    const rig = shop({ maintenance, targets });
    rig.wait('2h');
    rig.configure({ targets: [...targets, fake('New')] });
    expect([rig.minutes('Web'), rig.minutes('New')]).toEqual([{ maintenance: 60 }, {}]);
    expect([windows(rig).map(({ title }) => title), rig.api('window', '2').error.code]).toEqual([
      ['Move'],
      'not_found',
    ]);
  });

  test.each([
    [{ targets: ['Wep'] }, /targets: no target has the id "Wep". Did you mean "Web"/],
    [{ ends_at: '2026-03-10 11:00' }, /ends_at: must be after the start/],
    [{ ends_at: '2026-04-10 12:01' }, /ends_at: must be at most 31 days/],
    [{ ends_at: undefined }, /ends_at: is required, unless there is a duration/],
    [{ starts_at: '2026-02-30 12:00' }, /starts_at: must be a date and a time/],
    [{ schedule: '0 2 * * *' }, /schedule: replaces the start and the end/],
    [
      { starts_at: undefined, ends_at: undefined, schedule: '* 2 * * *', duration: '1h' },
      /schedule: comes again after 1 min/,
    ],
    [
      { starts_at: undefined, ends_at: undefined, schedule: '02:55', duration: '1h' },
      /schedule: is not a cron expression/,
    ],
    [
      { starts_at: undefined, ends_at: undefined, schedule: '0 0 30 2 *', duration: '1h' },
      /schedule: names a day that never comes/,
    ],
  ])('that is wrong gets an error with its line (%#)', (wrong, problem) => {
    expect(problemsOf({ maintenance: [{ ...once, ...wrong }], targets: [fake('Web')] })[0]).toMatch(
      new RegExp(`^config.yaml:\\d+:\\d+: maintenance\\[0\\].${problem.source}`),
    );
  });
});

test('the API takes 200 windows ahead and no more', async () => {
  const rig = shop();
  for (let count = 0; count < 199; count++) await plan(rig, `${count}h`, '1m');
  expect([(await plan(rig, '1d', '1m')).id, await plan(rig, '1d', '1m')]).toEqual([
    200,
    expect.stringMatching(/^409 There are 200/),
  ]);
});

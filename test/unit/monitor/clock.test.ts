import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { parseDuration } from '@/lib/base/core/duration';
import { ClockWatch } from '@/lib/threads/worker/clock-watch';
import { purge } from '@/lib/threads/worker/housekeeping';
import { fake, hook, Rig } from '../../support/rig';

/** A rig with an outage, an incident and a weekly window behind it. `run` lets time pass that the worker sees. */
function watched(more = {}) {
  const maintenance = [{ title: 'Weekly', schedule: '0 2 * * 0', duration: '1h' }];
  const rig = new Rig({ storage: { history: '100d' }, maintenance, targets: [fake('A')], ...more });
  const notices = [];
  let monotonicNow = 0;
  let watch;
  const start = () => {
    watch = new ClockWatch(
      rig.store,
      rig.log,
      ({ reason }) => notices.push(reason),
      () => monotonicNow,
    );
    watch.tick(rig.now);
    rig.configure({});
  };
  const run = (length) => {
    rig.wait(length);
    monotonicNow += parseDuration(length);
    watch.tick(rig.now);
  };
  start();
  rig.feed('A', 'uxxu');
  run('1m');
  return Object.assign(rig, {
    notices,
    run,
    startAt: (at) => ((rig.now = at), start()),
    purge: () => purge(rig.store, rig.config, rig.now),
    incidents: () => rig.api('incidents').incidents,
    windows: () =>
      rig.api('maintenance').maintenance.map(({ status, starts_at }) => `${status} ${starts_at}`),
  });
}

test.each([
  ['ahead', '2036-03-10T12:00:00Z'],
  ['back', '2001-01-01T00:00:00Z'],
])(
  'a start with the clock years %s deletes and cancels nothing, and gives one NOTICE',
  async (direction, wrong) => {
    const rig = watched();
    const [right, planned] = [rig.now, rig.windows()];
    for (let starts = 0; starts < 2; starts++) {
      rig.startAt(Date.parse(wrong) + starts * 600_000);
      rig.feed('A', 'uu');
      await rig.purge();
    }
    rig.startAt(right + 1_800_000);
    rig.feed('A', 'uxxxu');
    expect(rig.notices).toEqual([expect.stringContaining(direction)]);
    expect(rig.incidents()).toHaveLength(2);
    expect(rig.minutes('A').down).toBe(5);
    expect(rig.windows().filter((each) => each.includes(' 2026-'))).toEqual(planned);
    expect(rig.windows().join()).not.toContain(' 2036-');
  },
);

test('an alert from while the clock was ahead is sent with the right date, once it is back', () => {
  const rig = watched({
    notifier: { channels: [hook('ops')] },
  });
  const right = rig.now;
  rig.startAt(Date.parse('2036-03-10T12:00:00Z'));
  rig.feed('A', `u${'x'.repeat(10)}u`);
  rig.startAt(right + 1_800_000);
  const database = new Database(rig.path);
  const facts = database.prepare('SELECT facts FROM alerts').pluck().all().join();
  database.close();
  const years = facts.match(/\d{13}/g).map((time) => new Date(Number(time)).getUTCFullYear());
  expect([facts.includes('"ended"'), new Set(years)]).toEqual([true, new Set([2026])]);
});

test('a mute from while the clock was ahead lasts as long as was asked, once it is back', async () => {
  const rig = watched();
  const isMuted = () => rig.api('target', 'A', '', 'admin').muted;
  const right = rig.now;
  rig.startAt(Date.parse('2036-03-10T12:00:00Z'));
  await rig.call('POST /targets/A/mute', { duration: '2h' });
  rig.run('1m');
  rig.startAt(right + 1_800_000);
  expect(isMuted()).toBe(true);
  rig.run('2h');
  expect(isMuted()).toBe(false);
});

test('after a long stop, what is too old is deleted once the clock has held for 30 days', async () => {
  const rig = watched();
  rig.startAt(rig.now + parseDuration('200d'));
  rig.run('29d');
  await rig.purge();
  expect(rig.incidents()).toHaveLength(1);
  rig.run('1d');
  await rig.purge();
  expect(rig.incidents()).toHaveLength(0);
  expect(rig.notices).toEqual([
    expect.stringContaining('If statuspage was stopped for that long, all is well.'),
  ]);
});

test('a stop of a week gives no NOTICE', () => {
  const rig = watched();
  rig.startAt(rig.now + parseDuration('7d'));
  expect(rig.notices).toEqual([]);
});

test.each(['1970-01-01T00:00:01Z', '2016-01-01T00:00:00Z', '2036-01-01T00:00:00Z'])(
  'what happens while the clock says %s shows at once, and gets the right date later',
  async (wrong) => {
    const rig = watched({ targets: [fake('A'), fake('B'), fake('C')] });
    await rig.call('POST /incidents', { title: 'Before', message: 'So.', targets: { C: 'degraded' } });
    const right = rig.now;
    rig.startAt(Date.parse(wrong));
    rig.feed(['A', 'B', 'C'], 'uu');
    await rig.call('POST /incidents', { title: 'During', message: 'So.', targets: { B: 'down' } });
    rig.feed('A', 'xxxx');
    expect(['A', 'B', 'C'].map((id) => rig.status(id))).toEqual(['down', 'down', 'degraded']);

    rig.run('0s');
    rig.startAt(right + 1_800_000);
    rig.feed('A', 'xxuu');
    const starts = rig.incidents().map(({ started_at }) => started_at.slice(0, 13));
    expect(starts).toEqual(Array(4).fill('2026-03-10T12'));
    expect(rig.minutes('A').down).toBe(2 + 4 + 2);
    expect(rig.minutes('B').down).toBe(4 + 4);
  },
);

test('a clock that went back into our own history moves none of it', () => {
  const rig = watched();
  rig.run('2d');
  rig.feed('A', 'uxxu');
  const second = rig.now;
  rig.run('3d');
  const [right, before] = [rig.now, rig.incidents()];
  rig.startAt(second);
  rig.startAt(right + 60_000);
  expect(rig.incidents()).toEqual(before);
});

test('an incident is stale after the time that we have seen pass, and not by a jump of the clock', async () => {
  const rig = watched({ notifier: { channels: [hook('ops')] } });
  await rig.call('POST /incidents', { title: 'Slow', message: 'So.', targets: { A: 'degraded' } });
  rig.run('1h');
  rig.startAt(Date.parse('2036-03-10T12:00:00Z'));
  for (const length of ['0s', '179m', '2m']) {
    expect(rig.due()).toEqual([]);
    rig.run(length);
    rig.tick();
  }
  expect(rig.due()).toEqual(['stale "Slow"']);
});

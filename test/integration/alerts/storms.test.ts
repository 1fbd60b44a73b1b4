// Every setting is at its default, unless a test names it.
import Database from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { parseDuration } from '@/lib/base/core/duration';
import { fake, hook } from '../../support/rig';
import { simulate, simulateTime } from '../../support/simulation';

simulateTime();

const many = (count, more = {}) => Array.from({ length: count }, (_, index) => fake(`s${index}`, more));
const idsOf = (targets) => targets.map(({ id }) => id).sort();

/** Runs for `before`, cuts off what `isCut` says for `length`, and gives things time to settle. */
async function outage(world, { before = '7m', length, isCut = () => true, stillCut = () => false }) {
  await world.pass(before);
  world.mark().isCut = isCut;
  await world.pass(length);
  world.isCut = stillCut;
  await world.pass('8m');
  return world;
}

describe.each([
  [5, '7m', '25m'],
  [5, '9m13s', '26m11s'],
  [33, '5m47s', '22m5s'],
  [33, '8m29s', '23m26s'],
])('a router fails in front of %d targets, after %s and for %s', (count, before, length) => {
  test('one DOWN and one RECOVERY name them all, none early, and the first waits two minutes at most', async () => {
    const world = await outage(simulate({ targets: many(count) }), { before, length });
    expect(world.subjects()).toEqual([`DOWN: ${count} services`, `RECOVERY: ${count} services`]);
    const [down] = world.sent;
    const waits = down.targets.map(
      ({ started_at }) => down.at - (Date.parse(started_at) - world.markedAt) / 1000 - 300,
    );
    // A check that finds the threshold takes its ten seconds to time out.
    expect([Math.min(...waits) >= 0, Math.max(...waits) <= 10 + 120]).toEqual([true, true]);
  });

  test('with depends_on the router is the cause, and the page shows them all down', async () => {
    const world = simulate({ targets: [...many(count, { depends_on: 'Router' }), fake('Router')] });
    await outage(world, { before, length });
    expect(world.subjects()).toEqual(['DOWN: Router', 'RECOVERY: Router']);
    for (const { targets } of world.sent)
      expect(idsOf(targets[0].affected)).toEqual(
        many(count)
          .map(({ name }) => name)
          .sort(),
      );
    expect(Object.keys(world.api('incidents').incidents[0].targets)).toHaveLength(count + 1);
  });
});

test('a lone outage waits only group_wait, and so does its RECOVERY', async () => {
  const world = await outage(simulate({ targets: many(5) }), {
    length: '25m',
    isCut: (host) => host === 's0',
  });
  const [down, recovery] = world.sent;
  const after = (time) => (Date.parse(time) - world.markedAt) / 1000;
  expect(world.subjects()).toEqual(['DOWN: s0', 'RECOVERY: s0']);
  expect(Math.floor(down.at - after(down.targets[0].started_at))).toBe(300 + 10 + 10);
  expect(Math.floor(recovery.at - after(recovery.targets[0].ended_at))).toBe(10);
});

test('an outage that falls due much later is not waited for, and a RECOVERY waits for it one recheck only', async () => {
  const world = simulate({ targets: [fake('A'), fake('B', { down_threshold: '8m' })] });
  await outage(world, { length: '30m', stillCut: (host) => host === 'b' });
  const [a, , recovery] = world.sent;
  expect(world.subjects()).toEqual(['DOWN: A', 'DOWN: B', 'RECOVERY: A']);
  expect(Math.floor(a.at - (Date.parse(a.targets[0].started_at) - world.markedAt) / 1000)).toBe(320);
  expect(
    Math.round((recovery.at - (Date.parse(recovery.targets[0].ended_at) - world.markedAt) / 1000) / 10),
  ).toBe(4);
});

test('a flapping target brings the others forward at most once an interval, and never a cron schedule', async () => {
  const world = simulate({
    targets: [
      fake('Flappy', { interval: '30s' }),
      fake('Calm', { interval: '5m' }),
      fake('Nightly', { schedule: '0 3 * * *' }),
    ],
  });
  await world.pass('1m');
  world.mark().isCut = (host) => host === 'flappy' && Math.floor(Date.now() / 30_000) % 3 > 0;
  await world.pass('30m');
  const checks = (name) => world.checks.filter(({ host }) => host === name).length;
  expect([checks('calm') > 6, checks('calm') <= 12, checks('nightly')]).toEqual([true, true, 0]);
});

test('a target that still fails once the router is back gets its own DOWN, after a fresh confirmation', async () => {
  const targets = [
    fake('Router'),
    fake('Switch', { depends_on: 'Router' }),
    ...many(3, { depends_on: 'Switch' }),
  ];
  const world = await outage(simulate({ targets }), { length: '25m', stillCut: (host) => host === 's1' });
  expect(world.subjects()).toEqual(['DOWN: Router', 'RECOVERY: Router', 'DOWN: s1']);
  expect(idsOf(world.sent[0].targets[0].affected)).toEqual(['Switch', 's0', 's1', 's2']);
  for (const reason of [
    'named in the DOWN of what it depends on, or is a member of (Router)',
    'confirmed afresh',
    'Its DOWN is due',
  ]) {
    expect(world.log.lines).toContainEqual(
      expect.stringMatching(new RegExp(`s1 on ops.*${reason.replace(/[()]/g, '.')}`)),
    );
  }
});

test.each([
  ['down', () => true, ['DOWN: Router', 'RECOVERY: Router']],
  ['up', (host) => host !== 'router', ['DOWN: App', 'RECOVERY: App']],
])(
  'a cause that is checked only at night is checked before its dependant is announced, and found %s',
  async (_, isCut, subjects) => {
    const targets = [
      fake('Router', { schedule: '0 3 * * *' }),
      fake('App', { depends_on: 'Router', interval: '10s' }),
    ];
    const world = await outage(simulate({ notifier: { down_threshold: '0s' }, targets }), {
      length: '3m',
      isCut,
    });
    expect(world.subjects()).toEqual(subjects);
  },
);

test('chat is alerted at once and the pager after 30 minutes, and each gets a RECOVERY only for its DOWN', async () => {
  const channels = [
    hook('chat', { down_threshold: '0s' }),
    hook('pager', { down_threshold: '30m' }),
    hook('other'),
  ];
  const world = simulate({
    notifier: { channels },
    targets: [fake('A', { notify: ['chat', 'pager'], interval: '30s' })],
  });
  await outage(world, { length: '40m' });
  await outage(world, { before: '30m', length: '20m' });
  expect(
    world.sent.map(({ channel, subject, at }) => `${Math.floor(at / 120) * 2} ${channel} ${subject}`),
  ).toEqual([
    '0 chat DOWN: A',
    '30 pager DOWN: A',
    '40 chat RECOVERY: A',
    '40 pager RECOVERY: A',
    '0 chat DOWN: A',
    '20 chat RECOVERY: A',
  ]);
});

describe('with a canary', () => {
  const config = (more = {}) => ({
    scheduler: { canary: 'Outside' },
    notifier: { down_threshold: '0s' },
    targets: [fake('Outside', { public: false }), ...many(8, { interval: '1m', ...more })],
  });

  test.each([2, 1])(
    'losing our uplink for three minutes is no data and one NOTICE, with down_after_failures %d',
    async (down_after_failures) => {
      const world = simulate(config({ down_after_failures }));
      await world.pass('7m');
      world.mark().isCut = () => true;
      await world.pass('2m');
      expect(world.api('status').counts).toMatchObject({ unknown: 8 });
      await outage(world, { before: '0s', length: '1m' });
      expect(world.subjects()).toEqual([
        expect.stringMatching(
          /^NOTICE: The canary Outside failed, so we were blind for (2 min \d+ s|3 min.*)$/,
        ),
      ]);
      expect(world.api('incidents').incidents).toEqual([]);
      expect(world.api('status').targets).toMatchObject(
        Array(8).fill({ status: 'up', uptime: { '24h': 100 } }),
      );
      expect(world.api('days', 's0').days.at(-1).unknown_seconds - 12 * 3600).toBeGreaterThan(100);
    },
  );

  test("the loss ends when another target's check shows it, not at the canary's own next one", async () => {
    const world = simulate({
      ...config({ interval: '2s', timeout: '1s' }),
      scheduler: { canary: 'Outside', recheck: '5m', check_timeout: '1s', down_after_failures: 1 },
    });
    await outage(world, { before: '20s', length: '40s' });
    expect(world.subjects()).toEqual([expect.stringMatching(/blind for (3[789]|4[012]) s$/)]);
  });

  test('while it passes, an outage is announced as usual', async () => {
    const world = await outage(simulate(config()), { length: '5m', isCut: (host) => host === 's0' });
    expect(world.subjects()).toEqual(['DOWN: s0', 'RECOVERY: s0']);
  });

  test('one that stays dead is reported, since it hides every outage', async () => {
    const isCut = (host) => host === 'outside';
    const world = await outage(simulate(config()), { length: '40m', isCut, stillCut: isCut });
    expect([world.subjects(), world.api('status').counts.up]).toEqual([
      ['NOTICE: The canary Outside keeps failing, so we are blind'],
      8,
    ]);
  });
});

test('a lock that only the sender meets holds up no alert, and is over as soon as it can write', async () => {
  const world = simulate({
    notifier: { down_threshold: '0s' },
    scheduler: { recheck: '5m', down_after_failures: 1 },
    targets: [fake('A')],
  });
  world.isCut = () => true;
  await world.pass('15s');
  const other = new Database(world.path).exec('BEGIN IMMEDIATE');
  await world.pass('10s');
  expect([world.healthy, world.subjects()]).toEqual([false, ['DOWN: A']]);
  other.close();
  await world.pass('3s');
  expect([world.healthy, world.subjects()]).toEqual([true, ['DOWN: A']]);
});

test.each([
  ['1s', '200ms'],
  ['1s', '10s'],
  ['3s', '1s'],
  ['10m', '10s'],
])(
  'forty targets that recover together share one RECOVERY, with recheck: %s and timeout: %s',
  async (recheck, timeout) => {
    const world = simulate({
      scheduler: { interval: recheck, recheck, check_timeout: timeout },
      notifier: { down_threshold: '0s', group_wait: '0s', group_interval: '0s' },
      targets: many(40),
    });
    const rounds = (count) => `${count * Math.max(parseDuration(recheck), parseDuration(timeout))}ms`;
    await world.pass(rounds(2.3));
    world.isCut = () => true;
    await world.pass(rounds(6.4));
    world.isCut = () => false;
    await world.pass(rounds(15));
    expect(world.subjects().filter((subject) => !subject.startsWith('DOWN'))).toEqual([
      'RECOVERY: 40 services',
    ]);
  },
);

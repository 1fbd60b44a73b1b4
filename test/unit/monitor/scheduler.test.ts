import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { CheckLimiter } from '@/checkers/limiter';
import { checkers } from '@/checkers/registry';
import { runCheck } from '@/checkers/run';
import { advance, NEW_TARGET } from '@/lib/base/core/state-machine';
import { Scheduler } from '@/lib/threads/worker/scheduler';
import { configOf } from '../../support/files';
import { fake } from '../../support/rig';

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const pass = vi.advanceTimersByTimeAsync;
const many = (count, prefix, more = {}) =>
  Array.from({ length: count }, (_, index) => fake(`${prefix}${index}`, more));
const distances = (times) => times.slice(1).map((time, index) => time - times[index]);

beforeEach(() => vi.useFakeTimers({ now: Date.parse('2026-03-10T12:00:30Z') }));
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

/** The scheduler with the real deadline and state machine. A host that starts with "hung" never answers. */
function start(targets, states = new Map(), slots = undefined) {
  const world = { failing: false, open: 0, mostOpen: 0, states, targetResults: [], waits: [] };
  const starts = new Map();
  const keys = new Map([...states.keys()].map((id, key) => [id, key]));
  vi.spyOn(checkers.tcp, 'probe').mockImplementation(async ({ addr }) => {
    if (addr.startsWith('hung')) await new Promise(() => undefined);
    if (world.failing) throw new Error('refused');
    return 'ok';
  });
  const scheduler = new Scheduler(
    (target) => {
      starts.set(target.id, [...world.startsOf(target.id), performance.now()]);
      world.mostOpen = Math.max(world.mostOpen, ++world.open);
      return runCheck(target).finally(() => world.open--);
    },
    ({ key, target, result }, waitMs) => {
      world.waits.push(Math.max(0, waitMs));
      world.targetResults.push(result);
      states.set(target.id, advance(states.get(target.id) ?? NEW_TARGET, result, target).state);
      scheduler.update(key, states.get(target.id));
    },
    slots,
  );
  world.startsOf = (id) => starts.get(id) ?? [];
  world.checkNow = (id) => scheduler.checkNow(keys.get(id));
  world.stats = () => scheduler.stats();
  world.configure = (next) =>
    scheduler.configure(
      configOf({ scheduler: { interval: '5m' }, targets: next }).targets.map((target) => {
        if (!keys.has(target.id)) keys.set(target.id, keys.size);
        return { key: keys.get(target.id), target, state: states.get(target.id) ?? NEW_TARGET };
      }),
    );
  world.configure(targets);
  return world;
}

test('new targets are checked promptly, then once an interval, spread over it', async () => {
  const targets = many(100, 't');
  const world = start(targets);
  await pass(1 * SECOND);
  expect(targets.filter(({ name }) => world.startsOf(name).length === 0)).toEqual([]);
  await pass(30 * MINUTE);
  for (const { name } of targets) {
    const [first, ...rest] = distances(world.startsOf(name));
    expect(first).toBeLessThanOrEqual(5 * MINUTE + 10);
    for (const distance of rest) expect(distance).toBeCloseTo(5 * MINUTE, -1);
  }
  const tenths = targets.map(({ name }) =>
    Math.floor((world.startsOf(name)[2] % (5 * MINUTE)) / (30 * SECOND)),
  );
  expect(new Set(tenths).size).toBe(10);
});

test('from its first failure until it is up again, a target is checked every recheck', async () => {
  const world = start([fake('A', { up_after_successes: 2 })]);
  world.failing = true;
  await pass(100 * SECOND);
  world.failing = false;
  await pass(20 * MINUTE);
  const seconds = distances(world.startsOf('A')).map((ms) => Math.round(ms / SECOND));
  expect([seconds.slice(0, 5), seconds.slice(6, 8)]).toEqual([
    [30, 30, 30, 30, 30],
    [300, 300],
  ]);
});

test('a check that never settles ends at its timeout, and runs of one target never overlap', async () => {
  const world = start([fake('hung', { interval: '1s', timeout: '5s' })]);
  await pass(21 * SECOND);
  expect([world.startsOf('hung').length, world.mostOpen]).toEqual([5, 1]);
  expect(world.targetResults[0]).toMatchObject({
    status: 'down',
    reason: expect.stringMatching(/Timed out/),
  });
});

test('more hung targets than slots stay bounded and do not delay a healthy one', async () => {
  const targets = [...many(160, 'hung', { interval: '10s', timeout: '20s' }), fake('A', { interval: '2s' })];
  const world = start(targets, new Map(), new CheckLimiter({ fresh: 8, open: 128, suspect: 64 }));
  await pass(45 * SECOND);
  const settled = world.startsOf('A').length;
  await pass(40 * SECOND);
  expect(world.mostOpen).toBe(128);
  expect(world.startsOf('A').length - settled).toBe(20);
  expect(world.startsOf('hung159').length).toBeGreaterThan(0);
});

test.each([5, -5])('a clock that steps by %d hours causes no burst and no pause', async (hours) => {
  const world = start([fake('A', { interval: '1m' })]);
  await pass(2 * MINUTE);
  vi.setSystemTime(Date.now() + hours * 60 * MINUTE);
  const before = world.startsOf('A').length;
  await pass(3 * MINUTE);
  expect(world.startsOf('A').length - before).toBe(3);
});

test('a reload keeps schedules, checks what is new or moved at once, and stops what is gone', async () => {
  const world = start([fake('Kept'), fake('Moved'), fake('Gone')]);
  await pass(11 * MINUTE);
  const counts = () => ['Kept', 'Moved', 'New', 'Gone'].map((id) => world.startsOf(id).length);
  const [kept, moved, , gone] = counts();
  world.configure([fake('Kept', { group: 'G' }), fake('Moved', { addr: 'other.test:1' }), fake('New')]);
  await pass(50);
  expect(counts()).toEqual([kept, moved + 1, 1, gone]);
  await pass(10 * MINUTE);
  expect(
    distances(world.startsOf('Kept'))
      .slice(1)
      .map((ms) => Math.round(ms / SECOND)),
  ).toEqual([300, 300, 300]);
  expect(counts()[3]).toBe(gone);
});

test('a longer interval starts only after the last result has been followed in time', async () => {
  const world = start([fake('A', { interval: '10s' })]);
  await pass(MINUTE);
  world.configure([fake('A', { interval: '1d' })]);
  const before = world.startsOf('A').length;
  await pass(10 * SECOND);
  expect(world.startsOf('A').length).toBe(before + 1);
});

test('a restart keeps the schedule, and after a long stop checks once', async () => {
  const first = start([fake('A')]);
  await pass(6 * MINUTE);
  first.configure([]);
  const second = start([fake('A')], first.states);
  await pass(5 * MINUTE);
  expect(second.startsOf('A')[0] - first.startsOf('A').at(-1)).toBeCloseTo(5 * MINUTE, -1);
  second.configure([]);
  await pass(300 * MINUTE);
  const third = start([fake('A')], first.states);
  await pass(SECOND);
  expect(third.startsOf('A')).toHaveLength(1);
});

test('a cron schedule runs in its zone, and its results speak until the next occurrence', async () => {
  const world = start([fake('A', { schedule: '0 18,19,23 * * *', timezone: 'Asia/Kathmandu' })]);
  await pass(2 * 60 * MINUTE);
  const clock = (at) => new Date(at).toISOString().slice(11, 19);
  expect(
    world.targetResults.map(({ at, validUntil, staleAt }) => [at, validUntil, staleAt].map(clock).join(' ')),
  ).toEqual(['12:00:30 12:15:00 13:15:10', '12:15:00 13:15:00 17:15:10', '13:15:00 17:15:00 12:15:10']);
});

test('lag is the wait for a slot and not for its own last run, and is forgotten after two minutes', async () => {
  const hung = (count) => many(count, 'hung', { interval: '1s', timeout: '5s' });
  const world = start(hung(1), new Map(), new CheckLimiter({ fresh: 1, open: 1, suspect: 1 }));
  await pass(20 * SECOND);
  expect(world.stats().lagMs).toBeLessThan(10);
  world.configure(hung(2));
  await pass(20 * SECOND);
  expect(world.stats().lagMs).toBeCloseTo(5 * SECOND, -2);
  world.configure([]);
  await pass(3 * MINUTE);
  expect(world.stats()).toEqual({
    lagMs: 0,
    checks: world.startsOf('hung0').length + world.startsOf('hung1').length,
  });
});

test('a schedule with both day fields runs on either, as it does for check-ins and maintenance', async () => {
  const day = new Date().getUTCDay();
  const world = start([fake('A', { schedule: `0 23 28 * ${day}`, timezone: 'UTC' })]);
  await vi.advanceTimersByTimeAsync(86_400_000);
  expect(world.startsOf('A')).toHaveLength(2);
});

test('a regular pass may wait to be stored, but not the first, one that was asked for, or a failure', async () => {
  const world = start([fake('A', { interval: '1m' })]);
  await pass(MINUTE + SECOND);
  world.checkNow('A');
  await pass(MINUTE);
  world.failing = true;
  await pass(MINUTE);
  expect(world.waits.slice(0, 5)).toEqual([0, 4000, 0, 4000, 0]);
});

import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { maxWaitMs, ResultBatch, steadyUntil } from '@/lib/threads/worker/result-batch';
import { validityOf } from '@/lib/threads/worker/scheduler';
import { fake, Rig } from '../../support/rig';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test.each([
  ['a pass after passes', 'uu', {}, 4000],
  ['a pass of a target that is checked often', 'uu', { interval: '2s' }, 1000],
  ['a pass that comes so late that the last is about to go stale', 'uu', { lateMs: 69_000 }, 500],
  ['a pass after a gap', 'uu', { lateMs: 80_000 }, 0],
  ['the first pass', '', {}, 0],
  ['a recovery', 'uxx', {}, 0],
  ['a pass soon after a failure', 'uxu', {}, 0],
  ['a pass after no data', 'u?', {}, 0],
  ['a pass with an event', 'uu', { findings: [{}] }, 0],
  ...['down', 'degraded', 'unknown'].map((status) => [`a result that is ${status}`, 'uu', { status }, 0]),
])('how long %s may wait to be stored', (_, letters, { interval = '1m', lateMs = 0, ...more }, waitMs) => {
  const rig = new Rig({ targets: [fake('A', { interval })] });
  const [{ key, target }] = rig.watched;
  rig.feed('A', letters, interval);
  const at = rig.now + lateMs;
  const result = { status: 'up', at, ...validityOf(target, at), ...more };
  expect(Math.max(0, maxWaitMs(result, steadyUntil(rig.store.targets.get(key).state), at))).toBe(waitMs);
});

function savingBatch() {
  const saved = [];
  const batch = new ResultBatch(() => batch.save((results) => saved.push(results.join())));
  return { batch, saved };
}

test('passes wait together, and a change takes them along at once, in order', () => {
  const { batch, saved } = savingBatch();
  for (const name of ['a', 'b']) {
    batch.add(name, 4000);
    vi.advanceTimersByTime(2000);
  }
  batch.add('c', 4000);
  batch.add('change', 0);
  vi.advanceTimersByTime(200);
  expect(saved).toEqual(['a,b', 'c,change']);
});

test('a full batch does not wait', () => {
  const { batch, saved } = savingBatch();
  for (let count = 0; count < 500; count++) batch.add('a', 4000);
  vi.advanceTimersByTime(1);
  expect(saved).toHaveLength(1);
});

test('results that could not be stored stay due, and new ones cause no further tries', () => {
  const { batch, saved } = savingBatch();
  batch.add('a', 4000);
  expect(() => batch.save(() => JSON.parse(''))).toThrow();
  batch.add('b', 0);
  vi.advanceTimersByTime(10_000);
  expect([batch.isDue, batch.results, saved]).toEqual([true, ['a', 'b'], []]);
});

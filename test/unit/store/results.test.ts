import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HOUR_MS, MINUTE_MS } from '@/lib/base/core/duration';
import { CHECK_STATUSES } from '@/lib/base/core/types';
import { decodeBlock, encodeBlock, MAX_BLOCK_BYTES, toBlocks } from '@/lib/data/store/result-block';
import { toSingleResult } from '@/lib/data/store/results';
import { purge } from '@/lib/threads/worker/housekeeping';
import { fake, Rig } from '../../support/rig';

const START = Date.parse('2026-03-10T12:00:00Z');
const ALWAYS = { from: 0, to: Number.MAX_SAFE_INTEGER };
const PASS = { status: 'up', reason: null, detail: null, value: null, latencies: null, isPolled: true };

const text = fc.oneof(fc.constantFrom(null, 'It refused.'), fc.string({ unit: 'binary', maxLength: 100 }));
const OUTCOME = fc.oneof(
  { weight: 6, arbitrary: fc.constant(PASS) },
  fc.record({
    status: fc.constantFrom(...CHECK_STATUSES),
    reason: text,
    detail: text,
    value: fc.constantFrom(null, 0, -1.5, 1e300, 0.1),
    latencies: fc.constantFrom(null, {}, { hub: 20, far: 80 }, { far: 7 }),
    isPolled: fc.boolean(),
  }),
);
const LATENCY = fc.oneof({ weight: 9, arbitrary: fc.nat(3000) }, fc.constant(2 ** 31));
/** No two at the same time, and the clock steps back now and then. */
const RESULTS = fc
  .array(
    fc.tuple(fc.oneof({ weight: 40, arbitrary: fc.nat(9) }, fc.constantFrom(-300, 1e5)), LATENCY, OUTCOME),
    {
      minLength: 100,
      maxLength: 400,
    },
  )
  .map((steps) => {
    let minute = 0;
    return steps.map(([minutes, latencyMs, outcome], index) => ({
      ...outcome,
      latencyMs,
      at: START + (minute += minutes) * MINUTE_MS + index,
    }));
  });

const byTime = (results) => results.toSorted((a, b) => a.at - b.at);
const passes = (results) =>
  results.filter(({ status, isPolled }) => isPolled && (status === 'up' || status === 'degraded'));
const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);

test('the bytes of a block never change', () => {
  const results = [
    { ...PASS, at: START, latencyMs: 20 },
    { ...PASS, at: START + 30_000, latencyMs: 200 },
    { ...PASS, at: START + 59_999, latencyMs: 21 },
    { ...PASS, at: START + 90_000, latencyMs: 3, status: 'down', reason: 'No.' },
    { ...PASS, at: START + 120_001, latencyMs: 3, status: 'down', reason: 'No.' },
  ];
  const changes = Buffer.from('{"status":"down","reason":"No."}').toString('hex');
  const stored = [
    '8098f2f99a67',
    '28',
    'e0d403',
    '9003',
    '01',
    '2a',
    '04',
    '07',
    '20',
    changes,
    '00',
    '06',
  ].join('');
  expect(encodeBlock(results).toString('hex')).toBe(stored);
  expect(decodeBlock(Buffer.from(stored, 'hex'))).toEqual(results);
});

test('blocks give back what was put in, and only a single result makes one too large', () => {
  fc.assert(
    fc.property(RESULTS, (results) => {
      const blocks = toBlocks(byTime(results)).map(({ bytes }) => [bytes.length, decodeBlock(bytes)]);
      expect(blocks.flatMap(([, decoded]) => decoded)).toEqual(byTime(results));
      expect(blocks.filter(([size, decoded]) => size > MAX_BLOCK_BYTES && decoded.length > 1)).toEqual([]);
    }),
    { seed: 20, numRuns: 30 },
  );
});

test('whether a result is in an open or a closed block shows in no query, also after a purge', async () => {
  await fc.assert(
    fc.asyncProperty(RESULTS, fc.nat(99), async (added, place) => {
      const rig = new Rig({ targets: [fake('A')] });
      const [{ key }, { results }, all] = [rig.watched[0], rig.store, byTime(added)];
      rig.store.write(() => added.forEach((result) => results.add(key, result)));
      const middle = all[Math.floor((all.length * place) / 100)].at;

      expect(results.during(key, ALWAYS)).toEqual(all);
      expect(results.during(key, { from: middle, to: middle + HOUR_MS })).toEqual(
        all.filter(({ at }) => at >= middle && at <= middle + HOUR_MS),
      );
      expect(results.before(key, middle, 90).map(({ at }) => at)).toEqual(
        all
          .flatMap(({ at }) => (at < middle ? at : []))
          .reverse()
          .slice(0, 90),
      );
      const expectHours = (stepMs) => {
        const steps = [...new Set(passes(all).map(({ at }) => at - (at % stepMs)))];
        expect(
          results
            .latency(key, ALWAYS, stepMs)
            .map(({ sketch, ...figures }) => [figures, sum([...sketch.values()])]),
        ).toEqual(
          steps.map((at) => {
            const times = passes(all).flatMap((each) =>
              each.at >= at && each.at < at + stepMs ? each.latencyMs : [],
            );
            const figures = {
              count: times.length,
              sumMs: sum(times),
              minMs: Math.min(...times),
              maxMs: Math.max(...times),
            };
            return [{ at, ...figures }, times.length];
          }),
        );
        const far = results
          .latencyByLocation(key, ALWAYS, stepMs)
          .filter(({ location }) => location === 'far');
        expect(sum(far.map(({ sumMs }) => sumMs))).toBe(sum(all.map(({ latencies }) => latencies?.far ?? 0)));
      };
      for (const stepMs of [5 * MINUTE_MS, HOUR_MS, 4 * HOUR_MS]) expectHours(stepMs);

      await purge(rig.store, rig.config, middle + rig.config.scheduler.retention_ms);
      expect(results.during(key, ALWAYS)).toEqual(all.filter(({ at }) => at >= middle));
      expectHours(HOUR_MS);
      rig.close();
    }),
    { seed: 20, numRuns: 15 },
  );
});

test('imported results go between those that are stored, and replace none', () => {
  const rig = new Rig({ targets: [fake('A')] });
  const [{ key }, { results }] = [rig.watched[0], rig.store];
  const every = (stepMs, latencyMs) =>
    Array.from({ length: 1200 / stepMs }, (_, index) => ({ ...PASS, at: START + index * stepMs, latencyMs }));
  results.addClosed(key, every(4, 1));
  results.addClosed(key, every(2, 2));
  expect(
    results
      .during(key, ALWAYS)
      .map(({ latencyMs }) => latencyMs)
      .join(''),
  ).toBe('12'.repeat(300));
});

test('results that were rolled back leave no trace in those that follow', () => {
  const { store, watched, now } = new Rig({ targets: [fake('A')] });
  const [{ key }] = watched;
  const add = (index, reason = null) =>
    store.results.add(key, toSingleResult({ at: now + index * 1000, status: 'up', latencyMs: 0, reason }));
  for (let index = 0; index < 200; index += 2) {
    const failing = () => {
      add(index + 0.5, 'Rolled back');
      throw new Error('No');
    };
    if (index % 6 === 0) expect(() => store.write(failing)).toThrow('No');
    add(index + 1);
  }
  expect(
    store.results.during(key, { from: 0, to: Infinity }).map(({ at, reason }) => [at - now, reason]),
  ).toEqual(Array.from({ length: 100 }, (_, index) => [(2 * index + 1) * 1000, null]));
});

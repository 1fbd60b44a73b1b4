import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lastDays } from '@/lib/base/core/calendar';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '@/lib/base/core/duration';
import { overallStatus } from '@/lib/base/core/overall';
import { localTime } from '@/lib/base/core/time-format';
import { dayKind, inSeconds, totalsByPeriod, uptimeOf } from '@/lib/base/core/timeline';
import { headline } from '@/lib/base/i18n/headline';
import { inWords } from '../../support/words';

const totals = (some) => ({
  up: 0,
  degraded: 0,
  partial: 0,
  partialDowntime: 0,
  down: 0,
  maintenance: 0,
  unknown: 0,
  ...some,
});
const sum = (parts) => Object.values(parts).reduce((a, b) => a + b);

test("in any zone, days start at local midnight and a day's seconds add up to its length", () => {
  const pieces = fc.array(
    fc.tuple(
      fc.constantFrom('up', 'degraded', 'down', 'maintenance', null),
      fc.integer({ min: 1, max: 9 * DAY_MS }),
    ),
    { maxLength: 30, size: 'max' },
  );
  const zones = fc.constantFrom(...Intl.supportedValuesOf('timeZone'));
  const moments = fc.integer({ min: Date.UTC(2024, 0), max: Date.UTC(2028, 0) });
  fc.assert(
    fc.property(zones, moments, pieces, (zone, now, lengths) => {
      let at = now - 91 * DAY_MS;
      const spans = lengths
        .map(([state, ms]) => ({ state, from: at, to: (at += ms) }))
        .filter(({ state }) => state);
      const days = lastDays(90, now, zone);
      totalsByPeriod(spans, days).forEach((day, index) => {
        const { date, from, to } = days[index];
        expect([localTime(from, zone).date, localTime(from - 1, zone).date < date]).toEqual([date, true]);
        expect(to).toBe(days[index + 1]?.from ?? now);
        expect(sum(inSeconds(day))).toBe(Math.round((to - from) / 1000));
        const overlaps = spans.map((span) =>
          span.state === 'down' ? Math.min(span.to, to) - Math.max(span.from, from) : 0,
        );
        expect(day.down).toBe(sum([0, ...overlaps.filter((ms) => ms > 0)]));
      });
    }),
    { seed: 7, numRuns: 120 },
  );
});

test.each([
  ['Europe/Berlin', '2026-03-29', 23],
  ['Europe/Berlin', '2026-10-25', 25],
  ['America/Santiago', '2026-09-06', 23],
  ['America/Havana', '2026-11-01', 25],
  ['Australia/Lord_Howe', '2026-10-04', 23.5],
])('in %s, %s has %d hours', (zone, date, hours) => {
  const day = lastDays(5, Date.parse(date) + 3 * DAY_MS, zone).find((each) => each.date === date);
  expect((day.to - day.from) / HOUR_MS).toBe(hours);
});

test('uptime is cut and never rounded up, and leaves out what was not observed', () => {
  expect(uptimeOf(totals({ up: 1830 * DAY_MS, down: 1 }))).toBe(99.99);
  expect(uptimeOf(totals({ up: 1, degraded: 1, down: 1 }))).toBe(66.66);
  expect(uptimeOf(totals({ up: 29, down: 71 }))).toBe(29);
  expect(uptimeOf(totals({ up: 5, maintenance: 9, unknown: 9 }))).toBe(100);
  expect(uptimeOf(totals({ maintenance: 9, unknown: 9 }))).toBeNull();
});

test('a moment of downtime is at least a second', () => {
  expect(inSeconds(totals({ down: 200, up: DAY_MS - 200 }))).toMatchObject({
    down: 1,
    partial: 0,
    up: 86_399,
  });
  expect(inSeconds(totals({ partial: 200, up: DAY_MS - 200 }))).toMatchObject({
    down: 0,
    partial: 1,
    up: 86_399,
  });
});

test.each([
  [{ down: 5 * MINUTE_MS, degraded: 1 }, 'outage'],
  [{ down: MINUTE_MS, partial: 4 * MINUTE_MS }, 'partial'],
  [{ partial: 4 * MINUTE_MS }, 'degraded'],
  [{ down: 5 * MINUTE_MS - 1, maintenance: 1 }, 'degraded'],
  [{ degraded: 1, up: 9 }, 'degraded'],
  [{ maintenance: 1, up: 9 }, 'maintenance'],
  [{ up: 1, unknown: 9 }, 'up'],
  [{ unknown: 9 }, 'unknown'],
])('a day of %o shows as %s', (some, kind) => {
  expect(dayKind(totals(some))).toBe(kind);
});

test.each([
  ['up up', 'up', 'All systems operational'],
  ['up down', 'down', 'B is down'],
  ['up down?', 'degraded', 'B is down'],
  ['down down up', 'down', 'A and B are down'],
  ['down down down up', 'down', '3 services are down'],
  ['down down down', 'down', 'All systems are down'],
  ['degraded maintenance', 'degraded', 'A is degraded'],
  ['up unknown paused', 'up', '1 of 3 services operational'],
  ['unknown paused', 'unknown', 'No current data'],
  ['unknown unknown up', 'unknown', 'No current data'],
  ['unknown up*', 'unknown', 'No current data'],
  ['unknown unknown maintenance', 'unknown', 'No current data'],
  ['unknown unknown degraded', 'degraded', 'C is degraded'],
  ['paused up*', 'up', '1 of 2 services operational'],
  ['up up awaited', 'up', 'All systems operational'],
])('"%s" (? is not critical, * is manual) is %s overall: %s', (written, status, sentence) => {
  const services = written.split(' ').map((word, index) => ({
    name: 'ABCD'[index],
    status: word.replace(/[?*]/, '').replace('awaited', 'unknown'),
    isCheckedByUs: !word.endsWith('*') && word !== 'awaited',
    isAwaited: word === 'awaited',
    critical: !word.endsWith('?'),
  }));
  expect([overallStatus(services), inWords(headline(services, overallStatus(services)))]).toEqual([
    status,
    sentence,
  ]);
});

import Database from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { roundTicks } from '@/components/ui/chart-data';
import { addToSketch, decodeSketch, encodeSketch, mergeSketch, percentilesOf } from '@/lib/base/core/sketch';
import { fake, Rig } from '../../support/rig';

function seeded(seed) {
  return () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
}

const exact = (values, percent) =>
  values.toSorted((a, b) => a - b)[Math.ceil((values.length * percent) / 100) - 1];

describe('percentiles', () => {
  test.each([
    ['small', (random) => Math.floor(random() * 60)],
    ['long-tailed', (random) => Math.round(20 / random() ** 0.9)],
    ['two-peaked', (random) => Math.round(random() < 0.94 ? 80 + 9 * random() : 4000 + 900 * random())],
    ['constant', () => 137],
  ])('of %s times, merged from parts, are within 2%% of the exact ones', (_, draw) => {
    for (let seed = 1; seed <= 30; seed++) {
      const random = seeded(seed * 7919);
      const parts = Array.from({ length: seed }, () =>
        Array.from({ length: Math.ceil(random() * 400) }, () => draw(random)),
      );
      const merged = new Map();
      for (const part of parts)
        mergeSketch(merged, decodeSketch(encodeSketch(part.reduce(addToSketch, new Map()))));
      const all = parts.flat();
      const found = percentilesOf(merged, { minMs: Math.min(...all), maxMs: Math.max(...all) });
      for (const percent of [50, 95, 99])
        expect(Math.abs(found[`p${percent}Ms`] - exact(all, percent))).toBeLessThanOrEqual(
          0.02 * exact(all, percent),
        );
    }
  });

  test('come from the rollups in the API, and are null for a rollup that has no sketch', () => {
    const rig = new Rig({ targets: [fake('Web')] });
    const times = Array.from({ length: 180 }, (_, index) => 100 + ((index * 37) % 60) ** 2);
    for (const latencyMs of times) rig.feed('Web', 'u', '1m', { latencyMs });
    rig.close();
    new Database(rig.path)
      .exec('UPDATE latency_hours SET sketch = NULL WHERE at = (SELECT min(at) FROM latency_hours)')
      .close();
    rig.open();
    const [old, next] = rig.api('latency', 'Web', 'range=7d').points;
    expect(old).toMatchObject({ avg_ms: 1270, p50_ms: null, p99_ms: null });
    for (const percent of [50, 95, 99])
      expect(Math.abs(next[`p${percent}_ms`] / exact(times.slice(60, 120), percent) - 1)).toBeLessThan(0.02);
  });
});

test.each([
  [[233], [0, 100, 200, 300]],
  [[3], [0, 1, 2, 3]],
  [[0], [0, 1]],
  [[0.31], [0, 0.1, 0.2, 0.3, 0.4]],
  [
    [-70, 40],
    [-100, -50, 0, 50],
  ],
])('an axis for %j has the ticks %j', (values, ticks) => {
  expect(roundTicks(values)).toEqual(ticks);
});

describe('the calendar', () => {
  const targets = [
    fake('Web', { objective: 99.9 }),
    fake('Pay', { objective: 99.9 }),
    fake('Vault', { public: false }),
  ];
  const rig = new Rig(
    { scheduler: { interval: '1h', recheck: '1h' }, page: { timezone: 'Asia/Tokyo' }, targets },
    '2025-09-10T00:00:00Z',
  );
  rig.feed('Vault', 'uxxu', '1h');
  rig.now = Date.parse('2025-11-30T13:00:00Z');
  rig.feed(['Web', 'Pay'], 'u', '1h');
  // From 23:00 on 30 November until 02:00, in Tokyo.
  for (const letter of 'xxx') {
    rig.feed('Web', 'u', '0s');
    rig.feed('Pay', letter, '1h');
  }
  rig.feed(['Web', 'Pay'], 'u'.repeat(24 * 33), '1h');
  const history = (month) => rig.site.pages((pages) => pages.history(month));

  test('goes back to the first public observation, with each month measured against the objectives', () => {
    expect(
      history().calendar.months.map(({ month, uptime, objectives }) => [
        month,
        uptime.percent,
        objectives.met,
      ]),
    ).toEqual([
      ['2025-11', 75, 1],
      ['2025-12', 99.86, 1],
      ['2026-01', 100, 2],
    ]);
    expect(history('2025-12').services.map(({ id, uptime, isMet }) => [id, uptime.percent, isMet])).toEqual([
      ['Web', 100, true],
      ['Pay', 99.73, false],
    ]);
  });

  test("has an incident on each of the page's days that it touches", () => {
    const troubled = ({ calendar }) =>
      calendar.days.flatMap(({ date, kind, incidents }) => (incidents.length > 0 ? `${date} ${kind}` : []));
    expect(['2025-09', '2025-11', '2025-12'].map(history).map(troubled)).toEqual([
      [],
      ['2025-11-30 outage'],
      ['2025-12-01 outage'],
    ]);
    expect(troubled(rig.site.pages((pages) => pages.service('Web', undefined, '2025-12')))).toEqual([]);
    expect(
      history()
        .calendar.days.map(({ kind }) => kind)
        .slice(1, 4),
    ).toEqual(['up', 'up', null]);
  });
});

test('the running month has missed its objective only once the report has no budget left', () => {
  const rig = new Rig({ targets: [fake('Web', { objective: 99.9, down_after_failures: 1 })] });
  const verdicts = ['u'.repeat(10), 'x'.repeat(30), 'xx'].map((letters) => {
    rig.feed('Web', letters);
    return rig.site.pages((pages) => pages.history()).services[0].isMet;
  });
  // From 10 March at noon, the month allows 30.96 minutes.
  expect(verdicts).toEqual([true, null, false]);
});

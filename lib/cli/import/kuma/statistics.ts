// Rebuilds the history that Uptime Kuma 2.x has thinned out. Status changes give the state, and heartbeat counts show
// when Kuma was running.
import type { LatencyBucket } from '@/lib/base/core/buckets';
import { DAY_MS, HOUR_MS, SECOND_MS } from '@/lib/base/core/duration';
import { lowerMedian } from '@/lib/base/core/lists';
import { clip, joined } from '@/lib/base/core/spans';
import type { Period, Span, SpanState } from '@/lib/base/core/types';
import { isPlausible, wholeMs, type SourceResult } from '@/lib/cli/import/past';
import { textOf, type SourceDatabase, type SourceRow } from '@/lib/cli/import/source';

/** With this share of its expected beats, an hour or a day counts as watched throughout. */
const NEARLY_ALL = 0.9;
const NEIGHBOURS = 3;

interface Bucket extends Period {
  counts: Record<SpanState, number>;
  latency: LatencyBucket | null;
}

function bucketOf(
  { timestamp, up, down, extras, ping, ping_min, ping_max }: SourceRow,
  lengthMs: number,
): Bucket {
  const from = Number(timestamp) * SECOND_MS;
  const maintenance = Number(/"maintenance":(\d+)/.exec(textOf(extras))?.[1] ?? 0);
  const counts = { up: Number(up) || 0, degraded: 0, partial: 0, down: Number(down) || 0, maintenance };
  const range = { minMs: wholeMs(ping_min || ping), maxMs: wholeMs(ping_max || ping) };
  const latency =
    ping && counts.up ? { at: from, count: counts.up, sumMs: wholeMs(ping) * counts.up, ...range } : null;
  return { from, to: from + lengthMs, counts, latency };
}

function beatsIn({ counts }: Bucket): number {
  return counts.up + counts.down + counts.maintenance;
}

/** Hours as far back as Kuma kept them, and days before that. */
export function bucketsOf(source: SourceDatabase, monitor: SourceRow): Bucket[] {
  const read = (table: string, lengthMs: number): Bucket[] =>
    (source.has(table)
      ? source.rows(`SELECT * FROM ${table} WHERE monitor_id = ? ORDER BY timestamp`, monitor.id)
      : []
    )
      .map((row) => bucketOf(row, lengthMs))
      .filter(({ from }) => isPlausible(from));
  const hours = read('stat_hourly', HOUR_MS);
  const hoursFrom = hours[0]?.from ?? Infinity;
  const days = read('stat_daily', DAY_MS).filter(({ from }) => from < hoursFrom);

  const shared = days.at(-1);
  if (shared && shared.to > hoursFrom) {
    for (const { counts } of hours.filter(({ from }) => from < shared.to)) {
      for (const state of ['up', 'down', 'maintenance'] as const) shared.counts[state] -= counts[state];
    }
    shared.to = hoursFrom;
  }
  return [...days, ...hours].filter((bucket) => beatsIn(bucket) > 0);
}

/** Estimates the check interval at that time. The monitor stores only its current interval, which may be shorter. */
function spacingAt(buckets: readonly Bucket[], index: number, intervalMs: number): number {
  const near = buckets.slice(Math.max(0, index - NEIGHBOURS), index + NEIGHBOURS + 1);
  const spacings = near.map((each) => (each.to - each.from) / beatsIn(each));
  return near.length > NEIGHBOURS ? lowerMedian(spacings) : intervalMs;
}

/**
 * Keeps as much time in each state as its heartbeats cover. The counts do not say where in the bucket that time was.
 */
function trimToCounts(
  spans: readonly Span[],
  { counts }: Bucket,
  spacingMs: number,
  fromStart: boolean,
): Span[] {
  const left = { ...counts };
  const kept = (fromStart ? spans : spans.toReversed()).map(({ state, from, to }) => {
    // Status changes time an outage more precisely than its count does, so allow one extra heartbeat.
    const allowance = left[state] + (state === 'down' && left.down > 0 ? 1 : 0);
    const lengthMs = Math.max(0, Math.min(to - from, Math.round(allowance * spacingMs)));
    left[state] -= lengthMs / spacingMs;
    return fromStart ? { state, from, to: from + lengthMs } : { state, from: to - lengthMs, to };
  });
  return fromStart ? kept : kept.reverse();
}

export function spansFromStatistics(
  buckets: readonly Bucket[],
  changes: readonly SourceResult[],
  lifetime: Period,
  intervalMs: number,
): Span[] {
  const known = joined(
    changes.map(({ at, state }, index) => ({ state, from: at, to: changes[index + 1]?.at ?? Infinity })),
  );
  const [first] = known;
  return buckets.flatMap((bucket, index) => {
    const period = { from: Math.max(bucket.from, lifetime.from), to: Math.min(bucket.to, lifetime.to) };
    // Kuma 1.23 also deleted old changes. Infer the state before the first remaining change from its direction, or else
    // from the counts.
    const endsHere = first !== undefined && first.from < period.to;
    const wasDown = endsHere
      ? first.state === 'up' && bucket.counts.down > 0
      : bucket.counts.down > bucket.counts.up;
    const before: Span = { state: wasDown ? 'down' : 'up', from: 0, to: first?.from ?? Infinity };
    const spans = [...clip([before], period), ...clip(known, period)];

    const spacingMs = spacingAt(buckets, index, intervalMs);
    if (beatsIn(bucket) + 1 >= (NEARLY_ALL * (period.to - period.from)) / spacingMs) return spans;
    return trimToCounts(spans, bucket, spacingMs, buckets[index - 1]?.to === bucket.from);
  });
}

import { lastDays, parseMoment } from '@/lib/base/core/calendar';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '@/lib/base/core/duration';
import { isFailure } from '@/lib/base/core/levels';
import { mergeSketch, percentilesOf, sketchSize, type Sketch } from '@/lib/base/core/sketch';
import { clip, union } from '@/lib/base/core/spans';
import type { Period } from '@/lib/base/core/types';
import { type Service, type StatusReader } from './reader';
import { LATENCY_RANGES, type ChartRange, type LatencyRange, type LatencyView } from './types';

/** Steps that give each range a few hundred points at most. */
const RANGES: Record<LatencyRange, { lengthMs: number; stepMs: number }> = {
  '24h': { lengthMs: DAY_MS, stepMs: 5 * MINUTE_MS },
  '7d': { lengthMs: 7 * DAY_MS, stepMs: HOUR_MS },
  '30d': { lengthMs: 30 * DAY_MS, stepMs: 4 * HOUR_MS },
  '90d': { lengthMs: 90 * DAY_MS, stepMs: 12 * HOUR_MS },
  '1y': { lengthMs: 365 * DAY_MS, stepMs: DAY_MS },
};

const MAX_OUTAGES = 400;

/** Which local dates get a tick. */
const TICK_DATES: Record<Exclude<LatencyRange, '24h'>, RegExp> = {
  '7d': /./,
  '30d': /-(01|05|10|15|20|25)$/,
  '90d': /-(01|15)$/,
  '1y': /-(01|03|05|07|09|11)-01$/,
};

function ticksOf(range: LatencyRange, { from, to }: Period, zone: string): number[] {
  const days = lastDays(Math.ceil((to - from) / DAY_MS) + 1, to, zone);
  const times =
    range === '24h'
      ? days.flatMap(({ date }) =>
          ['00', '04', '08', '12', '16', '20'].flatMap(
            (hour) => parseMoment(`${date} ${hour}:00`, zone) ?? [],
          ),
        )
      : days.flatMap((day) => (TICK_DATES[range].test(day.date) ? day.from : []));
  return times.filter((at) => at > from && at <= to);
}

export function chartRange(reader: StatusReader, service: Service, range: LatencyRange): ChartRange {
  const { config, now } = reader;
  const { lengthMs } = RANGES[range];
  // Steps below an hour need single results, which a short retention has deleted.
  const stepMs = Math.max(RANGES[range].stepMs, config.scheduler.retention_ms < lengthMs ? HOUR_MS : 0);
  const period = { from: now - lengthMs, to: now };
  const down = clip(reader.spansSince(service, period.from), period).filter(({ state }) => isFailure(state));
  // If there are too many outages to draw one by one, merge the ones that would touch in the chart.
  const leastMs = down.length > MAX_OUTAGES ? lengthMs / MAX_OUTAGES : 0;
  const outages = union(down.map(({ from, to }) => ({ from, to: Math.max(to, Math.ceil(from + leastMs)) })));
  return { range, ...period, stepMs, ticks: ticksOf(range, period, config.page.timezone), outages };
}

export function rangeOf(written: string | null | undefined): LatencyRange {
  return LATENCY_RANGES.find((each) => each === written) ?? '24h';
}

function byLocation(
  { store }: StatusReader,
  { target, row }: Service,
  shown: ChartRange,
): LatencyView['locations'] {
  const { locations = [] } = target;
  if (!row || locations.length < 2) return [];
  const buckets = store.results.latencyByLocation(row.key, shown, shown.stepMs);
  return locations.flatMap((name) => {
    const points = buckets
      .filter(({ location }) => location === name)
      .map(({ at, count, sumMs }) => ({ at, avg: Math.round(sumMs / count) }));
    return points.length > 0 ? { name, points } : [];
  });
}

export function latencyOf(reader: StatusReader, service: Service, range: LatencyRange): LatencyView {
  const shown = chartRange(reader, service, range);
  const { row } = service;
  const buckets = row && service.hasLatency ? reader.store.results.latency(row.key, shown, shown.stepMs) : [];
  const whole: Sketch = new Map();
  const points = buckets.map(({ sumMs, sketch, ...rest }) => {
    const isComplete = sketchSize(sketch) === rest.count;
    if (isComplete) mergeSketch(whole, sketch);
    return {
      ...rest,
      avgMs: Math.round(sumMs / rest.count),
      percentiles: isComplete ? percentilesOf(sketch, rest) : null,
    };
  });
  const extremes = {
    minMs: Math.min(...points.map(({ minMs }) => minMs)),
    maxMs: Math.max(...points.map(({ maxMs }) => maxMs)),
  };
  return {
    ...shown,
    points,
    percentiles: whole.size > 0 ? percentilesOf(whole, extremes) : null,
    locations: byLocation(reader, service, shown),
  };
}

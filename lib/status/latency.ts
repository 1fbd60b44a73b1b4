import { DAY_MS, HOUR_MS, MINUTE_MS } from '@/lib/core/duration';
import type { Reading, Service } from './reading';
import type { LatencyRange, LatencyView } from './views';

/** Steps that give each range a few hundred points at most. */
const RANGES: Record<LatencyRange, { lengthMs: number; stepMs: number }> = {
  '24h': { lengthMs: DAY_MS, stepMs: 5 * MINUTE_MS },
  '7d': { lengthMs: 7 * DAY_MS, stepMs: HOUR_MS },
  '30d': { lengthMs: 30 * DAY_MS, stepMs: 4 * HOUR_MS },
  '90d': { lengthMs: 90 * DAY_MS, stepMs: 12 * HOUR_MS },
  '1y': { lengthMs: 365 * DAY_MS, stepMs: DAY_MS },
};

export function latencyOf(
  { store, config, now }: Reading,
  { row }: Service,
  range: LatencyRange,
): LatencyView {
  const { lengthMs } = RANGES[range];
  // Steps below an hour need single results, which a short retention has deleted.
  const stepMs = Math.max(RANGES[range].stepMs, config.scheduler.retention_ms < lengthMs ? HOUR_MS : 0);
  const period = { from: now - lengthMs, to: now };
  const buckets = row ? store.results.latency(row.key, period, stepMs) : [];
  const points = buckets.map(({ sumMs, ...rest }) => ({ ...rest, avgMs: Math.round(sumMs / rest.count) }));
  return { range, ...period, stepMs, points };
}

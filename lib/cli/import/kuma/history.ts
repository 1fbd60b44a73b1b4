import { MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { clip, joined } from '@/lib/base/core/spans';
import type { CheckResult, SpanState } from '@/lib/base/core/types';
import {
  isPlausible,
  outagesOf,
  spansOf,
  wholeMs,
  type ImportedHistory,
  type SourceResult,
} from '@/lib/cli/import/past';
import { textOf, type SourceDatabase, type SourceRow } from '@/lib/cli/import/source';
import { bucketsOf, spansFromStatistics } from './statistics';

/** Indexed by Kuma's status number. */
const STATUSES = ['down', 'up', 'pending', 'maintenance'] as const;

interface Heartbeat {
  at: number;
  status: (typeof STATUSES)[number];
  /** Kuma sets this on the first heartbeat, and on each change of status. */
  important: boolean;
  row: SourceRow;
}

/** Kuma writes UTC without saying so. */
export function timeOf(text: SourceRow[string]): number {
  return Date.parse(`${textOf(text).replace(' ', 'T').replace(/Z$/, '')}Z`);
}

/** Pending is an unconfirmed failure. As in our own checks, it is downtime only if a confirmed failure follows. */
function resolvePending(heartbeats: readonly Heartbeat[]): SourceResult[] {
  let next: SpanState = 'up';
  return heartbeats
    .toReversed()
    .map(({ at, status }) => {
      if (status !== 'pending') next = status;
      else if (next !== 'down') next = 'up';
      return { at, state: next };
    })
    .reverse();
}

function resultOf({ at, status, row: { ping, msg } }: Heartbeat): CheckResult | [] {
  if (status === 'maintenance') return [];
  const outcome =
    status === 'up' ? { status, reason: null } : { status: 'down' as const, reason: textOf(msg) || null };
  return { at, latencyMs: wholeMs(ping), detail: null, ...outcome };
}

export function kumaHistory(source: SourceDatabase, monitor: SourceRow): ImportedHistory {
  const rows = source.rows(
    'SELECT time, status, important, ping, msg FROM heartbeat WHERE monitor_id = ? ORDER BY time',
    monitor.id,
  );
  const heartbeats = rows.flatMap((row): Heartbeat | [] => {
    const at = timeOf(row.time);
    const status = STATUSES[Number(row.status ?? NaN)];
    return status && isPlausible(at) ? { at, status, important: Boolean(row.important), row } : [];
  });
  const intervalMs = (Number(monitor.interval) || 60) * SECOND_MS;

  // 2.x keeps every beat for a day. Before that only the changes are left, and counts by hour and day.
  const buckets = bucketsOf(source, monitor);
  const firstPlain = heartbeats.findIndex(({ important }) => !important);
  let completeIndex = buckets.length === 0 ? 0 : firstPlain < 0 ? heartbeats.length : firstPlain;
  while (
    (heartbeats[completeIndex]?.at ?? Infinity) - (heartbeats[completeIndex - 1]?.at ?? -Infinity) <=
    2 * intervalMs
  )
    completeIndex--;
  const completeFrom = heartbeats[completeIndex]?.at ?? Infinity;

  const createdAt = timeOf(monitor.created_date) || 0;
  const firstAt = heartbeats[0]?.at ?? Infinity;
  const lifetime = {
    from: firstAt - createdAt <= 2 * intervalMs + MINUTE_MS ? firstAt : createdAt,
    to: heartbeats.at(-1)?.at ?? 0,
  };
  const changes = heartbeats
    .slice(0, completeIndex)
    .map(({ at, status }) => ({ at, state: status === 'pending' ? 'up' : status }));
  const older = spansFromStatistics(buckets, changes, lifetime, intervalMs);
  const spans = joined([
    ...clip(older, { from: 0, to: completeFrom }),
    ...spansOf(resolvePending(heartbeats.slice(completeIndex)), intervalMs),
  ]);

  const results = heartbeats.flatMap(resultOf);
  const latency = buckets.flatMap(({ from, to, latency: stats }) =>
    stats && to <= completeFrom ? { ...stats, from, to } : [],
  );
  return {
    spans,
    outages: outagesOf(spans, results),
    results,
    latency,
    unreadable: rows.length - heartbeats.length,
  };
}

// Gatus's SQLite file: the last results, the last changes of state, and counts by hour and day.
import { DAY_MS, HOUR_MS } from '@/lib/base/core/duration';
import { clip, joined, overlay } from '@/lib/base/core/spans';
import type { CheckResult, Period, Span } from '@/lib/base/core/types';
import {
  isPlausible,
  outagesOf,
  spansFromShare,
  spansOf,
  wholeMs,
  type ImportedHistory,
} from '@/lib/cli/import/past';
import { textOf, type SourceDatabase, type SourceRow } from '@/lib/cli/import/source';

/** If at least this share of the expected checks ran, we assume that Gatus ran for the whole hour or day. */
const FULL = 0.9;
const NANOSECONDS_PER_MS = 1e6;

/** Go writes `2026-01-31 02:00:00.123456789 +0000 UTC`, or with `+00:00`. */
function timeOf(value: SourceRow[string]): number {
  const [, date, time, hours = '+00', minutes = '00'] =
    /^(\S{10})[ T]([\d:]+(?:\.\d{1,3})?)\d* ?(?:([+-]\d\d):?(\d\d))?/.exec(textOf(value)) ?? [];
  return Date.parse(`${date}T${time}${hours}:${minutes}`);
}

export function assertGatusDatabase(source: SourceDatabase): void {
  source.assertFrom('Gatus', {
    endpoints: ['endpoint_id', 'endpoint_key'],
    endpoint_results: ['endpoint_id', 'success', 'errors', 'duration', 'timestamp'],
    endpoint_events: ['endpoint_id', 'event_type', 'event_timestamp'],
    endpoint_uptimes: [
      'endpoint_id',
      'hour_unix_timestamp',
      'total_executions',
      'successful_executions',
      'total_response_time',
    ],
  });
}

/** Gatus merges older hours into days without marking them. We recognise a day by more checks than fit in an hour. */
function periodOf(row: SourceRow, next: SourceRow | undefined, intervalMs: number): Period {
  const from = Number(row.hour_unix_timestamp) * 1000;
  const roomMs = Number(next?.hour_unix_timestamp ?? Infinity) * 1000 - from;
  const ranMs = Number(row.total_executions) * intervalMs;
  const lengthMs = Math.min(
    roomMs,
    ranMs > 1.5 * HOUR_MS ? (roomMs <= DAY_MS + HOUR_MS ? roomMs : DAY_MS) : HOUR_MS,
  );
  return { from, to: from + (ranMs >= FULL * lengthMs ? lengthMs : ranMs) };
}

export function gatusHistory(source: SourceDatabase, id: unknown, intervalMs: number): ImportedHistory {
  const rowsOf = (table: string, order: string): SourceRow[] =>
    source.rows(`SELECT * FROM ${table} WHERE endpoint_id = ? ORDER BY ${order}`, id);
  const written = rowsOf('endpoint_results', 'timestamp');
  const results = written
    .map((row): CheckResult => ({
      at: timeOf(row.timestamp),
      status: row.success ? 'up' : 'down',
      latencyMs: wholeMs(Number(row.duration) / NANOSECONDS_PER_MS),
      reason: row.success
        ? null
        : textOf(row.errors).replaceAll('|~|', '; ') ||
          `A condition failed${row.status ? `, with the status ${row.status}` : ''}.`,
      detail: null,
    }))
    .filter(({ at }) => isPlausible(at))
    .sort((a, b) => a.at - b.at);
  const recent = spansOf(
    results.map(({ at, status }) => ({ at, state: status === 'up' ? 'up' : 'down' })),
    intervalMs,
  );
  const events = rowsOf('endpoint_events', 'event_timestamp')
    .map((row) => ({ at: timeOf(row.event_timestamp), type: textOf(row.event_type) }))
    .filter(({ at, type }) => isPlausible(at) && type !== 'START');
  const counts = rowsOf('endpoint_uptimes', 'hour_unix_timestamp')
    .map((row, index, all) => ({
      ...periodOf(row, all[index + 1], intervalMs),
      count: Number(row.total_executions),
      passed: Number(row.successful_executions),
      sumMs: wholeMs(row.total_response_time),
    }))
    .filter(({ from, count, passed }) => isPlausible(from) && count > 0 && passed >= 0 && passed <= count);

  const end = recent.at(-1)?.to ?? counts.at(-1)?.to ?? 0;
  const changes = joined(
    events.map(({ at, type }, index): Span => ({
      state: type === 'HEALTHY' ? 'up' : 'down',
      from: at,
      to: events[index + 1]?.at ?? Math.max(at, end),
    })),
  );
  const changesFrom = events[0]?.at ?? Infinity;
  const older = counts.flatMap(({ from, to, count, passed }) => {
    const known = clip(changes, { from, to });
    if (changesFrom <= from) return known;
    const knownDownMs = known.reduce(
      (sum, span) => sum + (span.state === 'down' ? span.to - span.from : 0),
      0,
    );
    return [
      ...spansFromShare(
        { from, to: Math.min(to, changesFrom) },
        (1 - passed / count) * (to - from) - knownDownMs,
      ),
      ...known,
    ];
  });
  const recentFrom = recent[0]?.from ?? end;
  const before = { from: 0, to: recentFrom };
  return {
    spans: joined([...clip(older, before), ...recent]),
    // A failure whose time is only a guess counts against uptime, but creates no outage or incident.
    outages: outagesOf(joined(overlay(changes, recent)), results),
    results,
    latency: counts.flatMap(({ from, to, count, sumMs }) => {
      const meanMs = Math.round(sumMs / count);
      return to <= recentFrom ? { at: from, from, to, count, sumMs, minMs: meanMs, maxMs: meanMs } : [];
    }),
    unreadable: written.length - results.length,
  };
}

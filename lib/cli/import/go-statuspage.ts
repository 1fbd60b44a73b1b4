// The database of the Go program `statuspage`.
import { SECOND_MS } from '@/lib/base/core/duration';
import { clip, joined, overlapping, overlay } from '@/lib/base/core/spans';
import type { CheckResult, Span } from '@/lib/base/core/types';
import {
  isPlausible,
  outagesOf,
  spansOf,
  wholeMs,
  type ImportedHistory,
  type PastOutage,
  type Series,
} from './past';
import { textOf, type SourceDatabase, type SourceRow } from './source';

const STATUSES = new Map<unknown, 'up' | 'down'>([
  ['ok', 'up'],
  ['down', 'down'],
]);

function timeOf(seconds: SourceRow[string]): number {
  return Math.round(Number(seconds) * SECOND_MS);
}

/**
 * Returns incidents in order, without overlaps. An unresolved one ends at the next pass, or else at the last result.
 */
function incidentsOf(rows: readonly SourceRow[], results: readonly CheckResult[]): PastOutage[] {
  const incidents: PastOutage[] = [];
  for (const { started_at, resolved_at, last_error } of rows) {
    const from = Math.max(timeOf(started_at), incidents.at(-1)?.to ?? 0);
    const end = resolved_at
      ? timeOf(resolved_at)
      : results.find(({ at, status }) => at > from && status === 'up')?.at;
    const to = end ?? results.at(-1)?.at ?? from;
    if (to > from)
      incidents.push({ from, to, recovered: end !== undefined, reason: textOf(last_error) || null });
  }
  return incidents;
}

function read(source: SourceDatabase, name: SourceRow[string]): ImportedHistory {
  const checks = source.rows('SELECT * FROM checks WHERE target IS ? ORDER BY checked_at', name);
  const results = checks.flatMap(({ checked_at, status: word, latency_ms, error, detail }) => {
    const at = timeOf(checked_at);
    const status = STATUSES.get(word);
    if (!status || !isPlausible(at)) return [];
    const failed = (text: SourceRow[string]): string | null => (status === 'down' && textOf(text)) || null;
    return { at, status, latencyMs: wholeMs(latency_ms), reason: failed(error), detail: failed(detail) };
  });
  const rows = source.rows('SELECT * FROM incidents WHERE target IS ? ORDER BY started_at', name);
  const readable = rows.filter(
    ({ started_at, resolved_at }) =>
      isPlausible(timeOf(started_at)) && isPlausible(timeOf(resolved_at || started_at)),
  );
  const incidents = incidentsOf(readable, results);

  // The Go program counted every failure as downtime without confirming it, so the import does too.
  const checked = spansOf(results.map(({ at, status }) => ({ at, state: status })));
  const inIncidents = incidents
    .flatMap((each) => clip(checked, each))
    .map((span): Span => ({ ...span, state: 'down' }));
  const spans = joined(overlay(checked, inIncidents));

  // The Go program purges old results but keeps incidents, so some incidents have no results.
  const measured = outagesOf(spans, results);
  const unmeasured = incidents.filter((incident) => {
    const [same] = overlapping(measured, incident);
    if (same)
      Object.assign(same, {
        from: Math.min(same.from, incident.from),
        reason: same.reason ?? incident.reason,
      });
    return !same;
  });
  const outages = [...measured, ...unmeasured].sort((a, b) => a.from - b.from);
  return {
    spans,
    outages,
    results,
    latency: [],
    unreadable: checks.length - results.length + rows.length - readable.length,
  };
}

export function goSeries(source: SourceDatabase): Series[] {
  source.assertFrom('the Go statuspage', {
    checks: ['target', 'checked_at', 'status'],
    incidents: ['target', 'started_at', 'resolved_at'],
  });
  return source
    .rows('SELECT target FROM checks UNION SELECT target FROM incidents')
    .map(({ target }) => ({ name: textOf(target), read: () => read(source, target) }));
}

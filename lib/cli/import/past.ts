// One target's history in another tool, and the arithmetic that turns its results into spans and outages.
import type { LatencyBucket } from '@/lib/base/core/buckets';
import { MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { lowerMedian } from '@/lib/base/core/lists';
import { joined } from '@/lib/base/core/spans';
import type { CheckResult, Period, Span, SpanState } from '@/lib/base/core/types';

/** The spacing at a result is judged from this many distances on each side of it. */
const NEIGHBOURS = 5;
const MIN_NEIGHBOURS = 3;
/** What a check's timeout may add to the distance between two results. */
const SLACK_MS = 10 * SECOND_MS;
const SPACING_WITHOUT_EVIDENCE_MS = 5 * MINUTE_MS;

/** From `at` on, the target counted as being in `state`. */
export interface SourceResult {
  at: number;
  state: SpanState;
}

export interface PastOutage extends Period {
  /** False if the source ends during it. */
  recovered: boolean;
  reason: string | null;
}

/** Every list is in order of time. */
export interface ImportedHistory {
  spans: Span[];
  outages: PastOutage[];
  results: CheckResult[];
  /** Latency for time whose single results the source has deleted. */
  latency: (LatencyBucket & Period)[];
  /** Rows whose time or status makes no sense. */
  unreadable: number;
}

/** What a tool's database holds under one name. It is read only if a target has that name. */
export interface Series {
  name: string;
  read(): ImportedHistory;
}

/** The usual distance before and after the one at `index`. They differ where the interval was changed. */
function spacingsAround(distances: readonly number[], index: number): number[] {
  const sides = [
    distances.slice(Math.max(0, index - NEIGHBOURS), index),
    distances.slice(index + 1, index + 1 + NEIGHBOURS),
  ];
  const medians = sides.filter(({ length }) => length >= MIN_NEIGHBOURS).map(lowerMedian);
  if (medians.length > 0) return medians;
  return [distances.length > 1 ? Math.min(...distances) : SPACING_WITHOUT_EVIDENCE_MS];
}

/**
 * Applies our own rule for gaps, at the source's spacing: a result is valid until the next one, unless that is more
 * than two spacings away. The last result covers only its own moment, so that the outcome does not depend on when the
 * import runs.
 */
export function spansOf(beats: readonly SourceResult[], leastSpacingMs = 0): Span[] {
  const distances = beats.slice(1).map(({ at }, index) => at - (beats[index]?.at ?? at));
  return joined(
    beats.map(({ at, state }, index) => {
      const distance = distances[index] ?? 1;
      const spacings = spacingsAround(distances, index).map((ms) => Math.max(ms, leastSpacingMs));
      const isGap = distance > 2 * Math.max(...spacings) + SLACK_MS;
      return { state, from: at, to: at + (isGap ? (spacings[0] ?? 0) : distance) };
    }),
  );
}

/** An outage stays open across gaps in the data, until a result ends it. Its reason is that of its last failure. */
export function outagesOf(spans: readonly Span[], results: readonly CheckResult[]): PastOutage[] {
  const outages: PastOutage[] = [];
  let open: PastOutage | undefined;
  for (const { state, from, to } of spans) {
    if (state === 'down') {
      if (!open) outages.push((open = { from, to, recovered: false, reason: null }));
      open.to = to;
    } else if (open && state !== 'maintenance') {
      Object.assign(open, { to: from, recovered: true });
      open = undefined;
    }
  }
  let index = 0;
  for (const { at, reason } of results) {
    while ((outages[index]?.to ?? Infinity) <= at) index++;
    const outage = outages[index];
    if (outage && at >= outage.from) outage.reason = reason ?? outage.reason;
  }
  return outages;
}

/** False for a time before 2000 or after 2999, which a zero or a wrong unit would give. */
export function isPlausible(at: number): boolean {
  return Number.isSafeInteger(at) && at >= Date.UTC(2000, 0) && at < Date.UTC(3000, 0);
}

export function wholeMs(latency: unknown): number {
  return Math.min(2 ** 31, Math.max(0, Math.round(Number(latency) || 0)));
}

/** Spans for a period of which only the amount of downtime is known. The downtime is put at the start. */
export function spansFromShare({ from, to }: Period, downMs: number): Span[] {
  const split = from + Math.max(0, Math.min(to - from, Math.round(downMs)));
  const spans: Span[] = [
    { state: 'down', from, to: split },
    { state: 'up', from: split, to },
  ];
  return spans.filter((span) => span.to > span.from);
}

import { MINUTE_MS, SECOND_MS } from './duration';
import { isFailure, isImpact } from './levels';
import { applyOverlays, hasDeclaredImpact, limitedToWindow, type Overlays } from './overlays';
import { clip, overlay } from './spans';
import { carriedTo, type TargetState } from './state-machine';
import { IMPACTS, type Impact, type Period, type Span, type SpanState } from './types';

/** A day with this much downtime shows as an outage; with less, as a brief one. */
const OUTAGE_DAY_MS = 5 * MINUTE_MS;

/** From this percentage on, a period counts as observed throughout. */
const FULL_COVERAGE = 99;

/** Time in each state over a period. The parts add up to its length. */
type TimeByState = Record<SpanState | 'unknown', number>;

export type Totals = TimeByState & {
  /** The part of `partial` that counts as downtime. */
  partialDowntime: number;
  /** The part of each impact that was declared for a time before the first observation. */
  uncounted?: Record<Impact, number>;
};

export type DayKind = 'outage' | 'partial' | 'degraded' | 'maintenance' | 'up' | 'unknown';

/**
 * A target's history up to `now`. Every uptime figure and bar is computed from this. If the clock has stepped back, the
 * status that was recorded first for a moment wins.
 */
export function timeline(
  stored: readonly Span[],
  state: TargetState,
  overlays: Overlays,
  now: number,
): Span[] {
  const observed = overlay(carriedTo(limitedToWindow(state, overlays.maintenance), now).open, stored);
  const seenFrom = Math.min(overlays.storedFrom ?? now, observed[0]?.from ?? now, state.last?.at ?? now);
  const knownFrom = Math.min(overlays.presumedFrom ?? seenFrom, seenFrom);
  const presumed: Span[] = knownFrom < seenFrom ? [{ state: 'up', from: knownFrom, to: seenFrom }] : [];
  const spans = applyOverlays([...presumed, ...observed], overlays);
  if (!hasDeclaredImpact(overlays)) return clip(spans, { from: -Infinity, to: now });
  // Impact from before the first observation is not counted. The uptime around it is not known, so a percentage would
  // be false.
  const early = clip(spans, { from: -Infinity, to: Math.min(knownFrom, now) });
  return [
    ...early.map((span): Span => (span.state === 'maintenance' ? span : { ...span, uncounted: true })),
    ...clip(spans, { from: knownFrom, to: now }),
  ];
}

function addUncounted(totals: Totals, impact: Impact, ms: number): void {
  (totals.uncounted ??= { down: 0, partial: 0, degraded: 0 })[impact] += ms;
}

function emptyTotals(unknown: number): Totals {
  return { up: 0, degraded: 0, partial: 0, partialDowntime: 0, down: 0, maintenance: 0, unknown };
}

/** Totals in milliseconds for each of `periods`, which are in order of time, in one pass. */
export function totalsByPeriod(spans: readonly Span[], periods: readonly Period[]): Totals[] {
  let first = 0;
  return periods.map(({ from, to }) => {
    const totals = emptyTotals(to - from);
    while ((spans[first]?.to ?? Infinity) <= from) first++;
    for (let index = first, span = spans[index]; span && span.from < to; span = spans[++index]) {
      const overlapMs = Math.min(span.to, to) - Math.max(span.from, from);
      totals[span.state] += overlapMs;
      totals.unknown -= overlapMs;
      if (span.uncounted && isImpact(span.state)) addUncounted(totals, span.state, overlapMs);
      else if (span.weight) totals.partialDowntime += Math.max(1, Math.round(overlapMs * span.weight));
    }
    return totals;
  });
}

export function sumTotals(parts: readonly Totals[]): Totals {
  const sum = emptyTotals(0);
  for (const part of parts) {
    sum.up += part.up;
    sum.degraded += part.degraded;
    sum.partial += part.partial;
    sum.partialDowntime += part.partialDowntime;
    sum.down += part.down;
    sum.maintenance += part.maintenance;
    sum.unknown += part.unknown;
    if (part.uncounted) for (const impact of IMPACTS) addUncounted(sum, impact, part.uncounted[impact]);
  }
  return sum;
}

export function totalsOver(spans: readonly Span[], period: Period): Totals {
  return sumTotals(totalsByPeriod(spans, [period]));
}

/** Uses integer arithmetic, since a float can round 99.999… up. */
function percentage(part: number, whole: number): number | null {
  return whole === 0 ? null : Number((BigInt(part) * 10_000n) / BigInt(whole)) / 100;
}

export function uncountedMs({ uncounted }: Totals): number {
  return uncounted ? uncounted.down + uncounted.partial + uncounted.degraded : 0;
}

/** The time in outages, partial or full. */
export function outageMs({ down, partial }: TimeByState): number {
  return down + partial;
}

export function countedDownMs({ down, partialDowntime, uncounted }: Totals): number {
  return down - (uncounted?.down ?? 0) + partialDowntime;
}

/** The time that uptime is a share of. */
export function observedMs(totals: Totals): number {
  return totals.up + totals.degraded + outageMs(totals) - uncountedMs(totals);
}

/** A percentage cut to two decimals, so that any downtime reads below 100. Null when nothing was observed. */
export function uptimeOf(totals: Totals): number | null {
  return percentage(observedMs(totals) - countedDownMs(totals), observedMs(totals));
}

/** How much of the time outside maintenance was observed, as a percentage. */
export function coverageOf(totals: Totals): number | null {
  return percentage(observedMs(totals), observedMs(totals) + uncountedMs(totals) + totals.unknown);
}

/** The observed time, if a percentage must be shown with it because it covers too little of its period. */
export function scantlyObservedMs(totals: Totals): number | null {
  return observedMs(totals) > 0 && (coverageOf(totals) ?? 0) < FULL_COVERAGE ? observedMs(totals) : null;
}

export function dayKind(totals: Totals): DayKind {
  if (totals.down >= OUTAGE_DAY_MS) return 'outage';
  if (outageMs(totals) >= OUTAGE_DAY_MS) return 'partial';
  if (outageMs(totals) > 0 || totals.degraded > 0) return 'degraded';
  if (totals.maintenance > 0) return 'maintenance';
  return totals.up > 0 ? 'up' : 'unknown';
}

const WORST_DAY_FIRST: DayKind[] = ['outage', 'partial', 'degraded', 'maintenance', 'up'];

/** The kind of a day for several services together. */
export function worstDayKind(kinds: readonly (DayKind | undefined)[]): DayKind {
  return WORST_DAY_FIRST.find((kind) => kinds.includes(kind)) ?? 'unknown';
}

/** Whole seconds that still add up to the period's length, and in which no downtime rounds to zero. */
export function inSeconds({ uncounted, partialDowntime, ...totals }: Totals): TimeByState {
  const seconds = { ...totals };
  let sumMs = 0;
  let given = 0;
  for (const state of ['down', 'partial', 'degraded', 'maintenance', 'unknown', 'up'] as const) {
    sumMs += totals[state];
    const upTo = Math.max(Math.round(sumMs / SECOND_MS), given, isFailure(state) && sumMs > 0 ? 1 : 0);
    seconds[state] = upTo - given;
    given = upTo;
  }
  return seconds;
}

/** The downtime that `objective` still allows. The time that is still to come counts as observed. */
export function budgetLeftMs(objective: number, totals: Totals, aheadMs: number): number {
  return Math.round(((observedMs(totals) + aheadMs) * (100 - objective)) / 100) - countedDownMs(totals);
}

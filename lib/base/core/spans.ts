import { firstWhere } from './lists';
import type { Period, Span } from './types';

// Every list of spans here is in order of time, without overlaps and without empty spans.

function partOf({ state, weight }: Span, from: number, to: number): Span {
  return weight === undefined ? { state, from, to } : { state, weight, from, to };
}

export function clip(spans: readonly Span[], { from, to }: Period): Span[] {
  if (from >= to) return [];
  return overlapping(spans, { from, to }).map((span) =>
    partOf(span, Math.max(span.from, from), Math.min(span.to, to)),
  );
}

/** Replaces everything from `span.from` on with `span`, joining it to a neighbour of the same state. */
export function paint(spans: readonly Span[], span: Span): Span[] {
  if (span.to <= span.from) return [...spans];
  return joined([...clip(spans, { from: -Infinity, to: span.from }), span]);
}

/** The parts of `span` that `taken` leaves free. */
export function subtract(span: Span, taken: readonly Period[]): Span[] {
  const free: Span[] = [];
  let from = span.from;
  for (const period of overlapping(taken, span)) {
    const to = Math.min(period.from, span.to);
    if (to > from) free.push(partOf(span, from, to));
    from = Math.max(from, period.to);
  }
  if (span.to > from) free.push(partOf(span, from, span.to));
  return free;
}

/** The parts of `periods` that lie in none of `taken`. Both lists are in order of time and have no overlaps. */
export function outside(periods: Period[], taken: readonly Period[]): Period[] {
  if (taken.length === 0) return periods;
  return periods
    .flatMap((period) => subtract({ ...period, state: 'up' }, taken))
    .map(({ from, to }) => ({ from, to }));
}

/** Combines two lists of spans. Where they overlap, `top` wins. */
export function overlay(base: readonly Span[], top: readonly Span[]): Span[] {
  return [...base.flatMap((span) => subtract(span, top)), ...top].sort((a, b) => a.from - b.from);
}

/** The spans or periods that overlap `period`. Uses binary search, for lists that are searched many times. */
export function overlapping<Item extends Period>(items: readonly Item[], { from, to }: Period): Item[] {
  const first = (test: (item: Item) => boolean): number =>
    firstWhere(items.length, (index) => test(items[index] as Item));
  return items.slice(
    first((item) => item.to > from),
    first((item) => item.from >= to),
  );
}

/** Merges neighbours that touch and have the same state and weight. */
export function joined(spans: Iterable<Span>): Span[] {
  const result: Span[] = [];
  for (const span of spans) {
    const last = result.at(-1);
    if (last?.state === span.state && last.weight === span.weight && last.to === span.from) last.to = span.to;
    else if (span.to > span.from) result.push({ ...span });
  }
  return result;
}

/** The time that any of `periods` covers, in order and without overlaps. */
export function union(periods: readonly Period[]): Period[] {
  const result: Period[] = [];
  for (const { from, to } of periods.toSorted((a, b) => a.from - b.from)) {
    const last = result.at(-1);
    if (last && from <= last.to) last.to = Math.max(last.to, to);
    else if (to > from) result.push({ from, to });
  }
  return result;
}

/**
 * Whether a failure at `startedAt` follows a recovery within `windowMs`. The failure may be dated before the recovery.
 */
export function isRelapse(recoveredAt: number, startedAt: number, windowMs: number): boolean {
  return windowMs > 0 && Math.abs(startedAt - recoveredAt) <= windowMs;
}

/** The parts of `periods` that lie inside the given one. */
export function within(periods: readonly Period[], { from, to }: Period): Period[] {
  return periods
    .map((each) => ({ from: Math.max(each.from, from), to: Math.min(each.to, to) }))
    .filter((each) => each.from < each.to);
}

export function lengthOf(periods: readonly Period[]): number {
  return periods.reduce((sum, { from, to }) => sum + to - from, 0);
}

export function periodAt(periods: readonly Period[], at: number): Period | undefined {
  return overlapping(periods, { from: at, to: at + 1 })[0];
}

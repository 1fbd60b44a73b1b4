import type { Period, Span } from './types';

// Every list of spans here is in order of time, without overlaps and without empty spans.

export function clip(spans: readonly Span[], { from, to }: Period): Span[] {
  return spans
    .filter((span) => span.to > from && span.from < to && from < to)
    .map((span) => ({ state: span.state, from: Math.max(span.from, from), to: Math.min(span.to, to) }));
}

/** Replaces everything from `span.from` on with `span`, joining it to a neighbour of the same state. */
export function paint(spans: readonly Span[], span: Span): Span[] {
  if (span.to <= span.from) return [...spans];
  const before = clip(spans, { from: -Infinity, to: span.from });
  const last = before.at(-1);
  if (last?.state === span.state && last.to === span.from) last.to = span.to;
  else before.push(span);
  return before;
}

/** The parts of `span` that `taken` leaves free. */
export function subtract(span: Span, taken: readonly Period[]): Span[] {
  const free: Span[] = [];
  let from = span.from;
  for (const period of taken) {
    const to = Math.min(period.from, span.to);
    if (to > from) free.push({ state: span.state, from, to });
    from = Math.max(from, period.to);
  }
  if (span.to > from) free.push({ state: span.state, from, to: span.to });
  return free;
}

/** Lays `top` over `base`: where both speak, `top` wins. */
export function overlay(base: readonly Span[], top: readonly Span[]): Span[] {
  return [...base.flatMap((span) => subtract(span, top)), ...top].sort((a, b) => a.from - b.from);
}

// What operators declare about a target. It is applied when history is read and never written into it, so it can be undone.
import { clip, overlay, periodAt, subtract } from './spans';
import { statusAt, type TargetState } from './state-machine';
import type { Period, Span, SpanState, Status } from './types';

/** Each list is in order and without overlaps. What still goes on ends at Infinity. */
export type Overlays = Record<
  'maintenance' | 'down' | 'degraded' | 'falseAlarm' | 'falseDegraded',
  readonly Period[]
> & {
  /** The start of the first stored span. It is looked up only where it matters. */
  storedFrom?: number | undefined;
  /** From when a manual target counts as up, if that is before we knew of it. */
  presumedFrom?: number | null;
};

export const NO_OVERLAYS: Overlays = {
  maintenance: [],
  down: [],
  degraded: [],
  falseAlarm: [],
  falseDegraded: [],
};

function as(state: SpanState, periods: readonly Period[]): Span[] {
  return periods.map(({ from, to }) => ({ state, from, to }));
}

function only(wanted: SpanState, spans: readonly Span[]): Span[] {
  return spans.filter(({ state }) => state === wanted);
}

function takenBack(state: SpanState, periods: readonly Period[], spans: readonly Span[]): Span[] {
  return as(
    'up',
    periods.flatMap((period) => only(state, clip(spans, period))),
  );
}

/** From the bottom up: what was observed, false alarms, maintenance, and declared impact where it is worse. */
export function applyOverlays(
  observed: Span[],
  { maintenance, down, degraded, falseAlarm, falseDegraded }: Overlays,
): Span[] {
  const layers: ((under: Span[]) => Span[])[] = [
    (under) => takenBack('down', falseAlarm, under),
    (under) => takenBack('degraded', falseDegraded, under),
    () => as('maintenance', maintenance),
    (under) => {
      const worse = degraded.length > 0 ? only('down', under) : [];
      return as('degraded', degraded).flatMap((span) => subtract(span, worse));
    },
    () => as('down', down),
  ];
  return layers.reduce((under, layer) => {
    const top = layer(under);
    return top.length > 0 ? overlay(under, top) : under;
  }, observed);
}

/** A failure inside a window was expected, and says nothing of the time after it. */
export function limitedToWindow(state: TargetState, maintenance: readonly Period[]): TargetState {
  const { last } = state;
  const end = last?.status === 'down' ? periodAt(maintenance, last.at)?.to : undefined;
  if (!last || end === undefined) return state;
  return {
    ...state,
    last: { ...last, validUntil: Math.min(last.validUntil, end), staleAt: Math.min(last.staleAt, end) },
  };
}

/** A target's status, by the same layers as its history. */
export function statusNow(state: TargetState, overlays: Overlays, paused: boolean, now: number): Status {
  const seen = paused ? 'paused' : statusAt(limitedToWindow(state, overlays.maintenance), now);
  const moment = { from: now, to: now + 1 };
  const observed = seen === 'paused' || seen === 'unknown' ? [] : as(seen, [moment]);
  if (overlays === NO_OVERLAYS) return seen;
  // Declared impact counts until it is ended, also by a clock that says that it has not begun.
  const ongoing = (periods: readonly Period[]): Period[] =>
    periods.some(({ to }) => to === Infinity) ? [moment] : [];
  const present = { ...overlays, down: ongoing(overlays.down), degraded: ongoing(overlays.degraded) };
  return clip(applyOverlays(observed, present), moment)[0]?.state ?? seen;
}

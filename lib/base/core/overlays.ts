// What operators declare about a target. It is applied when history is read and never written into it, so it can be undone.
import { isFailure } from './levels';
import { clip, overlay, periodAt, subtract } from './spans';
import { statusAt, type TargetState } from './state-machine';
import type { Period, Span, SpanState, Status } from './types';

/** Each list is in order of time and has no overlaps. A period that is still going on ends at Infinity. */
export type Overlays = Record<
  'maintenance' | 'down' | 'degraded' | 'falseAlarm' | 'falseDegraded',
  readonly Period[]
> & {
  partial: readonly Span[];
  /** The start of the first stored span. It is looked up only where it matters. */
  storedFrom?: number | undefined;
  /** From when a manual target counts as up, if that is before we knew of it. */
  presumedFrom?: number | null;
};

export const NO_OVERLAYS: Overlays = {
  maintenance: [],
  down: [],
  partial: [],
  degraded: [],
  falseAlarm: [],
  falseDegraded: [],
};

function spansOf(state: SpanState, periods: readonly Period[]): Span[] {
  return periods.map(({ from, to }) => ({ state, from, to }));
}

type StateTest = (state: SpanState) => boolean;

function falseAlarmsAsUp(isFalse: StateTest, periods: readonly Period[], spans: readonly Span[]): Span[] {
  return spansOf(
    'up',
    periods.flatMap((period) => clip(spans, period).filter(({ state }) => isFalse(state))),
  );
}

/** The parts of `declared` that do not cover a span whose state `stays`. */
function leaving(stays: StateTest, declared: readonly Span[], under: readonly Span[]): Span[] {
  const staying = declared.length > 0 ? under.filter(({ state }) => stays(state)) : [];
  return declared.flatMap((span) => subtract(span, staying));
}

export function hasDeclaredImpact({ down, partial, degraded }: Overlays): boolean {
  return down.length + partial.length + degraded.length > 0;
}

/**
 * Applies the layers from the bottom up: observed history, false alarms, maintenance, and declared impact where that is
 * worse. A declared partial outage also replaces an observed full one, but an observed partial one keeps its weight.
 */
export function applyOverlays(
  observed: Span[],
  { maintenance, down, partial, degraded, falseAlarm, falseDegraded }: Overlays,
): Span[] {
  const layers: ((under: Span[]) => Span[])[] = [
    (under) => falseAlarmsAsUp(isFailure, falseAlarm, under),
    (under) => falseAlarmsAsUp((state) => state === 'degraded', falseDegraded, under),
    () => spansOf('maintenance', maintenance),
    (under) => leaving(isFailure, spansOf('degraded', degraded), under),
    (under) => leaving((state) => state === 'partial', partial, under),
    () => spansOf('down', down),
  ];
  return layers.reduce((under, layer) => {
    const top = layer(under);
    return top.length > 0 ? overlay(under, top) : under;
  }, observed);
}

/** A failure inside a window was expected, and says nothing of the time after it. */
export function limitedToWindow(state: TargetState, maintenance: readonly Period[]): TargetState {
  const { last } = state;
  const end = last && isFailure(last.status) ? periodAt(maintenance, last.at)?.to : undefined;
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
  const observed = seen === 'paused' || seen === 'unknown' ? [] : spansOf(seen, [moment]);
  if (overlays === NO_OVERLAYS) return seen;
  // Declared impact counts until an operator ends it, even if the clock says that it has not begun yet.
  const ongoing = (periods: readonly Period[]): Period[] =>
    periods.some(({ to }) => to === Infinity) ? [moment] : [];
  const present = {
    ...overlays,
    down: ongoing(overlays.down),
    partial: spansOf('partial', ongoing(overlays.partial)),
    degraded: ongoing(overlays.degraded),
  };
  return clip(applyOverlays(observed, present), moment)[0]?.state ?? seen;
}

import { isFailure, isPass } from './levels';
import { paint } from './spans';
import type { CheckStatus, Span, SpanState } from './types';

/** This many unconfirmed failures among the last `FLAP_WINDOW` results show as degraded. */
const FLAP_FAILURES = 3;
const FLAP_WINDOW = 10;

/** A result as the state machine sees it. */
export interface Observation {
  at: number;
  status: CheckStatus;
  /** One interval after `at`. The status applies until then if no result follows in time. */
  validUntil: number;
  /** Two intervals and the timeout after `at`: the latest that the next result may come. */
  staleAt: number;
  /** The status is `unknown` because the canary failed. */
  uplinkLost?: true | undefined;
  /** For a partial outage: the share of its time that counts as downtime. */
  weight?: number | undefined;
  /** When the status began, if that is known to be before `at`. */
  since?: number | undefined;
}

interface Confirmation {
  down_after_failures: number;
  up_after_successes: number;
}

interface Streak {
  count: number;
  since: number;
}

export interface Outage {
  since: number;
  /** The observed time of the outage, partial or full, which leaves out stretches of no data. */
  downMs: number;
  /** The outage has been only partial so far. */
  isPartial?: true | undefined;
}

export interface EndedOutage extends Outage {
  endedAt: number;
}

/** All that is remembered about a target between results. Plain data, stored as JSON. */
export interface TargetState {
  /** `partial` or `down` exactly while an outage is open, also across no data. */
  confirmed: CheckStatus;
  outage: Outage | null;
  last: Observation | null;
  /** Results in a row with the status of the last one. */
  streak: Streak | null;
  /** Passes in a row, up or degraded, during an outage. */
  passes: Streak | null;
  /** Failures in a row, partial or down, that are not yet an outage. */
  failures?: Streak | undefined;
  /** The weight of the latest partial result, while the target fails. */
  weight?: number | undefined;
  /** One character for each recent result, newest last: `x` for an unconfirmed failure. */
  recent: string;
  /** History that may still grow or be re-dated, up to the last result. */
  open: Span[];
}

export interface Transition {
  state: TargetState;
  /** History that can no longer change. */
  closed: Span[];
  /** Whether the result came in time to continue from the one before. */
  continuous: boolean;
  began: Outage | null;
  /** Set when a partial outage first becomes a full one: since when it has been full. */
  worsenedAt?: number | undefined;
  ended: EndedOutage | null;
}

export const NEW_TARGET: TargetState = {
  confirmed: 'unknown',
  outage: null,
  last: null,
  streak: null,
  passes: null,
  recent: '',
  open: [],
};

/** Later than any time, and still a number in JSON. */
export const NEVER = Number.MAX_SAFE_INTEGER;

/** The state of a target that is not checked: up from `now` on, and never stale. */
export function presumedUp(now: number): TargetState {
  return {
    ...NEW_TARGET,
    confirmed: 'up',
    last: { at: now, status: 'up', validUntil: NEVER, staleAt: NEVER },
  };
}

export function isPresumed({ last }: TargetState): boolean {
  return last?.staleAt === NEVER;
}

function hasScatteredFailures({ recent }: TargetState): boolean {
  return recent.replaceAll('.', '').length >= FLAP_FAILURES;
}

/** The status that the last result left, however long ago that was. */
export function lastStatus(state: TargetState): CheckStatus {
  const { confirmed, last } = state;
  if (!last || last.status === 'unknown') return 'unknown';
  return confirmed === 'up' && hasScatteredFailures(state) ? 'degraded' : confirmed;
}

export function statusAt(state: TargetState, now: number): CheckStatus {
  return state.last && now <= state.last.staleAt ? lastStatus(state) : 'unknown';
}

/** True from a target's first failure until it is up again. */
export function needsRecheck(state: TargetState): boolean {
  return state.outage !== null || isFailure(state.last?.status) || state.last?.uplinkLost === true;
}

function spanOf({ weight }: TargetState, state: SpanState, from: number, to: number): Span {
  return state === 'partial' ? { state, weight, from, to } : { state, from, to };
}

/** The time that the last result's status applies to, as known at `now`. */
function openSpanOf(state: TargetState, now: number): Span | null {
  const status = lastStatus(state);
  if (!state.last || status === 'unknown' || now <= state.last.at) return null;
  const { at, staleAt, validUntil, status: found } = state.last;
  // One failure may be caused by our own network. This many are the target's fault, and uptime must show them.
  const isCounted = isFailure(found) && !state.outage && hasScatteredFailures(state);
  return spanOf(state, isCounted ? found : status, at, now <= staleAt ? now : validUntil);
}

/** The state with its open history and downtime carried forward to `now`. */
export function carriedTo(state: TargetState, now: number): TargetState {
  const span = openSpanOf(state, now);
  if (!span) return state;
  const outage = state.outage && { ...state.outage, downMs: state.outage.downMs + span.to - span.from };
  return { ...state, outage, open: paint(state.open, span) };
}

/** Even if the clock has stepped back, an outage is at least as long as the downtime that we saw. */
function endOf(outage: Outage, at: number): EndedOutage {
  return { ...outage, endedAt: Math.max(outage.since + outage.downMs, at) };
}

function extend(streak: Streak | null | undefined, at: number): Streak {
  return streak ? { count: streak.count + 1, since: streak.since } : { count: 1, since: at };
}

/** The change that the latest result confirms, dated from the first result of its streak. */
function confirmedChange(
  { confirmed, passes, failures }: TargetState,
  status: CheckStatus,
  streak: Streak,
  rules: Confirmation,
): { to: SpanState & CheckStatus; since: number } | null {
  if (status === 'unknown' || status === confirmed) return null;
  if (passes) {
    if (passes.count < rules.up_after_successes) return null;
    return { to: streak.count === passes.count ? status : 'up', since: passes.since };
  }
  if (failures) {
    if (failures.count < rules.down_after_failures) return null;
    return { to: streak.count === failures.count ? status : 'partial', since: failures.since };
  }
  const isBetter = status === 'up' || status === 'partial';
  const needed = isBetter ? rules.up_after_successes : rules.down_after_failures;
  return confirmed === 'unknown' || streak.count >= needed ? { to: status, since: streak.since } : null;
}

/** Opens, worsens or ends the outage for a confirmed change. */
function outageAfter(
  outage: Outage | null,
  { to, since }: { to: CheckStatus; since: number },
  at: number,
): Pick<Transition, 'began' | 'worsenedAt' | 'ended'> & { outage: Outage | null } {
  const nothing = { began: null, ended: null };
  if (!isFailure(to)) {
    const ended = outage && endOf({ ...outage, downMs: outage.downMs - (at - since) }, since);
    return { ...nothing, outage: null, ended };
  }
  if (!outage) {
    const began: Outage = { since, downMs: at - since, ...(to === 'partial' && { isPartial: true }) };
    return { ...nothing, outage: began, began };
  }
  if (to === 'partial' || !outage.isPartial) return { ...nothing, outage };
  return { ...nothing, outage: { since: outage.since, downMs: outage.downMs }, worsenedAt: since };
}

export function advance(before: TargetState, result: Observation, rules: Confirmation): Transition {
  const { at, status } = result;
  const { last } = before;
  const continuous = last !== null && at >= last.at && at <= last.staleAt;
  // A gap in the data, which includes a clock that stepped back, ends every streak. Only an open outage continues.
  const unbroken = continuous && last.status !== 'unknown';
  const state = { ...carriedTo(before, at), last: result };
  const closed = unbroken ? [] : state.open;
  // A status can be dated back only into the span that is still open.
  const since = unbroken ? Math.min(at, Math.max(result.since ?? at, state.open.at(-1)?.from ?? at)) : at;
  if (!unbroken) Object.assign(state, { open: [], confirmed: state.outage ? state.confirmed : 'unknown' });

  const isNewFailure = isFailure(status) && !state.outage;
  const streak = extend(unbroken && last.status === status ? before.streak : null, since);
  state.streak = streak;
  state.passes = isPass(status) && state.outage ? extend(unbroken ? before.passes : null, since) : null;
  state.failures = isNewFailure ? extend(unbroken ? before.failures : null, since) : undefined;
  state.weight = result.weight ?? (state.outage || isNewFailure ? before.weight : undefined);
  state.recent = (before.recent + (isNewFailure ? 'x' : '.')).slice(-FLAP_WINDOW);

  const change = confirmedChange(state, status, streak, rules);
  const { outage, ...turns } = change
    ? outageAfter(state.outage, change, at)
    : { outage: state.outage, began: null, ended: null };
  if (change) {
    if (state.failures)
      state.recent = state.recent.slice(0, -state.failures.count).padEnd(state.recent.length, '.');
    Object.assign(state, { confirmed: change.to, outage, passes: null, failures: undefined });
    const shown = lastStatus(state);
    if (shown !== 'unknown') state.open = paint(state.open, spanOf(state, shown, change.since, at));
  } else if (status === 'partial' && state.confirmed === status && state.weight !== before.weight)
    state.open = paint(state.open, spanOf(state, status, since, at));

  // The span that touches an unconfirmed streak stays open too, so that the two can still be joined.
  const undecidedFrom =
    (state.passes ?? state.failures)?.since ?? (status === state.confirmed ? at : streak.since);
  return {
    state: { ...state, open: state.open.filter((span) => span.to >= undecidedFrom) },
    closed: [...closed, ...state.open.filter((span) => span.to < undecidedFrom)],
    continuous,
    ...turns,
  };
}

/** Stops watching a target that was paused or removed, which ends its outage there and then. */
export function halt(before: TargetState, now: number): Transition {
  const { open, outage } = carriedTo(before, now);
  const ended = outage && endOf(outage, now);
  return { state: NEW_TARGET, closed: open, continuous: false, began: null, ended };
}

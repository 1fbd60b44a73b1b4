import { paint } from './spans';
import { isPass, type CheckStatus, type Span } from './types';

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
  /** Observed downtime, which leaves out stretches of no data. */
  downMs: number;
}

export interface EndedOutage extends Outage {
  endedAt: number;
}

/** All that is remembered about a target between results. Plain data, stored as JSON. */
export interface TargetState {
  /** `down` exactly while an outage is open, also across no data. */
  confirmed: CheckStatus;
  outage: Outage | null;
  last: Observation | null;
  /** Results in a row with the status of the last one. */
  streak: Streak | null;
  /** Passes in a row, up or degraded, during an outage. */
  passes: Streak | null;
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
  return state.outage !== null || state.last?.status === 'down' || state.last?.uplinkLost === true;
}

/** The time that the last result's status applies to, as known at `now`. */
function openSpanOf(state: TargetState, now: number): Span | null {
  const status = lastStatus(state);
  if (!state.last || status === 'unknown' || now <= state.last.at) return null;
  const { at, staleAt, validUntil } = state.last;
  // One failure may be caused by our own network. This many are the target's fault, and uptime must show them.
  const isFailing = state.last.status === 'down' && hasScatteredFailures(state);
  return { state: isFailing ? 'down' : status, from: at, to: now <= staleAt ? now : validUntil };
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

function extend(streak: Streak | null, at: number): Streak {
  return streak ? { count: streak.count + 1, since: streak.since } : { count: 1, since: at };
}

/** The change that the latest result confirms, dated from the first result of its streak. */
function confirmedChange(
  confirmed: CheckStatus,
  status: CheckStatus,
  { streak, passes }: { streak: Streak; passes: Streak | null },
  rules: Confirmation,
): { to: CheckStatus; since: number } | null {
  if (status === 'unknown' || status === confirmed) return null;
  if (passes) {
    if (passes.count < rules.up_after_successes) return null;
    return { to: streak.count === passes.count ? status : 'up', since: passes.since };
  }
  const needed = status === 'up' ? rules.up_after_successes : rules.down_after_failures;
  const firstPass = confirmed === 'unknown' && status !== 'down';
  return firstPass || streak.count >= needed ? { to: status, since: streak.since } : null;
}

export function advance(before: TargetState, result: Observation, rules: Confirmation): Transition {
  const { at, status } = result;
  const { last } = before;
  const continuous = last !== null && at >= last.at && at <= last.staleAt;
  // A gap in the data, which includes a clock that stepped back, ends every streak. Only an open outage continues.
  const unbroken = continuous && last.status !== 'unknown';
  const state = { ...carriedTo(before, at), last: result };
  const closed = unbroken ? [] : state.open;
  if (!unbroken) Object.assign(state, { open: [], confirmed: state.outage ? 'down' : 'unknown' });

  const passed = isPass(status);
  const streak = extend(unbroken && last.status === status ? before.streak : null, at);
  const passes = passed && state.outage ? extend(unbroken ? before.passes : null, at) : null;
  const mark = status === 'down' && !state.outage ? 'x' : '.';
  Object.assign(state, { streak, passes, recent: (before.recent + mark).slice(-FLAP_WINDOW) });

  let began: Outage | null = null;
  let ended: EndedOutage | null = null;
  const change = confirmedChange(state.confirmed, status, { streak, passes }, rules);
  if (change) {
    if (change.to === 'down') {
      began = { since: change.since, downMs: at - change.since };
      state.recent = state.recent.slice(0, -streak.count).padEnd(state.recent.length, '.');
    } else if (state.outage) {
      const { since, downMs } = state.outage;
      ended = endOf({ since, downMs: downMs - (at - change.since) }, change.since);
    }
    Object.assign(state, { confirmed: change.to, outage: began, passes: null });
    const shown = lastStatus(state);
    if (shown !== 'unknown') state.open = paint(state.open, { state: shown, from: change.since, to: at });
  }

  // The span that touches an unconfirmed streak stays open too, so that the two can still be joined.
  const undecidedFrom = state.passes?.since ?? (status === state.confirmed ? at : streak.since);
  return {
    state: { ...state, open: state.open.filter((span) => span.to >= undecidedFrom) },
    closed: [...closed, ...state.open.filter((span) => span.to < undecidedFrom)],
    continuous,
    began,
    ended,
  };
}

/** Stops watching a target that was paused or removed, which ends its outage there and then. */
export function halt(before: TargetState, now: number): Transition {
  const { open, outage } = carriedTo(before, now);
  const ended = outage && endOf(outage, now);
  return { state: NEW_TARGET, closed: open, continuous: false, began: null, ended };
}

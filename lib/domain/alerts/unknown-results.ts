// The NOTICEs for periods in which we could not check a target. Nothing here has side effects.
import type { AlertEvent, AlertState } from '@/lib/base/core/alert';
import { MINUTE_MS } from '@/lib/base/core/duration';
import type { Transition } from '@/lib/base/core/state-machine';

/** A canary that is itself dead would hide every outage for good, so a long failure is reported while it lasts. */
const LONG_LOSS_MS = 15 * MINUTE_MS;

type UnknownStreak = AlertState['uncheckable'];

interface UnknownDecision {
  uncheckable: UnknownStreak;
  events: AlertEvent[];
}

/** Adds a result to the streak. Until the streak has been reported, a gap in our own running restarts it. */
function extendStreak(
  before: UnknownStreak,
  { continuous }: Transition,
  at: number,
): NonNullable<UnknownStreak> {
  const { since = at, count = 0 } = ((continuous || before?.noticed) && before) || {};
  return { since, count: count + 1, noticed: before?.noticed ?? false };
}

/** For any target but the canary. While the uplink is lost, only the canary causes a NOTICE. */
export function decideUnknown(before: UnknownStreak, step: Transition, thresholdMs: number): UnknownDecision {
  const { last } = step.state;
  if (!last || last.uplinkLost) return { uncheckable: before?.noticed ? before : null, events: [] };
  if (last.status !== 'unknown') {
    const until = Math.max(before?.since ?? 0, last.at);
    return {
      uncheckable: null,
      events: before?.noticed ? [{ kind: 'blind', since: before.since, until }] : [],
    };
  }
  const uncheckable = extendStreak(before, step, last.at);
  if (uncheckable.noticed || last.at - uncheckable.since < thresholdMs) return { uncheckable, events: [] };
  return {
    uncheckable: { ...uncheckable, noticed: true },
    events: [{ kind: 'blind', since: uncheckable.since }],
  };
}

/** For the canary. A loss counts once it is confirmed, as an outage does, and is reported when it is over. */
export function decideUplink(
  before: UnknownStreak,
  step: Transition,
  failuresToConfirm: number,
): UnknownDecision {
  const { last } = step.state;
  if (!last) return { uncheckable: before, events: [] };
  if (last.status !== 'unknown') {
    const counts = before && (before.noticed || before.count >= failuresToConfirm);
    return {
      uncheckable: null,
      events: counts ? [{ kind: 'uplink', since: before.since, until: Math.max(before.since, last.at) }] : [],
    };
  }
  // A loss of the uplink continues across a restart.
  const uncheckable = extendStreak(before, { ...step, continuous: true }, last.at);
  if (uncheckable.noticed || last.at - uncheckable.since < LONG_LOSS_MS) return { uncheckable, events: [] };
  return {
    uncheckable: { ...uncheckable, noticed: true },
    events: [{ kind: 'uplink', since: uncheckable.since, until: null }],
  };
}

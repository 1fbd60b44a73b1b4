import type { AlertState, SuppressionReason } from '@/lib/base/core/alert';
import { isFailure } from '@/lib/base/core/levels';
import type { Outage, TargetState } from '@/lib/base/core/state-machine';

/** A target that another depends on. */
interface Cause {
  key: number;
  name: string;
  /** False for a target that we cannot check on demand, such as a check-in. */
  isPolled: boolean;
  state: TargetState;
  alertState: AlertState;
}

interface Explanation {
  hold: SuppressionReason;
  cause: Cause;
}

export function isAnnounced({ channels }: AlertState, name: string): boolean {
  return channels.some(({ channel, stage }) => channel === name && stage === 'announced');
}

/** Whether the dependency has had no check since `since`. False if the clock has stepped back, as we cannot tell. */
export function isUnchecked({ state, isPolled }: Cause, since: number, now: number): boolean {
  return isPolled && since <= now && (state.last?.at ?? -Infinity) < since;
}

/**
 * Finds the dependency that explains an outage on `channel`, or may turn out to. `causes` are the dependencies whose
 * alerts go to that channel, nearest first. Has no side effects.
 */
export function explanationOf(
  outage: Outage,
  causes: readonly Cause[],
  channel: string,
  now: number,
): Explanation | null {
  const suppressions: [SuppressionReason, (cause: Cause) => boolean][] = [
    ['named-under-cause', ({ alertState }) => isAnnounced(alertState, channel)],
    // A dependency that we cannot check would never get its own DOWN, so it must not suppress this one.
    ['cause-not-due', ({ state }) => state.outage !== null && state.last?.status !== 'unknown'],
    [
      'checking-cause',
      (cause) => isFailure(cause.state.last?.status) || isUnchecked(cause, outage.since, now),
    ],
  ];
  for (const [hold, applies] of suppressions) {
    const cause = causes.findLast(applies);
    if (cause) return { hold, cause };
  }
  return null;
}

/** Counts an outage's failed checks since a dependency last recovered. Null if none recovered during the outage. */
export function countFailuresSinceRecovery(
  before: AlertState['failuresSinceDependencyRecovered'],
  { outage, last }: TargetState,
  causes: readonly Cause[],
): AlertState['failuresSinceDependencyRecovered'] {
  const after = causes.reduce(
    (latest, { alertState }) => Math.max(latest, alertState.lastRecoveredAt ?? 0),
    0,
  );
  // A recovery later than `last.staleAt` means that the clock stepped back.
  if (!outage || !last || after <= outage.since || after > last.staleAt) return null;
  const earlier = before?.after === after ? before.count : 0;
  // A check that began before the dependency recovered does not count.
  return { after, count: isFailure(last.status) && last.at >= after ? earlier + 1 : 0 };
}

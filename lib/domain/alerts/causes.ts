import type { AlertState, SuppressionReason } from '@/lib/base/core/alert';
import type { Outage, TargetState } from '@/lib/base/core/state-machine';

/** A target that another depends on. */
interface Cause {
  key: number;
  name: string;
  /** False for one that we cannot check when we like. */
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

/** Whether it has not been checked since `since`. After the clock has stepped back, we cannot know. */
export function isUnchecked({ state, isPolled }: Cause, since: number, now: number): boolean {
  return isPolled && since <= now && (state.last?.at ?? -Infinity) < since;
}

/**
 * Which of `causes`, if any, explains an outage on `channel`, or may turn out to. They are the dependencies whose
 * alerts go to that channel, nearest first. It has no side effects.
 */
export function explanationOf(
  outage: Outage,
  causes: readonly Cause[],
  channel: string,
  now: number,
): Explanation | null {
  const holds: [SuppressionReason, (cause: Cause) => boolean][] = [
    ['named-under-cause', ({ alertState }) => isAnnounced(alertState, channel)],
    // One that we cannot check would never fall due.
    ['cause-not-due', ({ state }) => state.outage !== null && state.last?.status !== 'unknown'],
    [
      'checking-cause',
      (cause) => cause.state.last?.status === 'down' || isUnchecked(cause, outage.since, now),
    ],
  ];
  for (const [hold, applies] of holds) {
    const cause = causes.findLast(applies);
    if (cause) return { hold, cause };
  }
  return null;
}

/** Counts an outage's failures since the last of its causes came back. Null if none did during it. */
export function countFailuresSinceRecovery(
  before: AlertState['failuresSinceDependencyRecovered'],
  { outage, last }: TargetState,
  causes: readonly Cause[],
): AlertState['failuresSinceDependencyRecovered'] {
  const after = causes.reduce(
    (latest, { alertState }) => Math.max(latest, alertState.lastRecoveredAt ?? 0),
    0,
  );
  // A time that far ahead means that the clock stepped back.
  if (!outage || !last || after <= outage.since || after > last.staleAt) return null;
  const earlier = before?.after === after ? before.count : 0;
  // A check that began before the cause was back says nothing new.
  return { after, count: last.status === 'down' && last.at >= after ? earlier + 1 : 0 };
}

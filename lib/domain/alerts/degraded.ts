// The NOTICEs for a target that stays degraded. Nothing here has side effects.
import type { AlertEvent, AlertState } from '@/lib/base/core/alert';
import { isFailure } from '@/lib/base/core/levels';
import { lastStatus, type Transition } from '@/lib/base/core/state-machine';

type DegradedStreak = AlertState['degraded'];

interface DegradedPolicy {
  /** Null turns the NOTICE off. */
  thresholdMs: number | null;
  /** A DOWN was sent for the target's outage, which makes the NOTICE redundant. */
  isAnnounced: boolean;
  isMuted: boolean;
  /** The end of the target's last window since `from`. Needs a query, so it is called only when a NOTICE is due. */
  maintenanceEndSince(from: number): number | undefined;
}

/** A short outage does not reset the streak, because the NOTICE is meant for services that fail on and off. */
export function decideDegraded(
  before: DegradedStreak,
  { state, continuous }: Transition,
  policy: DegradedPolicy,
): { degraded: DegradedStreak; events: AlertEvent[] } {
  const status = lastStatus(state);
  const at = state.last?.at ?? 0;
  if (before?.noticed)
    return status === 'up'
      ? {
          degraded: undefined,
          events: [{ kind: 'degraded', since: before.since, until: Math.max(at, before.since) }],
        }
      : { degraded: before, events: [] };
  if (isFailure(status) && !policy.isAnnounced) return { degraded: before, events: [] };
  if (status !== 'degraded') return { degraded: undefined, events: [] };

  const since =
    (continuous ? before?.since : undefined) ??
    (state.last?.status === 'degraded' ? state.streak?.since : undefined) ??
    at;
  if (policy.thresholdMs === null || at - since < policy.thresholdMs || policy.isMuted)
    return { degraded: { since, noticed: false }, events: [] };
  // The threshold is counted again from the end of maintenance.
  const windowEnd = policy.maintenanceEndSince(since);
  if (windowEnd !== undefined && at - windowEnd < policy.thresholdMs)
    return { degraded: { since: Math.min(at, windowEnd), noticed: false }, events: [] };
  return { degraded: { since, noticed: true }, events: [{ kind: 'degraded', since }] };
}

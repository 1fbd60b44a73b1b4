// The NOTICEs for a target that stays degraded. Nothing here has side effects.
import type { AlertEvent, AlertState } from '@/lib/base/core/alert';
import { lastStatus, type Transition } from '@/lib/base/core/state-machine';

type DegradedStreak = AlertState['degraded'];

interface DegradedPolicy {
  /** Null turns the NOTICE off. */
  thresholdMs: number | null;
  /** Its outage has had a DOWN, which says more. */
  isAnnounced: boolean;
  isMuted: boolean;
  /** When its last window since then ends. It is asked only when a NOTICE is due, since it needs a query. */
  maintenanceEndSince(from: number): number | undefined;
}

/** A short outage does not break the streak: a service that keeps slipping in and out of one is what this is for. */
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
  if (status === 'down' && !policy.isAnnounced) return { degraded: before, events: [] };
  if (status !== 'degraded') return { degraded: undefined, events: [] };

  const since =
    (continuous ? before?.since : undefined) ??
    (state.last?.status === 'degraded' ? state.streak?.since : undefined) ??
    at;
  if (policy.thresholdMs === null || at - since < policy.thresholdMs || policy.isMuted)
    return { degraded: { since, noticed: false }, events: [] };
  // The time is counted afresh from the end of maintenance.
  const windowEnd = policy.maintenanceEndSince(since);
  if (windowEnd !== undefined && at - windowEnd < policy.thresholdMs)
    return { degraded: { since: Math.min(at, windowEnd), noticed: false }, events: [] };
  return { degraded: { since, noticed: true }, events: [{ kind: 'degraded', since }] };
}

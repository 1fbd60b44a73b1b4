// Which waiting alerts make a channel's next message, and when. Nothing here has side effects.
import { groupKeyOf, type AlertEvent } from '@/lib/base/core/alert';
import { MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';

/** The longest that an alert waits for others, less the second that the sender's tick may add. */
const MAX_GROUP_WAIT_MS = 2 * MINUTE_MS - SECOND_MS;
/** After a recovery, the other failing targets are checked within this time, if their recheck is longer. */
const MAX_RECHECK_SPREAD_MS = 30 * SECOND_MS;
/**
 * While a message is undeliverable, later alerts wait and are grouped. The wait is limited, because the stuck message
 * itself may be the problem.
 */
const BEHIND_STUCK_MS = 10 * MINUTE_MS;

/** After this long an alert is no longer overtaken, so that new outages cannot hold it back for ever. */
const OVERTAKEN_FOR_MS = 10 * MINUTE_MS;

export const WAIT_REASONS = {
  'group-wait': 'for group_wait to pass',
  'awaiting-company': 'for other outages that are about to fall due or to end',
  'group-interval': 'for group_interval to pass since the last message',
  'behind-undelivered': 'behind a message that could not be delivered',
  'retry-after': 'because the receiver asked for a pause',
};
export type WaitReason = keyof typeof WAIT_REASONS;

/** An alert that has not been assigned to a message yet. */
export interface PendingAlert {
  id: number;
  targetKey: number | null;
  /** The id of the DOWN that this alert closes. */
  closes: number | null;
  createdAt: number;
  maxGroupWaitMs: number;
  facts: { event: AlertEvent };
}

export interface QueueState<Alert extends PendingAlert = PendingAlert> {
  /** The waiting alerts in the order they were queued, never empty. A function, because a backlog is costly to read. */
  waiting: (which: 'all' | 'first of each target') => Alert[];
  now: number;
  waitMs: number;
  intervalMs: number;
  /** When the channel last accepted a message. */
  sentAt: number | null;
  /** When the channel's latest message was created. Null unless some message has reached nobody yet. */
  stuckAt: number | null;
  /** The open outages of the targets whose alerts go to this channel. */
  outages: () => { announced: boolean; dueAt: number | null }[];
}

/** After a target with this recheck interval recovers, all other failing targets are checked within this time. */
export function recheckSpreadMs(recheckMs: number): number {
  return Math.min(recheckMs, MAX_RECHECK_SPREAD_MS);
}

/** How long an alert may wait for others. It depends on how long other targets take to confirm the same outage. */
export function maxGroupWaitOf(
  { kind }: AlertEvent,
  { recheck_ms, timeout_ms }: { recheck_ms: number; timeout_ms: number },
): number {
  if (kind === 'ended') {
    // A check that was hanging must time out first. The next needs only a moment to pass, and to be stored.
    const checkedMs = Math.max(recheckSpreadMs(recheck_ms), timeout_ms);
    return Math.min(MAX_GROUP_WAIT_MS, checkedMs + Math.max(SECOND_MS, Math.min(timeout_ms, checkedMs / 4)));
  }
  // One round to confirm the first outage, one to find the others, and one because their checks are staggered.
  return kind === 'down' ? Math.min(MAX_GROUP_WAIT_MS, 3 * (recheck_ms + timeout_ms)) : 0;
}

/** A start in the future means that the clock stepped back, which must not delay an alert for that long. */
export function isWithin(lengthMs: number, start: number | null, now: number): boolean {
  return start !== null && lengthMs > 0 && now < start + lengthMs && start <= now + SECOND_MS;
}

/**
 * The alerts that may be sent next. A channel gets one target's alerts in order. Outages that are already over may
 * share a message, because with one message each a flapping target's backlog would grow for ever.
 */
function inOrder<Alert extends PendingAlert>(waiting: readonly Alert[]): Alert[] {
  const ids = new Set(waiting.map(({ id }) => id));
  const closed = new Set(waiting.map(({ closes }) => closes));
  const ahead = new Set<number | null>();
  return waiting.filter(({ id, targetKey, closes, facts }) => {
    // Contract events say nothing of the target's status, so they neither wait for its alerts nor hold them up.
    if (facts.event.kind === 'event') return true;
    const isFirst = targetKey === null || !ahead.has(targetKey);
    ahead.add(targetKey);
    return isFirst || (closes === null ? closed.has(id) : !ids.has(closes));
  });
}

function waitReasonOf(
  { createdAt, maxGroupWaitMs, facts: { event } }: PendingAlert,
  { now, waitMs, outages }: QueueState,
): WaitReason | null {
  if (isWithin(waitMs, createdAt, now)) return 'group-wait';
  if (!isWithin(maxGroupWaitMs, createdAt, now)) return null;
  const hasPendingPeers = outages().some(({ announced, dueAt }) =>
    event.kind === 'down' ? dueAt !== null && dueAt < createdAt + maxGroupWaitMs : announced,
  );
  return hasPendingPeers ? 'awaiting-company' : null;
}

/** The DOWN of an outage that is still going on comes first, and then the alert that has waited longest. */
function byUrgency<Alert extends PendingAlert>(ready: Alert[], all: readonly Alert[], now: number): Alert[] {
  const closed = new Set(all.map(({ closes }) => closes));
  const downs = ready.filter(({ facts }) => facts.event.kind === 'down');
  const isUrgent = downs.some(({ id }) => !closed.has(id));
  return isUrgent && isWithin(OVERTAKEN_FOR_MS, ready[0]?.createdAt ?? null, now)
    ? [...downs, ...ready]
    : ready;
}

/** Picks the alerts for the next message, or the reason to wait. */
export function nextMessage<Alert extends PendingAlert>(
  queueState: QueueState<Alert>,
): { alerts: Alert[] } | { wait: WaitReason } {
  const { waiting, now, intervalMs, sentAt, stuckAt } = queueState;
  if (isWithin(BEHIND_STUCK_MS, stuckAt, now)) return { wait: 'behind-undelivered' };
  if (isWithin(intervalMs, sentAt, now)) return { wait: 'group-interval' };

  // Without an interval a backlog leaves as fast as the receiver takes it, so nothing needs to overtake.
  const all = waiting(intervalMs > 0 ? 'all' : 'first of each target');
  const ready = intervalMs > 0 ? inOrder(all) : all;
  const waits = new Map<string, WaitReason>();
  for (const oldest of intervalMs > 0 ? byUrgency(ready, all, now) : ready) {
    const groupKey = groupKeyOf(oldest.facts.event);
    if (waits.has(groupKey)) continue;
    const wait = waitReasonOf(oldest, queueState);
    if (!wait) return { alerts: ready.filter(({ facts }) => groupKeyOf(facts.event) === groupKey) };
    waits.set(groupKey, wait);
  }
  return { wait: [...waits.values()][0] ?? 'group-wait' };
}

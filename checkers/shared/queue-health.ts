// Rules that apply to every job queue, even when the operator sets no limit.
import type { ProbeContext } from '@/checkers/checker';
import { boundedCache } from '@/lib/base/core/cache';
import { describeDuration, HOUR_MS } from '@/lib/base/core/duration';

const SUSPICIOUS_WAIT_MS = HOUR_MS;

/** The queues that we have seen, kept in memory for probes, which have no cursor. */
const seenQueues = boundedCache<true>(10_000);

/** Why a queue without `max_wait` is degraded, if it is. */
export function stalledReason(
  waitedMs: number,
  maxWaitMs: number | undefined,
  cause: string,
): string | undefined {
  if (maxWaitMs !== undefined || waitedMs < SUSPICIOUS_WAIT_MS) return undefined;
  return `A due job has waited ${describeDuration(waitedMs)}: ${cause}. If that is normal, set max_wait.`;
}

/**
 * An empty queue has no keys in Redis, and so looks just like a wrong prefix, unless we have seen it before. Gives the
 * cursor that remembers this over a restart, or undefined for a queue that we have never seen.
 */
export function seenQueueCursor(
  queueId: string,
  isThere: boolean,
  { cursor }: ProbeContext,
): string | undefined {
  if (isThere) seenQueues.set(queueId, true);
  return cursor === queueId || seenQueues.has(queueId) ? queueId : undefined;
}

// When a delivery is tried again, and when it is given up. Nothing here has side effects.
import type { Receipt } from '@/lib/base/core/alert';
import { DAY_MS, MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import type { DeliveryChange, DeliveryRow } from '@/lib/data/store/deliveries';

// Both limits leave a second for the tick that finds a due retry.
const FIRST_RETRY_MS = 3 * SECOND_MS;
export const MAX_RETRY_MS = 5 * MINUTE_MS - SECOND_MS;
export const GIVE_UP_AFTER_MS = 3 * DAY_MS;

/** `jitter` is from 0 to 1. */
export function retryDelayMs(attempts: number, jitter: number): number {
  return Math.round(Math.min(FIRST_RETRY_MS * 2 ** (attempts - 1), MAX_RETRY_MS) * (1 - jitter / 3));
}

/** A time further off than `longestMs` means that the clock stepped back. */
export function isInFuture(at: number | null, now: number, longestMs: number): boolean {
  return at !== null && at > now && at <= now + longestMs;
}

/** The state after an attempt. `deliveries` are the ones that the receipt is for. */
export function stateAfter(
  { outcome }: Receipt,
  deliveries: readonly Pick<DeliveryRow, 'createdAt'>[],
  at: number,
): DeliveryRow['state'] {
  if (outcome === 'accepted') return 'delivered';
  const mayRetry = deliveries.some(({ createdAt }) => at - createdAt < GIVE_UP_AFTER_MS);
  return outcome === 'deferred' && mayRetry ? 'pending' : 'failed';
}

export function changeAfter(
  { state, reply, retryAfterMs = 0 }: Receipt & Pick<DeliveryRow, 'state'>,
  attempts: number,
  at: number,
  jitter: number,
): DeliveryChange {
  const change = { state, reply, attempts };
  if (state === 'delivered') return { ...change, finishedAt: at, wordedAt: null, words: null };
  if (state === 'failed') return { ...change, finishedAt: at };
  const waitMs = Math.min(MAX_RETRY_MS, Math.max(retryAfterMs, retryDelayMs(attempts, jitter)));
  return { ...change, nextAttemptAt: at + waitMs };
}

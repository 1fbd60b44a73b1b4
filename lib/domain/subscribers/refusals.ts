// Giving up on an address that no longer takes our messages. Mail providers stop a sender who keeps writing to such.
import { DAY_MS } from '@/lib/base/core/duration';
import { isHook } from '@/lib/base/core/subscribers';
import type { QueueContext } from '@/lib/domain/outbox/queue';
import { askToContinue } from './signup';

const REFUSALS_UNTIL_SUSPENDED = 3;
/** How long the link works with which a hook's owner starts it again. */
const RESUME_WITHIN_MS = 30 * DAY_MS;

/** `refused` is about one message, and `gone` is certain to hold for every further one. */
export type Reception = 'accepted' | 'refused' | 'gone';

/** Runs in the transaction that stores the result. The owner of a hook that is suspended gets a mail. */
export function noteReception(
  { store, log }: QueueContext,
  subscriberId: number,
  reception: Reception,
  at: number,
): void {
  const subscriber = store.subscribers.get(subscriberId);
  if (!subscriber || subscriber.suspendedAt !== null) return;
  const refusals = reception === 'accepted' ? 0 : subscriber.refusals + 1;
  if (refusals !== subscriber.refusals) store.subscribers.change(subscriberId, { refusals });
  if (reception !== 'gone' && refusals < REFUSALS_UNTIL_SUSPENDED) return;
  store.subscribers.change(subscriberId, { suspendedAt: at });
  log.warn(
    { subscriberId },
    `Suspended subscriber ${subscriberId}, since the address does not take our messages`,
  );
  if (isHook(subscriber.kind))
    askToContinue(store, subscriber, 'resume', { from: at, to: at + RESUME_WITHIN_MS });
}

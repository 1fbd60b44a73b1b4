import { ApiError } from '@/lib/base/core/errors';
import { plural } from '@/lib/base/core/text';
import { configuredChannels } from '@/lib/data/config/sections/notifier';
import { recipientsOf } from '@/lib/io/channels/send';
import type { Change } from './service';

/** Retries a message at once, for one recipient. Retrying a DOWN also queues the alert that closes it. */
export function retryDelivery(change: Change, id: number): void {
  const {
    store: { outbox, deliveries, channels },
    config,
    now,
  } = change;
  const copies = outbox.copyOf(id).filter(({ state }) => state === 'failed' || state === 'pending');
  const [first] = copies;
  if (!first) throw new ApiError(409, 'nothing_to_retry', 'This is neither waiting nor failed.');
  const { channel: name, recipient } = first;
  const channel = configuredChannels(config.notifier).find((each) => each.name === name);
  if (!channel || !recipientsOf(channel).includes(recipient))
    throw new ApiError(409, 'nothing_to_retry', 'This recipient is no longer alerted.');

  const due = { state: 'pending', nextAttemptAt: now, finishedAt: null } as const;
  for (const { id: deliveryId, alertId } of copies) {
    deliveries.change(deliveryId, due);
    const closing = outbox.closing(alertId);
    const closingDelivery =
      closing && outbox.deliveriesOf(closing.id).find((each) => each.recipient === recipient);
    if (closing && !closingDelivery) outbox.addDeliveries(closing.id, [recipient], now);
    if (closingDelivery?.state === 'dropped') deliveries.change(closingDelivery.id, due);
  }
  channels.change(name, { pausedUntil: null });
  change.note(`Retried an alert about ${first.facts.about.name} on ${name}`);
  change.postToWorker({ type: 'retry' });
}

/** With a null `id`, retries the confirmation mails. */
export function retryMailing(change: Change, id: number | null): void {
  const count = change.store.mailings.retry(id, change.now);
  change.note(`Retried ${plural(count, 'mail')} to subscribers`);
  change.postToWorker({ type: 'retry' });
}

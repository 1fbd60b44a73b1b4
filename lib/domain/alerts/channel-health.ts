// Records how a delivery attempt affects later alerts and the channel's health. Call these in a transaction.
import { DAY_MS, MINUTE_MS } from '@/lib/base/core/duration';
import type { Store } from '@/lib/data/store/store';
import type { Result } from '@/lib/domain/outbox/queue';
import type { Channel } from '@/lib/io/channels/send';
import type { Batch } from './batches';
import { enqueueNotice } from './enqueue';

/** If a receiver asks for a longer pause, we assume a mistake and pause only this long. */
export const MAX_PAUSE_MS = DAY_MS;
export const NOTICE_AFTER_MS = 10 * MINUTE_MS;

/**
 * Alerts the other channels that this one is failing. The NOTICE is not repeated until the channel has worked again.
 */
export function reportChannelFailure(
  store: Store,
  channel: Channel,
  all: readonly Channel[],
  refused: boolean,
  now: number,
): void {
  const { name, type } = channel;
  const { failingSince, noticed, reply = null } = store.channels.get(name) ?? {};
  if (noticed) return;
  store.channels.change(name, { noticed: true });
  const event = { kind: 'channel', since: failingSince ?? now, refused } as const;
  const others = all.filter((each) => each.name !== name);
  enqueueNotice(store, others, { name, type }, { event, at: now, reason: reply });
}

export function recordAttempt(
  store: Store,
  channel: Channel,
  all: readonly Channel[],
  { batch, results, at }: { batch: Batch; results: readonly Result[]; at: number },
): void {
  const failed = results.filter(({ state }) => state === 'failed').map(({ recipient }) => recipient);
  const dropped = { state: 'dropped', finishedAt: at, reply: 'Its DOWN was never delivered.' } as const;
  for (const { alertId, recipient } of batch.deliveries)
    if (failed.includes(recipient)) store.outbox.changeClosing(alertId, recipient, dropped);

  const copies = store.outbox.deliveriesOf(batch.alerts[0].alertId);
  const hasReachedOthers = copies.some(
    ({ state, recipient }) => state === 'delivered' && !batch.recipients.includes(recipient),
  );
  const { name } = channel;
  const [{ reply = null, retryAfterMs = 0 } = {}] = results;
  if (retryAfterMs > 0)
    store.channels.change(name, { pausedUntil: at + Math.min(retryAfterMs, MAX_PAUSE_MS) });
  if (results.some(({ state }) => state === 'delivered')) {
    store.channels.change(name, {
      failingSince: null,
      noticed: false,
      reply: null,
      ...(!hasReachedOthers && { sentAt: at }),
    });
  } else if (!hasReachedOthers) {
    // If only one recipient fails while the others have the message, the channel is not failing.
    store.channels.change(name, { failingSince: store.channels.get(name)?.failingSince ?? at, reply });
    const isLost = copies.every(({ state }) => state !== 'pending');
    if (isLost) reportChannelFailure(store, channel, all, true, at);
  }
}

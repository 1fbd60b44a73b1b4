// Which deliveries go out together next. Nothing here has side effects.
import { groupBy } from '@/lib/base/core/lists';
import type { QueuedDelivery } from '@/lib/data/store/backlog';

/** One message, for the recipients who get the same alerts with the same text. */
export interface Batch {
  /** The first recipient's deliveries, one for each alert. */
  alerts: [QueuedDelivery, ...QueuedDelivery[]];
  recipients: string[];
  deliveries: QueuedDelivery[];
}

/** A recipient gets one target's messages in order, so a DOWN that is waiting holds back its RECOVERY. */
export function dueBatches(
  queued: readonly QueuedDelivery[],
  isDue: (delivery: QueuedDelivery) => boolean,
): Batch[] {
  const copies = groupBy(queued, ({ messageNo, recipient }) => `${messageNo} ${recipient}`);

  const ahead = new Set<string>();
  const batches = new Map<string, Batch>();
  for (const alerts of copies.values()) {
    const orderKeys = alerts.map(({ targetKey, recipient }) => `${targetKey} ${recipient}`);
    const isInTurn = !orderKeys.some((orderKey) => ahead.has(orderKey));
    for (const orderKey of orderKeys) ahead.add(orderKey);
    if (!isInTurn || !isDue(alerts[0])) continue;
    const key = [alerts[0].wordedAt, ...alerts.map(({ alertId }) => alertId)].join();
    const { recipients = [], deliveries = [] } = batches.get(key) ?? {};
    batches.set(key, {
      alerts,
      recipients: [...recipients, alerts[0].recipient],
      deliveries: [...deliveries, ...alerts],
    });
  }
  return [...batches.values()];
}

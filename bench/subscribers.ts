import type { Store } from '@/lib/data/store/store';
import { confirmSubscription, requestSubscription } from '@/lib/domain/subscribers/signup';

/** Subscribes and confirms an address, without the mail that asks for it. Returns its id. */
export function addSubscriber(store: Store, email: string, now: number): number {
  requestSubscription(store, email, null, now);
  for (const { id } of store.mailings.due('confirmation', now, Infinity, 1))
    store.deliveries.change(id, { state: 'delivered' });
  return confirmSubscription(store, store.subscribers.list('', 1)[0]?.confirmToken ?? '', now)?.id ?? 0;
}

import { confirmSubscription, requestSubscription } from '@/lib/domain/subscribers/signup';

/** Subscribes and confirms addresses, without the mail that asks for it. `access` is the page's. */
export function addReaders(
  store,
  emails,
  targetKeys = null,
  now = Date.now(),
  page = 'default',
  access = 'public',
) {
  store.write(() => {
    for (const email of emails) {
      requestSubscription(store, email, targetKeys, now, { page });
      const [{ id, confirmToken }] = store.subscribers.list('', 1);
      confirmSubscription(store, confirmToken, now, { access, login: null });
      for (const delivery of store.mailings.pendingOf(id))
        store.deliveries.change(delivery.id, { state: 'delivered' });
    }
  });
}

import { confirmSubscription, requestSubscription } from '@/lib/subscribers/signup';

/** Subscribes and confirms addresses, without the mail that asks for it. */
export function addReaders(store, emails, targetKeys = null, now = Date.now(), page = 'default') {
  store.write(() => {
    for (const email of emails) {
      requestSubscription(store, email, targetKeys, now, { page });
      const [{ id, confirmToken }] = store.subscribers.list('', 1);
      confirmSubscription(store, confirmToken, now);
      for (const { queuedMail } of store.mailings.due(now, Infinity, 1))
        if (queuedMail.subscriberId === id) store.mailings.change(queuedMail.id, { state: 'delivered' });
    }
  });
}

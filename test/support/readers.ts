import { addConfirmed } from '@/lib/domain/subscribers/list';
import { confirmSubscription } from '@/lib/domain/subscribers/signup';

/** Subscribes addresses, without mail. `access` is the page's. */
export function addReaders(
  store,
  emails,
  targetKeys = null,
  now = Date.now(),
  page = 'default',
  access = 'public',
) {
  store.write(() => {
    for (const email of emails)
      addConfirmed(
        store,
        { email, page, kind: 'email', url: '' },
        { targetKeys, language: null },
        { id: page, access },
        now,
      );
  });
}

/** The latest sign-up of the newest subscriber whose address has `search` in it. */
export function lastSignUp(store, search = '') {
  return store.signUps.of(store.subscribers.list(search, 1)[0].id).at(-1);
}

export function confirmLast(store, now, confirmer = undefined) {
  confirmSubscription(store, lastSignUp(store), now, confirmer);
}

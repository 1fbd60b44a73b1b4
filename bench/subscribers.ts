import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { loadConfig } from '@/lib/data/config/load';
import { claimDatabase } from '@/lib/data/store/prepare';
import { Store } from '@/lib/data/store/store';
import { addConfirmed } from '@/lib/domain/subscribers/list';

/** Subscribes an address to all services, or with `url` a webhook. Returns its id. */
export function addSubscriber(store: Store, email: string, now: number, url = ''): number {
  const key = { email, page: DEFAULT_PAGE, kind: url ? 'webhook' : 'email', url } as const;
  addConfirmed(store, key, { targetKeys: null, language: null }, { id: DEFAULT_PAGE, access: 'public' }, now);
  return store.subscribers.find(key)?.id ?? 0;
}

/** Fills the database of the config in `file`. */
export function addSubscribers(
  file: string,
  count: number,
  urlOf: (index: number) => string = () => '',
): void {
  const path = loadConfig(file).storage.sqlite_path;
  const release = claimDatabase(path);
  const store = new Store(path);
  const now = Date.now();
  store.write(() => {
    for (let index = 0; index < count; index++)
      addSubscriber(store, `reader${index}@home.test`, now, urlOf(index));
  });
  store.close();
  release();
}

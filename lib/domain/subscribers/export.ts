import { toCsv } from '@/lib/base/core/csv';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { isoOrNull } from '@/lib/base/core/time-format';
import type { Store } from '@/lib/data/store/store';
import { SEPARATOR } from './choices';
import { isSubscribed } from './list';

/** The columns for hooks and for suspended addresses are there only if the list has any. */
export function exportSubscribers(store: Store, page = DEFAULT_PAGE): string {
  // Include removed targets, because an empty cell would mean all services.
  const ids = new Map(store.targets.all().map(({ key, id }) => [key, id]));
  const subscribed = store.subscribers.confirmed(page).filter(isSubscribed);
  const rows = subscribed.map(({ email, kind, url, targetKeys, confirmedAt, language, suspendedAt }) => {
    const own = targetKeys?.map((key) => ids.get(key) ?? '(removed)') ?? [];
    return {
      email,
      services: own.join(own.some((id) => SEPARATOR.test(id)) ? '\n' : '; '),
      confirmed_at: isoOrNull(confirmedAt),
      language,
      kind,
      url,
      status: suspendedAt === null ? 'subscribed' : 'bounced',
    };
  });
  const ofHooks = rows.some(({ url }) => url) ? (['kind', 'url'] as const) : [];
  const ofSuspended = rows.some(({ status }) => status === 'bounced') ? (['status'] as const) : [];
  return toCsv(['email', 'services', 'confirmed_at', 'language', ...ofHooks, ...ofSuspended], rows);
}

import { toCsv } from '@/lib/base/core/csv';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { isoOrNull } from '@/lib/base/core/time-format';
import type { Store } from '@/lib/data/store/store';

/** Separates the services in one cell. */
export const SEPARATOR = /[;,|]/;

export function exportSubscribers(store: Store, page = DEFAULT_PAGE): string {
  // Include removed targets, because an empty cell would mean all services.
  const ids = new Map(store.targets.all().map(({ key, id }) => [key, id]));
  const rows = store.subscribers.confirmed(page).map(({ email, targetKeys, confirmedAt, language }) => {
    const own = targetKeys?.map((key) => ids.get(key) ?? '(removed)') ?? [];
    return {
      email,
      services: own.join(own.some((id) => SEPARATOR.test(id)) ? '\n' : '; '),
      confirmed_at: isoOrNull(confirmedAt),
      language,
    };
  });
  return toCsv(['email', 'services', 'confirmed_at', 'language'], rows);
}

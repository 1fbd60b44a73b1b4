import { isoOrNull } from '@/lib/base/core/time-format';
import type { Suspension } from '@/lib/base/core/subscribers';
import type { Store } from '@/lib/data/store/store';
import { suspensionOf, type SubscriberRow } from '@/lib/data/store/subscribers';
import type { ListPage } from './choices';

/** A subscriber as the API and the command give it to an admin. */
export interface DescribedSubscriber extends Pick<
  SubscriberRow,
  'id' | 'email' | 'page' | 'language' | 'secret'
> {
  kind: string;
  url: string | null;
  services: string[] | null;
  incidents: number[];
  confirmed_at: string | null;
  suspended: Suspension | null;
}

export function describeSubscriber(
  store: Store,
  row: SubscriberRow,
  page: ListPage | undefined,
  now: number,
): DescribedSubscriber {
  const { id, email, kind, url, secret, language, targetKeys, confirmedAt } = row;
  return {
    id,
    email,
    kind,
    url: url || null,
    secret,
    page: row.page,
    services: targetKeys && store.targets.withKeys(targetKeys).map((target) => target.id),
    incidents: store.follows.incidentIdsOf(id),
    language,
    confirmed_at: isoOrNull(confirmedAt),
    suspended: (page && confirmedAt !== null ? suspensionOf(row, page, now) : undefined) ?? null,
  };
}

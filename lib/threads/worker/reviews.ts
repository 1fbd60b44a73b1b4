// Looks at each incident and window whose news may be due.
import { incidentTopic, parseTopic } from '@/lib/base/core/mailing';
import type { TxContext } from '@/lib/data/store/tx-context';
import { reviewIncident } from '@/lib/domain/incidents/review';
import { reviewWindow } from '@/lib/domain/maintenance/review';
import { Mailings } from '@/lib/domain/subscribers/mailings';

/** It writes only if something is due, so it is cheap to call every second. */
export function reviewDue(tx: TxContext): void {
  const { store, now } = tx;
  if (store.reviews.due(now).length === 0) return;
  store.write(() => {
    const mailings = new Mailings(tx);
    for (const { isIncident, id } of store.reviews.due(now).map(parseTopic)) {
      if (isIncident) reviewIncident(tx, mailings, id);
      else reviewWindow(tx, mailings, id);
    }
  });
}

/** A new config can change what any page shows of whatever is not over yet. */
export function requestAllReviews({ store }: TxContext): void {
  const open = store.incidents.allOpen().map(({ id }) => incidentTopic(id));
  for (const topic of [...open, ...store.positions.unfinishedTopics()]) store.reviews.request(topic);
}

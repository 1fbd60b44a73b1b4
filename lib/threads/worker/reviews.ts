// Reviews each incident and window about which subscribers may be due a mail.
import { incidentTopic, parseTopic } from '@/lib/base/core/mailing';
import type { TxContext } from '@/lib/data/store/tx-context';
import { reviewIncident } from '@/lib/domain/incidents/review';
import { reviewWindow } from '@/lib/domain/maintenance/review';
import { Mailings } from '@/lib/domain/subscribers/mailings';

/** Writes only if a review is due, so it is cheap to call every second. */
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

/** A new config can change what a page shows of any incident or window that has not ended, so review them all. */
export function requestAllReviews({ store }: TxContext): void {
  const open = store.incidents.allOpen().map(({ id }) => incidentTopic(id));
  for (const topic of [...open, ...store.positions.unfinishedTopics()]) store.reviews.request(topic);
}

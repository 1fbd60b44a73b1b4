import { MINUTE_MS } from '@/lib/core/duration';
import type { OutageRow } from '@/lib/store/outages';
import type { Store } from '@/lib/store/store';

/** Outages that begin this close together are one story, and so is a relapse this soon. */
const SAME_STORY_MS = 5 * MINUTE_MS;

/** Puts a public target's outage into the automatic incident that it belongs to, or into a new one. */
export function tellCustomers(store: Store, { id, targetKey, startedAt }: OutageRow): void {
  const previous = store.outages.lastToldBy(targetKey, startedAt);
  const isRelapse = previous?.endedAt && Math.abs(startedAt - previous.endedAt) <= SAME_STORY_MS;
  // In both directions: an outage that is confirmed later may have begun earlier.
  const near = { from: startedAt - SAME_STORY_MS, to: startedAt + SAME_STORY_MS };
  const incidentId =
    (isRelapse ? previous.incidentId : null) ??
    store.incidents.latestAutomaticBegunIn(near)?.id ??
    store.incidents.openAutomatic(startedAt);
  store.outages.change(id, { incidentId });
  store.incidents.addTarget(incidentId, targetKey);
  store.incidents.fitToOutages(incidentId);
}

import { MINUTE_MS } from '@/lib/core/duration';
import type { OutageRow } from '@/lib/store/outages';
import type { Store } from '@/lib/store/store';

/** Outages that begin this close together are one story, and so is a relapse this soon. */
const SAME_STORY_MS = 5 * MINUTE_MS;

function relapsesInto(store: Store, { targetKey, startedAt }: OutageRow): number | undefined {
  const previous = store.outages.lastToldBy(targetKey, startedAt);
  if (!previous?.endedAt || Math.abs(startedAt - previous.endedAt) > SAME_STORY_MS) return undefined;
  const incident = store.incidents.get(previous.incidentId ?? 0);
  // What an operator has closed stays closed.
  return incident?.takenOver || incident?.falseAlarm ? undefined : incident?.id;
}

/** Puts a public target's outage into the incident that it belongs to, or into a new one, and returns its id. */
export function tellCustomers(store: Store, outage: OutageRow): number {
  const { id, targetKey, toldFrom } = outage;
  const startedAt = toldFrom ?? outage.startedAt;
  // In both directions: an outage that is confirmed later may have begun earlier.
  const near = { from: startedAt - SAME_STORY_MS, to: startedAt + SAME_STORY_MS };
  const incidentId =
    (store.outages.ongoing(targetKey)?.id === id ? store.incidents.heldOpenFor(targetKey)?.id : undefined) ??
    relapsesInto(store, outage) ??
    store.incidents.latestAutomaticBegunIn(near)?.id ??
    store.incidents.open({ origin: 'automatic', startedAt });
  store.outages.change(id, { incidentId, toldFrom });
  store.incidents.addTarget(incidentId, targetKey);
  store.incidents.fitToOutages(incidentId);
  return incidentId;
}

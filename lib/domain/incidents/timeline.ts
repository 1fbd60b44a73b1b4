// An incident's whole timeline, and the columns that are copied from it.
import { timelineOf, type IncidentTimeline } from '@/lib/base/core/incident-timeline';
import { incidentTopic } from '@/lib/base/core/mailing';
import type { IncidentRow } from '@/lib/data/store/incidents';
import type { TxContext } from '@/lib/data/store/tx-context';
import type { UpdateRow } from '@/lib/data/store/updates';

type Moment = Pick<TxContext, 'store' | 'now'>;

/** The timeline with all the incident's services, regardless of who may see them. */
export function wholeTimeline(
  { store, now }: Moment,
  { id, falseAlarm, statedEnd }: IncidentRow,
): IncidentTimeline<UpdateRow> {
  const outages = store.outages.ofIncidents([id]).filter((outage) => falseAlarm || !outage.falseAlarm);
  return timelineOf({ outages, updates: store.updates.ofIncidents([id]), statedEnd }, now);
}

export function copyTimes(moment: Moment, incident: IncidentRow): IncidentTimeline<UpdateRow> {
  const { store } = moment;
  const timeline = wholeTimeline(moment, incident);
  const [first] = timeline.entries;
  if (!first) return timeline;
  const impacts = store.updates.impactsOf([incident.id]);
  const startedAt =
    incident.statedStart ?? impacts.reduce((least, { from }) => Math.min(least, from), first.at);
  const { resolvedAt } = timeline;
  if (startedAt !== incident.startedAt || resolvedAt !== incident.resolvedAt)
    store.incidents.change(incident.id, { startedAt, resolvedAt });
  return timeline;
}

/**
 * Call this after any change to an incident's records. Updates its targets and times, and requests a review, which
 * notifies subscribers.
 */
export function recomputeIncident(moment: Moment, id: number): void {
  const { store } = moment;
  const incident = store.incidents.get(id);
  if (incident) {
    store.incidents.syncTargets(id);
    copyTimes(moment, incident);
  }
  store.reviews.request(incidentTopic(id));
}

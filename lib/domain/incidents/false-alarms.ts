// Marking false alarms, and deleting incidents.
import { ApiError, notFound } from '@/lib/base/core/errors';
import type { IncidentRow } from '@/lib/data/store/incidents';
import type { Input } from '@/lib/domain/admin/requests';
import type { Change } from '@/lib/domain/admin/service';
import { attachToIncident, discard } from './automatic';
import { incidentWith } from './lookup';
import { recomputeIncident } from './timeline';
import { tracingImpact } from './trace';

function setFalseAlarm({ store, now }: Change, id: number, falseAlarm: boolean): void {
  store.incidents.change(id, { falseAlarm, retractedAt: falseAlarm ? now : null });
}

/**
 * Marks or unmarks a whole incident as a false alarm. Unmarking keeps the marks that were set on single outages, unless
 * the incident would then have nothing real in it.
 */
export function markIncident(change: Change, { id }: IncidentRow, isFalse: boolean): void {
  const { store } = change;
  const outages = store.outages.ofIncidents([id]);
  const own = outages.filter(({ falseAlarm }) => falseAlarm === (isFalse ? null : 'incident'));
  const isEmpty = !isFalse && own.length === 0 && store.updates.impactsOf([id]).length === 0;
  store.outages.changeAll(isEmpty ? outages : own, { falseAlarm: isFalse ? 'incident' : null });
  setFalseAlarm(change, id, isFalse);
  change.note(`Marked incident ${id} as ${isFalse ? 'a false alarm' : 'real after all'}`);
}

/** An incident is a false alarm as a whole once nothing real is left in it. */
function afterMarking(change: Change, { id, falseAlarm: wasFalse }: IncidentRow): void {
  const { store } = change;
  const outages = store.outages.ofIncidents([id]);
  const marked = outages.filter(({ falseAlarm }) => falseAlarm);
  const hasRealOutage = marked.length < outages.length;
  if (wasFalse && hasRealOutage) {
    store.outages.changeAll(marked, { falseAlarm: 'outage' });
    setFalseAlarm(change, id, false);
  } else if (!wasFalse && !hasRealOutage && store.updates.impactsOf([id]).length === 0)
    setFalseAlarm(change, id, true);
  recomputeIncident(change, id);
}

export function markOutage(
  change: Change,
  written: string,
  { false_alarm: isFalse }: Input<'OutageChange'>,
): void {
  const { store } = change;
  const outage = /^\d{1,15}$/.test(written) ? store.outages.get(Number(written)) : undefined;
  if (!outage) throw notFound('outage with this id');
  if (isFalse === (outage.falseAlarm !== null)) return;
  store.outages.change(outage.id, { falseAlarm: isFalse ? 'outage' : null });
  const incident = store.incidents.get(outage.incidentId ?? 0);
  if (incident) tracingImpact(change, incident.id, () => afterMarking(change, incident));
  const name = store.targets.get(outage.targetKey)?.name ?? '';
  change.note(`Marked outage ${outage.id} of ${name} as ${isFalse ? 'a false alarm' : 'real after all'}`);
}

/** Removes everything that was declared in the incident. Observed outages stay on the uptime bars. */
export function deleteIncident(change: Change, written: string): void {
  const { store, now } = change;
  const incident = incidentWith(store, written);
  const { id, origin, title } = incident;
  const real = store.outages.ofIncidents([id]).filter(({ falseAlarm }) => !falseAlarm);
  if (origin === 'automatic' && real.some(({ endedAt }) => endedAt === null)) {
    const message =
      'Its outage goes on, and would open it again. Mark it a false alarm, or delete it once the outage is over.';
    throw new ApiError(409, 'outage_goes_on', message);
  }
  tracingImpact(change, id, () => discard(change, incident));
  for (const draft of store.drafts.about('incident', id)) store.drafts.remove(draft.id);
  // Outages that had joined a declared incident get the automatic one that they would have had without it.
  if (origin === 'declared')
    for (const outage of real) attachToIncident(change, outage, (outage.endedAt ?? now) - outage.startedAt);
  change.note(`Deleted incident ${id}${title ? `, "${title}"` : ''}`);
}

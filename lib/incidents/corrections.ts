// Correcting what is on record: an incident's title and times, and false alarms.
import { isDeepStrictEqual } from 'node:util';
import { invalid, type Input } from '@/lib/admin/requests';
import type { Change } from '@/lib/admin/service';
import { ApiError, notFound } from '@/lib/core/errors';
import { listOf } from '@/lib/core/text';
import { formatShortMoment } from '@/lib/core/time-format';
import type { IncidentRow } from '@/lib/store/incidents';
import type { OutageRow } from '@/lib/store/outages';
import { announceCorrection, announceFalseAlarm, undoCorrection } from '@/lib/subscribers/incident-mailings';
import { refit } from './automatic';
import { incidentWith, namedPages, pastTime } from './lookup';

/** Declared impact that began or ended with the incident moves with it. What the checks saw stays. */
function correctTimes(change: Change, incident: IncidentRow, input: Input<'IncidentChange'>): void {
  const { store, config } = change;
  const { id } = incident;
  const startedAt = pastTime(change, 'started_at', input.started_at) ?? incident.startedAt;
  const resolvedAt = pastTime(change, 'resolved_at', input.resolved_at) ?? incident.resolvedAt;
  const [isStartMoved, isEndMoved] = [startedAt !== incident.startedAt, resolvedAt !== incident.resolvedAt];
  if (!isStartMoved && !isEndMoved) return;
  if (isEndMoved && incident.resolvedAt === null)
    throw invalid('resolved_at', 'can be corrected only once the incident is over. Resolve it first.');
  if (resolvedAt !== null && resolvedAt < startedAt)
    throw isEndMoved
      ? invalid('resolved_at', 'must not be before the start.')
      : invalid('started_at', 'must not be after the end.');

  const impacts = store.updates.impactsOf([id]);
  const firstFrom = Math.min(...impacts.map(({ from }) => from));
  const within = (at: number): number => Math.min(Math.max(at, startedAt), resolvedAt ?? Infinity);
  for (const { id: impactId, from, to } of impacts) {
    const beganWithIt =
      isStartMoved && from === firstFrom && (incident.origin === 'declared' || from === incident.startedAt);
    store.updates.moveImpact(impactId, {
      from: beganWithIt ? startedAt : within(from),
      to: to === null || to === incident.resolvedAt ? resolvedAt : within(to),
    });
  }
  const updates = store.updates.ofIncidents([id]);
  for (const [index, update] of updates.entries())
    if (
      resolvedAt !== null &&
      update.at === incident.resolvedAt &&
      resolvedAt >= (updates[index - 1]?.at ?? 0) &&
      resolvedAt <= (updates[index + 1]?.at ?? Infinity)
    )
      store.updates.redate(update.id, resolvedAt);
  store.incidents.change(id, {
    startedAt,
    resolvedAt,
    ...(isStartMoved && { isStartSet: true }),
    ...(isEndMoved && { takenOver: true }),
  });
  const times = [startedAt, resolvedAt].flatMap((at) =>
    at === null ? [] : formatShortMoment(at, config.page.timezone),
  );
  change.note(`Corrected the times of incident ${id} to ${times.join(' until ')}`);
}

function setPages({ store, note }: Change, { id, pages: before }: IncidentRow, pages: string[] | null): void {
  if (isDeepStrictEqual(pages, before)) return;
  store.incidents.change(id, { pages });
  note(`Made incident ${id} show ${pages ? `on ${listOf(pages)}` : 'where its targets do'}`);
}

function setFalseAlarm(change: Change, incident: IncidentRow, falseAlarm: boolean): void {
  change.store.incidents.change(incident.id, { falseAlarm });
  refit(change.store, incident.id);
  announceFalseAlarm(change, incidentWith(change.store, incident.id));
}

/** Undoing it leaves the outages that were marked one by one, unless that would leave nothing. */
function markIncident(change: Change, incident: IncidentRow, isFalse: boolean): void {
  const { store } = change;
  const outages = store.outages.ofIncidents([incident.id]);
  const own = outages.filter(({ falseAlarm }) => falseAlarm === (isFalse ? null : 'incident'));
  const isEmpty = !isFalse && own.length === 0 && store.updates.impactsOf([incident.id]).length === 0;
  store.outages.changeAll(isEmpty ? outages : own, {
    falseAlarm: isFalse ? 'incident' : null,
    mailed: false,
    isMailDue: false,
  });
  setFalseAlarm(change, incident, isFalse);
  change.note(`Marked incident ${incident.id} as ${isFalse ? 'a false alarm' : 'real after all'}`);
}

export function changeIncident(change: Change, written: string, input: Input<'IncidentChange'>): void {
  const incident = incidentWith(change.store, written);
  const { title, false_alarm: isFalse } = input;
  if (Object.values(input).every((value) => value === undefined))
    throw new ApiError(
      400,
      'invalid_body',
      'Give "title", "started_at", "resolved_at", "pages" or "false_alarm".',
    );
  if (title !== undefined && title !== incident.title) {
    change.store.incidents.change(incident.id, { title });
    change.note(`Retitled incident ${incident.id} "${title}"`);
  }
  if (input.pages !== undefined) setPages(change, incident, namedPages(change, input.pages));
  correctTimes(change, incident, input);
  if (isFalse !== undefined && isFalse !== incident.falseAlarm) markIncident(change, incident, isFalse);
}

/** An incident is a false alarm as a whole once nothing real is left in it. */
function afterMarking(change: Change, outage: OutageRow, incident: IncidentRow, isFalse: boolean): void {
  const { store } = change;
  const outages = store.outages.ofIncidents([incident.id]);
  const real = outages.filter(({ falseAlarm }) => !falseAlarm);
  const impacts = store.updates.impactsOf([incident.id]);
  if (!isFalse && incident.falseAlarm) {
    store.outages.changeAll(
      outages.filter(({ falseAlarm }) => falseAlarm),
      { falseAlarm: 'outage' },
    );
    return setFalseAlarm(change, incident, false);
  }
  if (real.length + impacts.length === 0) return setFalseAlarm(change, incident, true);
  refit(store, incident.id);
  if (
    !incident.takenOver &&
    store.mailings.ofIncident(incident.id).length > 0 &&
    !isFalse &&
    outage.endedAt === null
  )
    store.incidents.change(incident.id, { awaitsEnd: true });
  const isStillAffected = [...real, ...impacts].some(({ targetKey }) => targetKey === outage.targetKey);
  if (isFalse && !isStillAffected) announceCorrection(change, incident, outage);
  if (!isFalse) undoCorrection(change, incident, outage);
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
  store.outages.change(outage.id, { falseAlarm: isFalse ? 'outage' : null, mailed: false, isMailDue: false });
  if (outage.incidentId !== null)
    afterMarking(change, outage, incidentWith(store, outage.incidentId), isFalse);
  const name = store.targets.get(outage.targetKey)?.name ?? '';
  change.note(`Marked outage ${outage.id} of ${name} as ${isFalse ? 'a false alarm' : 'real after all'}`);
}

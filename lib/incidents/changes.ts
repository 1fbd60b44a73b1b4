// Declaring an incident, and writing in it.
import { invalid, type Input } from '@/lib/admin/requests';
import { targetsWith, type Change, type Posted } from '@/lib/admin/service';
import { pagesOfIncident, type StatusPage } from '@/lib/config/pages';
import { ApiError, notFound } from '@/lib/core/errors';
import { isSubset } from '@/lib/core/lists';
import { composed } from '@/lib/core/text';
import { closesIncident, type Impact, type IncidentStatus } from '@/lib/core/types';
import { pagesOfStored } from '@/lib/store/incident-pages';
import type { IncidentRow } from '@/lib/store/incidents';
import type { Store } from '@/lib/store/store';
import { announceUpdate, announceWithdrawal } from '@/lib/subscribers/incident-mailings';
import { attachToIncident } from './automatic';
import { assertRoomForUpdates, incidentWith, namedPages, pastTime } from './lookup';
import { combine } from './regroup';
import { withTemplate } from './templates';

function byKey(change: Change, targets: Record<string, Impact>): Map<number, Impact> {
  const impacts = Object.values(targets);
  return new Map(
    targetsWith(change, Object.keys(targets), 400).map(({ row }, index) => [
      row.key,
      impacts[index] ?? 'down',
    ]),
  );
}

/** What is declared now, or was when the incident was resolved. */
export function latestImpacts(store: Store, { id, resolvedAt }: IncidentRow): Map<number, Impact> {
  const latest = store.updates.impactsOf([id]).filter(({ to }) => to === resolvedAt);
  return new Map(latest.map(({ targetKey, state }) => [targetKey, state]));
}

function post(
  change: Change,
  id: number,
  update: { status: IncidentStatus; message: string; at: number },
  notify: boolean,
): Posted {
  const { store } = change;
  const updateId = store.updates.add({ ...update, incidentId: id });
  // From here on the operator speaks for these outages, and for the end.
  store.outages.changeAll(store.outages.ofIncidents([id]), { mailed: true, isMailDue: false });
  store.incidents.change(id, { awaitsEnd: false });
  return {
    id,
    mails: notify ? announceUpdate(change, incidentWith(store, id), { ...update, id: updateId }) : 0,
  };
}

/** The open automatic incidents in which any of the targets is failing, as one. One that also shows beyond `pages` is left alone. */
function takeOver(
  change: Change,
  targetKeys: Iterable<number>,
  pages: StatusPage[],
): IncidentRow | undefined {
  const { store, note } = change;
  const ids = new Set(
    [...targetKeys].flatMap((key) => {
      const outage = store.outages.ongoing(key);
      return outage?.falseAlarm ? [] : (outage?.incidentId ?? []);
    }),
  );
  const [first, ...others] = [...ids]
    .sort((a, b) => a - b)
    .map((id) => incidentWith(store, id))
    .filter((incident) => !incident.takenOver && isSubset(pagesOfStored(change, incident), pages));
  if (!first) return undefined;
  for (const other of others) {
    combine(store, other, incidentWith(store, first.id));
    note(`Merged incident ${other.id} into ${first.id}`);
  }
  return incidentWith(store, first.id);
}

export function declareIncident(change: Change, written: Input<'NewIncident'>): Posted {
  const input = withTemplate(change.config, written);
  const { store, now } = change;
  const endedAt = pastTime(change, 'resolved_at', input.resolved_at);
  const startedAt = pastTime(change, 'started_at', input.started_at) ?? now;
  const {
    title,
    message,
    status = endedAt === undefined ? 'investigating' : 'resolved',
    notify = endedAt === undefined,
  } = input;
  if (endedAt !== undefined && !input.started_at)
    throw invalid('started_at', 'is required for an incident that has ended.');
  if (endedAt !== undefined && endedAt < startedAt)
    throw invalid('resolved_at', 'must not be before the start.');
  if (endedAt !== undefined && !closesIncident(status))
    throw invalid('status', 'must be resolved or postmortem for an incident that has ended.');

  const resolvedAt = closesIncident(status) ? (endedAt ?? now) : null;
  const impacts = byKey(change, input.targets);
  const pages = namedPages(change, input.pages);
  const shownOn = pagesOfIncident(change.config, { pages, title }, Object.keys(input.targets).map(composed));
  const automatic = resolvedAt === null ? takeOver(change, impacts.keys(), shownOn) : undefined;
  const declared = {
    origin: 'declared',
    title,
    pages,
    startedAt: Math.min(startedAt, automatic?.startedAt ?? startedAt),
    resolvedAt,
    takenOver: true,
  } as const;
  const id = automatic?.id ?? store.incidents.open(declared);
  if (automatic) store.incidents.change(id, declared);
  for (const [key, impact] of impacts) store.updates.beginImpact(id, key, impact, startedAt);
  if (resolvedAt !== null) store.updates.endImpacts(id, resolvedAt);
  change.note(
    `Declared incident ${id}, "${title}", as ${status}${automatic ? ', taking the automatic one over' : ''}`,
  );
  return post(change, id, { status, message, at: resolvedAt ?? now }, notify);
}

/** It takes an automatic incident over, and may open a resolved one again. */
export function addUpdate(
  change: Change,
  written: string,
  { status, message, targets, notify }: Input<'NewUpdate'>,
): Posted {
  const { store } = change;
  const incident = incidentWith(store, written);
  const { id, resolvedAt } = incident;
  const now = Math.max(change.now, incident.startedAt);
  assertRoomForUpdates(store, [id], 1);
  if (targets && closesIncident(status))
    throw invalid('targets', `cannot go with the status ${status}, which ends every impact.`);

  const impacts = targets
    ? byKey(change, targets)
    : resolvedAt === null
      ? undefined
      : latestImpacts(store, incident);
  if (impacts || closesIncident(status)) store.updates.endImpacts(id, now);
  if (!closesIncident(status))
    for (const [key, impact] of impacts ?? []) store.updates.beginImpact(id, key, impact, now);
  store.incidents.change(id, {
    takenOver: true,
    resolvedAt: closesIncident(status) ? (resolvedAt ?? now) : null,
  });
  change.note(`Updated incident ${id} as ${status}`);
  return post(change, id, { status, message, at: now }, notify);
}

/** For a typing error. Nobody is mailed. */
export function rewordUpdate(
  change: Change,
  written: string,
  updateId: string,
  { message }: Input<'UpdateChange'>,
): void {
  const { id } = incidentWith(change.store, written);
  if (!change.store.updates.reword(id, Number(updateId) || 0, message))
    throw notFound('such update in this incident');
  change.note(`Corrected update ${updateId} of incident ${id}`);
}

/** Takes back all that was declared in it. What was observed stays on the bars. */
export function deleteIncident(change: Change, written: string): void {
  const { store } = change;
  const incident = incidentWith(store, written);
  const { id, origin, title } = incident;
  const outages = store.outages.ofIncidents([id]);
  if (origin === 'automatic' && outages.some(({ endedAt, falseAlarm }) => endedAt === null && !falseAlarm)) {
    const message =
      'Its outage goes on, and would open it again. Mark it a false alarm, or delete it once the outage is over.';
    throw new ApiError(409, 'outage_goes_on', message);
  }
  announceWithdrawal(change, incident);
  store.incidents.remove(id);
  // An outage that goes on is announced anew, under its next incident.
  store.outages.changeAll(outages, { mailed: false, isMailDue: false });
  // Outages that had joined a declared incident get the automatic one that they would have had without it.
  if (origin === 'declared')
    for (const outage of outages.filter(({ falseAlarm }) => !falseAlarm)) attachToIncident(change, outage);
  change.note(`Deleted incident ${id}${title ? `, "${title}"` : ''}`);
}

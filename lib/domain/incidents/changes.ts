// Declaring an incident, and posting updates to it.
import { audienceOf } from '@/lib/base/core/audience';
import { ApiError } from '@/lib/base/core/errors';
import { isSubset } from '@/lib/base/core/lists';
import { namesOf } from '@/lib/base/core/text';
import { closesIncident, type Impact, type IncidentStatus } from '@/lib/base/core/types';
import { pagesOf, type StatusPage } from '@/lib/data/config/pages';
import { pagesOfStored, pagesShowingKeys } from '@/lib/data/store/incident-pages';
import type { IncidentRow } from '@/lib/data/store/incidents';
import type { Store } from '@/lib/data/store/store';
import { invalid, type Input } from '@/lib/domain/admin/requests';
import { targetsWith, type Change, type Posted } from '@/lib/domain/admin/service';
import { Mailings } from '@/lib/domain/subscribers/mailings';
import { announce } from './announcements';
import { assertRoomForUpdates, incidentWith, namedPages, pastTime } from './lookup';
import { combine, separate } from './regroup';
import { withTemplate } from './templates';
import { recomputeIncident, wholeTimeline } from './timeline';

function byKey(change: Change, targets: Record<string, Impact>): Map<number, Impact> {
  const impacts = Object.values(targets);
  return new Map(
    targetsWith(change, Object.keys(targets), 400).map(({ row }, index) => [
      row.key,
      impacts[index] ?? 'down',
    ]),
  );
}

/** `impacts` is by target key. */
export function beginImpacts(
  { store, config }: Change,
  incidentId: number,
  impacts: ReadonlyMap<number, Impact>,
  from: number,
): void {
  for (const [targetKey, state] of impacts)
    store.updates.beginImpact({ incidentId, targetKey, state, from }, config.incidents.partial_weight);
}

/** The currently declared impact by target key. For a resolved incident, the impact when it was resolved. */
export function latestImpacts(store: Store, { id, resolvedAt }: IncidentRow): Map<number, Impact> {
  const latest = store.updates.impactsOf([id]).filter(({ to }) => to === resolvedAt);
  return new Map(latest.map(({ targetKey, state }) => [targetKey, state]));
}

/** The names of the incident's services whose checks still fail. */
export function stillFailing(store: Store, id: number): string[] {
  const failing = store.outages
    .ofIncidents([id])
    .filter(({ endedAt, falseAlarm }) => endedAt === null && !falseAlarm);
  return store.targets.withKeys(failing.map(({ targetKey }) => targetKey)).map(({ name }) => name);
}

/** Adds an update. Its audience is the pages that show the incident now, and it covers all the incident's services. */
function post(
  change: Change,
  id: number,
  update: { status: IncidentStatus; message: string; at: number },
  notify: boolean,
): Posted {
  const { store, now } = change;
  const incident = incidentWith(store, id);
  const earlierKeys = store.updates.ofIncidents([id]).flatMap(({ targetKeys }) => targetKeys);
  const row = store.updates.add({
    ...update,
    incidentId: id,
    createdAt: Math.max(now, update.at),
    audience: audienceOf(pagesOfStored(change, incident)),
    targetKeys: [...new Set([...store.incidents.targetKeysOf(id), ...earlierKeys])],
  });
  recomputeIncident(change, id);
  const failing = update.status === 'resolved' ? stillFailing(store, id) : [];
  return {
    id,
    updateId: row.id,
    mails: notify
      ? new Mailings(change).announceUpdate(row, incident.isAnnouncement ? 'Update' : undefined)
      : 0,
    warnings:
      failing.length > 0
        ? [`Our checks of ${namesOf(failing)} still fail, so the page goes on showing that.`]
        : [],
  };
}

/**
 * Finds the open incidents in which one of the targets is failing and no impact is declared, and merges them into one.
 * Skips an incident that also shows on a page outside `pages`.
 */
function takeOver(change: Change, targetKeys: number[], pages: StatusPage[]): IncidentRow | undefined {
  const { store, note } = change;
  const keys = new Set(targetKeys);
  const failing = store.outages
    .allOngoing()
    .filter(({ targetKey, falseAlarm }) => keys.has(targetKey) && !falseAlarm);
  const [first, ...others] = [...new Set(failing.flatMap(({ incidentId }) => incidentId ?? []))]
    .sort((a, b) => a - b)
    .map((id) => incidentWith(store, id))
    .filter(
      (incident) =>
        incident.resolvedAt === null &&
        store.updates.impactsOf([incident.id]).length === 0 &&
        isSubset(pagesOfStored(change, incident), pages),
    );
  if (!first) return undefined;
  for (const other of others) {
    combine(change, other, incidentWith(store, first.id));
    note(`Merged incident ${other.id} into ${first.id}`);
  }
  return incidentWith(store, first.id);
}

/** Two people who react to one outage must not give customers two incidents. */
function assertNotDeclared(change: Change, targetKeys: number[], pages: StatusPage[]): void {
  const { store } = change;
  const known = store.incidents
    .openFor(targetKeys[0] ?? 0)
    .find(
      (incident) =>
        isSubset(targetKeys, [...latestImpacts(store, incident).keys()]) &&
        isSubset(pages, pagesOfStored(change, incident)),
    );
  if (!known) return;
  const message = `Incident ${known.id}${known.title ? `, "${known.title}",` : ''} is open for this already. Post an update there, or declare this one as separate.`;
  throw new ApiError(409, 'already_declared', message);
}

/** `reservedId` is the id that the incident had as a draft. */
export function declareIncident(change: Change, written: Input<'NewIncident'>, reservedId?: number): Posted {
  const input = withTemplate(change.config, written);
  if (input.announcement) return announce(change, input, reservedId);
  const { store, config, now } = change;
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

  const statedEnd = closesIncident(status) ? (endedAt ?? now) : null;
  const impacts = byKey(change, input.targets);
  const keys = [...impacts.keys()];
  const pages = namedPages(change, input.pages);
  const shownOn = pages
    ? pagesOf(config).filter(({ id }) => pages.includes(id))
    : pagesShowingKeys(change, keys);
  if (statedEnd === null && !input.separate) assertNotDeclared(change, keys, shownOn);
  const automatic = statedEnd === null && !input.separate ? takeOver(change, keys, shownOn) : undefined;
  const declared = {
    origin: 'declared' as const,
    title,
    titleAudience: audienceOf(shownOn),
    pages,
    statedEnd,
  };
  const id = automatic?.id ?? store.incidents.open({ ...declared, id: reservedId, startedAt });
  if (automatic) store.incidents.change(id, declared);
  if (automatic && reservedId) store.incidents.merge(reservedId, id);
  beginImpacts(change, id, impacts, startedAt);
  if (statedEnd !== null) store.updates.endImpacts(id, statedEnd);
  change.note(
    `Declared incident ${id}, "${title}", as ${status}${automatic ? ', taking the automatic one over' : ''}`,
  );
  return post(
    change,
    id,
    { status, message, at: statedEnd ?? nextEntryAt(change, incidentWith(store, id)) },
    notify,
  );
}

/** The time for a new timeline entry: now, unless the last entry is at or after now, as when the clock stepped back. */
function nextEntryAt(change: Change, incident: IncidentRow): number {
  const { at = 0, update } = wholeTimeline(change, incident).entries.at(-1) ?? {};
  return Math.max(change.now, update ? at : at + 1);
}

/** After an update, only a person can end the incident. An update that does not resolve the incident reopens it. */
export function addUpdate(
  change: Change,
  written: string,
  { status, message, targets, about, notify }: Input<'NewUpdate'>,
): Posted {
  const { store } = change;
  const original = incidentWith(store, written);
  if (original.isAnnouncement && (about ?? Object.keys(targets ?? {}).length > 0))
    throw invalid(
      about ? 'about' : 'targets',
      'is not for an announcement. If a service fails, declare an incident.',
    );
  const declared = latestImpacts(store, original);
  const incident = about ? separate(change, original, about) : original;
  const { id, resolvedAt, statedEnd } = incident;
  const closes = closesIncident(status);
  const isResolvedByPerson =
    statedEnd !== null && store.updates.ofIncidents([id]).some((update) => closesIncident(update.status));
  if (status === 'resolved' && isResolvedByPerson)
    throw new ApiError(
      409,
      'already_resolved',
      `Incident ${id} is resolved already. To add to it, post a postmortem.`,
    );
  if (!closes || resolvedAt !== null) assertRoomForUpdates(store, [id], 1);
  if (targets && closes)
    throw invalid('targets', `cannot go with the status ${status}, which ends every impact.`);

  const at = nextEntryAt(change, incident);
  const ownKeys = store.incidents.targetKeysOf(id);
  const isResumed = !closes && (resolvedAt !== null || id !== original.id);
  const resumed = isResumed ? new Map([...declared].filter(([key]) => ownKeys.includes(key))) : undefined;
  const impacts = targets ? byKey(change, targets) : resumed;
  if (impacts || closes) store.updates.endImpacts(id, at);
  if (impacts) beginImpacts(change, id, impacts, at);
  store.incidents.change(id, { statedEnd: closes ? (resolvedAt ?? at) : null });
  change.note(`Updated incident ${id} as ${status}`);
  return post(change, id, { status, message, at }, notify);
}

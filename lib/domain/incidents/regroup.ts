// Merging incidents, and splitting one. Every text keeps its audience.
import { ApiError } from '@/lib/base/core/errors';
import { isSubset } from '@/lib/base/core/lists';
import { incidentTopic } from '@/lib/base/core/mailing';
import { capitalised, listOf } from '@/lib/base/core/text';
import { pagesOfStored, pagesShowingKeys } from '@/lib/data/store/incident-pages';
import type { IncidentRow } from '@/lib/data/store/incidents';
import type { OutageRow } from '@/lib/data/store/outages';
import type { ImpactRow, UpdateRow } from '@/lib/data/store/updates';
import { invalid, type Input } from '@/lib/domain/admin/requests';
import { targetsWith, type Change } from '@/lib/domain/admin/service';
import { assertRoomForUpdates, incidentWith } from './lookup';
import { recomputeIncident, wholeTimeline } from './timeline';

function assertReal({ id, falseAlarm, isAnnouncement }: IncidentRow): void {
  if (isAnnouncement)
    throw new ApiError(409, 'announcement', `Incident ${id} is an announcement, which stands alone.`);
  if (falseAlarm) throw new ApiError(409, 'false_alarm', `Incident ${id} is a false alarm. Undo that first.`);
}

/** The merged incident's `pages`. Throws if declared impact would then count on a page that it was hidden from. */
function pagesAfterMerge(change: Change, both: IncidentRow[]): string[] | null {
  if (both.every(({ pages }) => !pages)) return null;
  const all = [
    ...new Set(
      both.flatMap((incident) => incident.pages ?? pagesOfStored(change, incident).map(({ id }) => id)),
    ),
  ];
  for (const { id, pages } of both) {
    const keys = change.store.updates.impactsOf([id]).map(({ targetKey }) => targetKey);
    const gained = pagesShowingKeys(change, keys).find(
      (page) => all.includes(page.id) && pages?.includes(page.id) === false,
    );
    if (!gained) continue;
    const message = `Incident ${id} does not show on the page ${gained.id}, and merging would count its declared impact there.`;
    throw new ApiError(409, 'private', message);
  }
  return all;
}

/** Merges `source` into `into`. The merged incident is open if either of them was. */
export function combine(change: Change, source: IncidentRow, into: IncidentRow): void {
  const { store } = change;
  const both = [source, into];
  const ends = both.map(({ resolvedAt }) => resolvedAt ?? Infinity);
  const isEndStated = Math.max(...ends) < Infinity && both.some(({ statedEnd }) => statedEnd !== null);
  const { title, titleAudience } = into.title === null ? source : into;
  store.follows.copy(source.id, into.id);
  for (const draft of store.drafts.about('incident', source.id))
    store.drafts.change(draft.id, { subjectId: into.id });
  store.incidents.merge(source.id, into.id);
  store.positions.merge(incidentTopic(source.id), incidentTopic(into.id));
  store.mailings.moveTo(incidentTopic(source.id), incidentTopic(into.id));
  store.incidents.change(into.id, {
    title,
    titleAudience,
    statedStart: both.some(({ statedStart }) => statedStart !== null)
      ? Math.min(source.startedAt, into.startedAt)
      : null,
    statedEnd: isEndStated ? Math.max(...ends) : null,
  });
  recomputeIncident(change, into.id);
}

/** Returns the id of the incident that is left. */
export function mergeIncident(change: Change, written: string, input: Input<'Merge'>): number {
  const { store, note } = change;
  const source = incidentWith(store, written);
  const into = store.incidents.get(Number(input.into));
  if (!into) throw invalid('into', 'is not the id of an incident.');
  if (into.id === source.id) throw invalid('into', 'must be another incident.');
  for (const incident of [source, into]) assertReal(incident);
  const pages = pagesAfterMerge(change, [source, into]);
  assertRoomForUpdates(store, [source.id, into.id], 0);
  combine(change, source, into);
  store.incidents.change(into.id, { pages });
  note(`Merged incident ${source.id} into ${into.id}`);
  return into.id;
}

/**
 * Moves declared impact to the new incident `id`. That incident has no operator text, so automatically worded updates
 * open and end the impact. Returns the opening update, if any.
 */
function carryImpacts(
  change: Change,
  from: IncidentRow,
  id: number,
  impacts: ImpactRow[],
  outages: OutageRow[],
): UpdateRow | undefined {
  const { store, now } = change;
  const failingKeys = new Set(
    outages.flatMap(({ targetKey, endedAt, falseAlarm }) =>
      endedAt === null && !falseAlarm ? targetKey : [],
    ),
  );
  // End the declared impact of a service whose checks fail, so that it recovers when its checks pass.
  const moved = impacts.map((impact) => ({
    ...impact,
    to: impact.to ?? (failingKeys.has(impact.targetKey) ? Math.max(now, impact.from) : null),
  }));
  for (const impact of moved) store.updates.changeImpact(impact.id, { incidentId: id, to: impact.to });
  const declared = moved.filter(({ targetKey }) => !failingKeys.has(targetKey));
  if (declared.length === 0) return undefined;
  const update = {
    incidentId: id,
    createdAt: now,
    message: '',
    audience: {},
    targetKeys: [...new Set(declared.map(({ targetKey }) => targetKey))],
  };
  const { status } = wholeTimeline(change, from);
  const isOpen = declared.some(({ to }) => to === null);
  const at = Math.min(...declared.map((impact) => impact.from));
  const opening = store.updates.add({
    ...update,
    at,
    status: isOpen && status !== 'closed' ? status : 'investigating',
  });
  if (!isOpen)
    store.updates.add({
      ...update,
      at: Math.max(...declared.map(({ to }) => to ?? now)),
      status: 'resolved',
    });
  return opening;
}

/**
 * Moves the chosen outages to a new incident, and returns its id. A service with no outage left in the old incident
 * takes its declared impact along. The title and updates stay in the old incident.
 */
function moveOut(
  change: Change,
  incident: IncidentRow,
  isChosen: (outage: OutageRow) => boolean,
  chosenKeys: number[],
  field: string,
): number {
  const { store } = change;
  assertReal(incident);
  const all = store.outages.ofIncidents([incident.id]);
  const moved = all.filter(isChosen);
  const realKeysOf = (outages: OutageRow[]): number[] =>
    outages.flatMap(({ targetKey, falseAlarm }) => (falseAlarm ? [] : targetKey));
  const keptKeys = new Set(realKeysOf(all.filter((outage) => !isChosen(outage))));
  const goneKeys = new Set([...chosenKeys, ...realKeysOf(moved)].filter((key) => !keptKeys.has(key)));
  const declared = store.updates.impactsOf([incident.id]);
  const impacts = declared.filter(({ targetKey }) => goneKeys.has(targetKey));
  if (realKeysOf(moved).length + impacts.length === 0)
    throw invalid(field, 'must have one that is not a false alarm.');
  if (keptKeys.size === 0 && impacts.length === declared.length)
    throw invalid(field, 'must leave at least one in this incident.');

  const { startedAt, pages } = incident;
  const id = store.incidents.open({ origin: 'automatic', startedAt, pages, splitFrom: incident.id });
  store.follows.copy(incident.id, id);
  const opening = carryImpacts(change, incident, id, impacts, moved);
  store.outages.changeAll(moved, { incidentId: id });
  for (const each of [id, incident.id]) recomputeIncident(change, each);
  const { incidents } = store;
  store.positions.split(
    incidentTopic(incident.id),
    incidents.targetKeysOf(incident.id),
    incidentTopic(id),
    incidents.targetKeysOf(id),
  );
  if (opening)
    store.mailings.addForWaiting(incidentTopic(incident.id), {
      topic: incidentTopic(id),
      updateId: opening.id,
      label: capitalised(opening.status),
      createdAt: change.now,
    });
  return id;
}

function keysIn(change: Change, { id }: IncidentRow, field: string, targetIds: readonly string[]): number[] {
  const own = change.store.incidents.targetKeysOf(id);
  return targetsWith(change, targetIds, 400).map(({ row }) => {
    if (!own.includes(row.key))
      throw invalid(field, `has ${row.id}, which is not a service of this incident.`);
    return row.key;
  });
}

/** Moves outages, or whole services, into a new incident, and returns its id. */
export function splitIncident(
  change: Change,
  written: string,
  { outages = [], targets = [] }: Input<'Split'>,
): number {
  const incident = incidentWith(change.store, written);
  if (outages.length + targets.length === 0) throw invalid('outages', 'must not be empty.');
  const ids = outages.map(Number);
  const own = new Set(change.store.outages.ofIncidents([incident.id]).map(({ id }) => id));
  const unknownId = ids.find((id) => !own.has(id));
  if (unknownId !== undefined)
    throw invalid('outages', `has ${unknownId}, which is not an outage of this incident.`);
  const keys = keysIn(change, incident, 'targets', targets);
  const isChosen = ({ id, targetKey }: OutageRow): boolean => ids.includes(id) || keys.includes(targetKey);
  const id = moveOut(change, incident, isChosen, keys, outages.length > 0 ? 'outages' : 'targets');
  change.note(
    `Split ${listOf([...ids.map((each) => `outage ${each}`), ...targets])} of incident ${incident.id} into incident ${id}`,
  );
  return id;
}

/**
 * Returns the incident in which to post about `targetIds`. Splits them off first if the incident also shows on pages
 * that do not show them.
 */
export function separate(change: Change, incident: IncidentRow, targetIds: string[]): IncidentRow {
  const pages = pagesShowingKeys(change, keysIn(change, incident, 'about', targetIds));
  if (incident.pages || isSubset(pagesOfStored(change, incident), pages)) return incident;
  return incidentWith(change.store, splitIncident(change, `${incident.id}`, { targets: targetIds }));
}

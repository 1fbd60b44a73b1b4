// Merging incidents, and splitting one.
import { invalid, type Input } from '@/lib/admin/requests';
import type { Change } from '@/lib/admin/service';
import { ApiError } from '@/lib/core/errors';
import { DEFAULT_PAGE } from '@/lib/core/pages';
import { listOf } from '@/lib/core/text';
import { pagesOfStored } from '@/lib/store/incident-pages';
import type { IncidentRow } from '@/lib/store/incidents';
import { incidentTopic } from '@/lib/store/notification-log';
import type { Store } from '@/lib/store/store';
import { refit } from './automatic';
import { assertRoomForUpdates, incidentWith } from './lookup';
import { isWritten } from './rules';

function keysOf(store: Store, id: number): number[] {
  return store.incidents.targetsOf([id]).map(({ targetKey }) => targetKey);
}

function assertReal({ id, falseAlarm }: IncidentRow): void {
  if (falseAlarm) throw new ApiError(409, 'false_alarm', `Incident ${id} is a false alarm. Undo that first.`);
}

/** The pages that the merged incident names. It refuses if words would reach people who could not read them before. */
function pagesAfterMerge(change: Change, both: IncidentRow[]): string[] | null {
  const all = [...new Set(both.flatMap((incident) => pagesOfStored(change, incident)))];
  for (const incident of both.filter(isWritten)) {
    const own = pagesOfStored(change, incident);
    const isPublished =
      !incident.pages && own.some(({ id, access }) => id === DEFAULT_PAGE || access === 'public');
    const gained = all.find((page) => !own.includes(page));
    if (!gained || isPublished) continue;
    const message =
      own.length === 0
        ? `Incident ${incident.id} is private, and merging would publish its text.`
        : `Incident ${incident.id} does not show on the page ${gained.id}, and merging would publish its text there.`;
    throw new ApiError(409, 'private', message);
  }
  return both.some(({ pages }) => pages) ? all.map(({ id }) => id) : null;
}

/** The result is open while either was. */
export function combine(store: Store, source: IncidentRow, into: IncidentRow): void {
  const resolvedAt =
    source.resolvedAt === null || into.resolvedAt === null
      ? null
      : Math.max(source.resolvedAt, into.resolvedAt);
  const takenOver = source.takenOver || into.takenOver;
  store.incidents.merge(source.id, into.id);
  store.notificationLog.merge(incidentTopic(source.id), incidentTopic(into.id));
  store.incidents.change(into.id, {
    title: into.title ?? source.title,
    startedAt: Math.min(source.startedAt, into.startedAt),
    isStartSet: source.isStartSet || into.isStartSet,
    resolvedAt,
    takenOver,
    awaitsEnd:
      source.awaitsEnd ||
      into.awaitsEnd ||
      (resolvedAt === null && !takenOver && store.mailings.ofIncident(into.id).length > 0),
  });
  refit(store, into.id);
}

/** Nobody is mailed. Returns the id of the incident that is left. */
export function mergeIncident(change: Change, written: string, input: Input<'Merge'>): number {
  const { store, note } = change;
  const source = incidentWith(store, written);
  const into = store.incidents.get(Number(input.into));
  if (!into) throw invalid('into', 'is not the id of an incident.');
  if (into.id === source.id) throw invalid('into', 'must be another incident.');
  for (const incident of [source, into]) assertReal(incident);
  const pages = pagesAfterMerge(change, [source, into]);
  assertRoomForUpdates(store, [source.id, into.id], 0);
  combine(store, source, into);
  store.incidents.change(into.id, { pages });
  note(`Merged incident ${source.id} into ${into.id}`);
  return into.id;
}

/** Moves outages into a new automatic incident, and returns its id. What was written stays where it is. */
export function splitIncident({ store, note, now }: Change, written: string, input: Input<'Split'>): number {
  const incident = incidentWith(store, written);
  assertReal(incident);
  const all = store.outages.ofIncidents([incident.id]);
  const stranger = input.outages.find((id) => !all.some((outage) => outage.id === Number(id)));
  if (stranger !== undefined)
    throw invalid('outages', `has ${stranger}, which is not an outage of this incident.`);
  const moved = all.filter(({ id }) => input.outages.map(Number).includes(id));
  const real = moved.filter(({ falseAlarm }) => !falseAlarm);
  if (real.length === 0) throw invalid('outages', 'must have one that is not a false alarm.');
  if (
    real.length === all.filter(({ falseAlarm }) => !falseAlarm).length &&
    store.updates.impactsOf([incident.id]).length === 0
  )
    throw invalid('outages', 'must leave at least one in this incident.');

  const wasMailed = store.mailings.ofIncident(incident.id).length > 0;
  const id = store.incidents.open({
    origin: 'automatic',
    startedAt: incident.startedAt,
    awaitsEnd: wasMailed,
  });
  // An open one is announced again under its new incident, to those who have not heard of it.
  store.outages.changeAll(moved, { incidentId: id, mailed: false, isMailDue: false });
  // Or the page would show a service as down after its own incident has said that it works.
  for (const impact of store.updates.impactsOf([incident.id]))
    if (
      impact.to === null &&
      real.some(({ targetKey, endedAt }) => endedAt === null && targetKey === impact.targetKey)
    )
      store.updates.moveImpact(impact.id, { from: impact.from, to: Math.max(now, impact.from) });
  for (const each of [id, incident.id]) refit(store, each);
  const firstOutageId = Math.min(...real.map((outage) => outage.id));
  store.notificationLog.split(
    incidentTopic(incident.id),
    incidentTopic(id),
    { firstOutageId, targetKeys: keysOf(store, id) },
    keysOf(store, incident.id),
  );
  note(
    `Split ${moved.length === 1 ? 'outage' : 'outages'} ${listOf(moved.map((outage) => `${outage.id}`))} of incident ${incident.id} into incident ${id}`,
  );
  return id;
}

// Writes another tool's incidents, maintenance and subscribers. Nothing here queues a mail.
import { presumedFromOf } from '@/checkers/manual';
import { audienceOf } from '@/lib/base/core/audience';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { closesIncident } from '@/lib/base/core/types';
import type { Config } from '@/lib/data/config/config';
import { pagesOf, pageWith } from '@/lib/data/config/pages';
import { pagesOfStored, pagesShowingKeys } from '@/lib/data/store/incident-pages';
import type { TxContext } from '@/lib/data/store/tx-context';
import { addConfirmed } from '@/lib/domain/subscribers/list';
import { identityOf, matchHistory } from '@/lib/threads/worker/history-matching';
import type { PastIncident, Records } from './import-plan';

export interface RecordCounts {
  incidents: number;
  windows: number;
  subscribers: number;
  /** Incidents and windows from before `storage.history`. */
  tooOld: number;
  /** Subscribers who were skipped because they unsubscribed here. */
  departed: number;
}

/** The key of each target's history, by its name and by its id. A manual target counts as up from its `since`. */
function keysOfTargets({ store, config, now }: TxContext): Map<string, number> {
  const { rows } = matchHistory(config.targets.map(identityOf), store.targets.all());
  const keys = config.targets.map((target) => {
    const { key } = rows.get(target.id) ?? store.targets.add(identityOf(target), now);
    if (target.type === 'manual')
      store.targets.change(key, { presumedFrom: presumedFromOf(target.options, target.timezone) });
    return { target, key };
  });
  return new Map(
    (['id', 'name'] as const).flatMap((by) => keys.map(({ target, key }) => [target[by], key] as const)),
  );
}

function pageOf(config: Config, { page }: PastIncident): string {
  return pagesOf(config).find(({ id }) => id === page)?.id ?? DEFAULT_PAGE;
}

function addUpdates(tx: TxContext, incidentId: number, updates: PastIncident['updates']): void {
  const { store } = tx;
  const incident = store.incidents.get(incidentId);
  const audience = audienceOf(incident ? pagesOfStored(tx, incident) : []);
  const targetKeys = store.incidents.targetKeysOf(incidentId);
  for (const update of updates)
    store.updates.add({ ...update, incidentId, createdAt: update.at, audience, targetKeys });
}

/** Returns false if nothing was new. An incident that was open at an earlier import gets the updates since then. */
function writeIncident(tx: TxContext, past: PastIncident, keys: Map<string, number>): boolean {
  const { store, config } = tx;
  const { sourceId, title, startedAt, resolvedAt } = past;
  const known = store.incidents.importedAs(sourceId);
  if (known) {
    const { incidentId } = known;
    if (!incidentId || store.incidents.get(incidentId)?.resolvedAt !== null) return false;
    const lastAt = store.updates.ofIncidents([incidentId]).at(-1)?.at ?? 0;
    const later = past.updates.filter(({ at }) => at > lastAt);
    addUpdates(tx, incidentId, later);
    if (resolvedAt === null || later.length === 0) return later.length > 0;
    store.updates.endImpacts(incidentId, resolvedAt);
    store.incidents.change(incidentId, { resolvedAt, statedEnd: resolvedAt });
    return true;
  }
  const impacts = past.impacts.flatMap((impact) =>
    keys.has(impact.name) ? { ...impact, key: keys.get(impact.name) ?? 0 } : [],
  );
  const pages = impacts.length > 0 ? null : [pageOf(config, past)];
  const shownOn = pages
    ? pages.map((each) => pageWith(config, each))
    : pagesShowingKeys(
        tx,
        impacts.map(({ key }) => key),
      );
  const id = store.incidents.open({
    origin: 'declared',
    title,
    startedAt,
    resolvedAt,
    statedStart: startedAt,
    statedEnd: resolvedAt,
    titleAudience: audienceOf(shownOn),
    pages,
  });
  // Write the ended impacts first, because `endImpacts` ends every open impact.
  for (const { key, state, from, to } of impacts.toSorted(
    (a, b) => Number(a.to === null) - Number(b.to === null),
  )) {
    store.updates.beginImpact(
      { incidentId: id, targetKey: key, state, from },
      config.incidents.partial_weight,
    );
    if (to !== null) store.updates.endImpacts(id, to);
  }
  // An incident stays open only if its last update does not close it, so add such an update where needed.
  const isKeptOpen = resolvedAt !== null || !closesIncident(past.updates.at(-1)?.status ?? 'resolved');
  const opening = { status: 'investigating', message: '', at: past.updates.at(-1)?.at ?? startedAt } as const;
  addUpdates(tx, id, isKeptOpen ? past.updates : [...past.updates, opening]);
  store.incidents.noteImport(sourceId, id);
  return true;
}

/** Call this in a transaction. Records from an earlier import are skipped, even if they were deleted since. */
export function importRecords(tx: TxContext, { incidents, windows, subscribers }: Records): RecordCounts {
  const { store, config, now } = tx;
  const counts = { incidents: 0, windows: 0, subscribers: 0, tooOld: 0, departed: 0 };
  store.upgrades.finish(config, now);
  const keys = keysOfTargets(tx);
  const keysOf = (names: string[]): number[] => names.flatMap((name) => keys.get(name) ?? []);
  const isKept = (end: number | null): boolean => (end ?? now) >= now - config.storage.history_ms;

  for (const incident of incidents.toSorted((a, b) => a.startedAt - b.startedAt)) {
    if (!isKept(incident.resolvedAt)) counts.tooOld++;
    else if (writeIncident(tx, incident, keys)) counts.incidents++;
  }
  for (const { sourceId, title, message, names, from, to } of windows.toSorted((a, b) => a.from - b.from)) {
    if (!isKept(to)) counts.tooOld++;
    if (!isKept(to) || store.incidents.importedAs(sourceId)) continue;
    const targetKeys = keysOf(names);
    const audience = audienceOf(pagesShowingKeys(tx, targetKeys));
    const window = { title, message, targetKeys, audience, notify: false, startsAt: from, endsAt: to };
    store.maintenance.add({ ...window, source: null, schedule: null, timezone: null }, Math.min(from, now));
    store.incidents.noteImport(sourceId, null);
    counts.windows++;
  }
  for (const { names, ...address } of subscribers) {
    const choice = { targetKeys: names && keysOf(names), language: null };
    const outcome = addConfirmed(store, { ...address, page: DEFAULT_PAGE }, choice, pagesOf(config)[0], now);
    if (outcome === 'left') counts.departed++;
    if (outcome === 'added') counts.subscribers++;
  }
  return counts;
}

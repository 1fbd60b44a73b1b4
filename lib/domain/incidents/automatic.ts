// Puts outages into incidents.
import { isMoreOpen } from '@/lib/base/core/audience';
import { shownFrom } from '@/lib/base/core/incident-events';
import { isSubset } from '@/lib/base/core/lists';
import { incidentTopic } from '@/lib/base/core/mailing';
import { periodAt } from '@/lib/base/core/spans';
import { pagesShowing } from '@/lib/data/config/pages';
import { advanceIds } from '@/lib/data/store/ids';
import { pagesOfStored } from '@/lib/data/store/incident-pages';
import type { IncidentRow } from '@/lib/data/store/incidents';
import type { OutageRow } from '@/lib/data/store/outages';
import type { TxContext } from '@/lib/data/store/tx-context';
import { chooseIncident, type Candidates } from './rules';
import { refit } from './timeline';

function candidatesFor(tx: TxContext, outage: OutageRow): Candidates {
  const { store, config } = tx;
  const { targetKey, impact } = outage;
  const last = store.outages.lastPublishedBy(targetKey, outage.startedAt);
  const previous = store.incidents.get(last?.incidentId ?? 0);
  const windowMs = config.incidents.join_window_ms;
  const targetId = store.targets.get(targetKey)?.id ?? '';
  const own = pagesShowing(config, [targetId]);
  // Joining must neither take an operator's next words to another page, nor keep the outage from one of its own.
  const mayJoin = (incident: IncidentRow): boolean =>
    (incident.title === null && !incident.pages && !store.updates.hasAny(incident.id)) ||
    isSubset(own, pagesOfStored(tx, incident));
  const isHeld = ({ id }: IncidentRow): boolean =>
    store.updates.hasAny(id) ||
    store.outages.ongoing(targetKey, impact === 'down' ? 'degraded' : 'down')?.incidentId === id;
  const startedAt = shownFrom(outage);
  // The operator may be about to write in an incident that they know as private. Only what fails with it can open it up.
  const keepsClosed = (incident: IncidentRow): boolean => {
    if (config.pages.length === 0) return true;
    const pages = pagesOfStored(tx, incident);
    if (own.every(({ access }) => pages.some((page) => !isMoreOpen(access, page.access)))) return true;
    const intervalMs = config.targets.find(({ id }) => id === targetId)?.interval_ms ?? 0;
    return startedAt - incident.startedAt <= 2 * intervalMs;
  };
  return {
    held: store.incidents.openFor(targetKey).find((incident) => isHeld(incident) && mayJoin(incident)),
    previous:
      previous && last?.endedAt && mayJoin(previous) ? { ...previous, endedAt: last.endedAt } : undefined,
    nearby: store.incidents
      .automaticBegunIn({ from: startedAt - windowMs, to: startedAt + windowMs })
      .filter((incident) => mayJoin(incident) && keepsClosed(incident)),
  };
}

/**
 * Puts the outage of a target that a page shows into the incident that it belongs to, or into a new one. It stays
 * without one while `lengthMs` is below `incidents.open_after`, unless it continues an incident.
 */
export function attachToIncident(tx: TxContext, outage: OutageRow, lengthMs: number): number | null {
  const { store, config } = tx;
  const { id, targetKey, impact, publishedFrom } = outage;
  const startedAt = shownFrom(outage);
  const isOver = store.outages.ongoing(targetKey, impact)?.id !== id;
  const isDue = lengthMs >= (config.incidents.open_after_ms ?? Infinity);
  const candidates = candidatesFor(tx, outage);
  const chosen = chooseIncident(
    { startedAt, isOver },
    isDue ? candidates : { ...candidates, nearby: [] },
    config.incidents,
  );
  if (!chosen && !isDue) return null;
  if (!chosen) advanceIds(tx);
  const incidentId = chosen?.id ?? store.incidents.open({ origin: 'automatic', startedAt });
  store.outages.change(id, { incidentId, publishedFrom });
  if (isOver) refit(tx, incidentId);
  else {
    // Reading the whole timeline for each of a thousand outages would take quadratic time.
    store.incidents.addTarget(incidentId, targetKey);
    store.incidents.reopenFrom(incidentId, startedAt);
    store.reviews.request(incidentTopic(incidentId));
  }
  return incidentId;
}

/** Keeps only what the feeds and the subscribers need to hear that it is withdrawn. Its outages are left without an incident. */
export function discard({ store, now }: TxContext, { id, resolvedAt, falseAlarm, title }: IncidentRow): void {
  const topic = incidentTopic(id);
  const isAwaited = store.positions.isUnfinished(topic);
  store.outages.changeAll(store.outages.ofIncidents([id]), { incidentId: null, announcedAt: null });
  if (!isAwaited && (resolvedAt !== null || falseAlarm)) return store.incidents.remove(id);
  store.updates.removeAll(id);
  store.incidents.change(id, {
    isDeleted: true,
    title: isAwaited ? title : null,
    resolvedAt: now,
    retractedAt: now,
  });
  store.reviews.request(topic);
}

/** A window that is extended after its end covers the outage that outlasted it, which then is no incident after all. */
export function releaseCoveredOutages(tx: TxContext): void {
  const { store, now } = tx;
  for (const { id, targetKey, publishedFrom, incidentId } of store.outages.allOngoing()) {
    if (publishedFrom === null || incidentId === null || store.updates.hasAny(incidentId)) continue;
    const target = store.targets.get(targetKey);
    const incident = store.incidents.get(incidentId);
    const maintenance = target
      ? store.overlays.during({ from: publishedFrom, to: now })(target).maintenance
      : [];
    if (!incident || (periodAt(maintenance, publishedFrom)?.to ?? 0) <= now) continue;
    store.outages.change(id, { incidentId: null, publishedFrom: null, announcedAt: null });
    if (store.outages.ofIncidents([incidentId]).length > 0) refit(tx, incidentId);
    else discard(tx, incident);
  }
}

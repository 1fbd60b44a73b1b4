// Puts outages into incidents.
import { isMoreOpen } from '@/lib/base/core/audience';
import { shownFrom } from '@/lib/base/core/incident-events';
import { isFailure } from '@/lib/base/core/levels';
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
import { recomputeIncident } from './timeline';

function candidatesFor(tx: TxContext, outage: OutageRow): Candidates {
  const { store, config } = tx;
  const { targetKey, impact } = outage;
  const last = store.outages.lastPublishedBy(targetKey, outage.startedAt);
  const previous = store.incidents.get(last?.incidentId ?? 0);
  const windowMs = config.incidents.join_window_ms;
  const targetId = store.targets.get(targetKey)?.id ?? '';
  const targetPages = pagesShowing(config, [targetId]);
  // Joining must not expose the operator's next update to another page, or hide the outage from a page that shows its
  // target.
  const mayJoin = (incident: IncidentRow): boolean =>
    (incident.title === null && !incident.pages && !store.updates.hasAny(incident.id)) ||
    isSubset(targetPages, pagesOfStored(tx, incident));
  const isHeld = ({ id }: IncidentRow): boolean =>
    store.updates.hasAny(id) ||
    store.outages.ongoing(targetKey, isFailure(impact) ? 'degraded' : 'down')?.incidentId === id;
  const startedAt = shownFrom(outage);
  // The operator may be about to post in an incident that they believe is private. So an outage on a more open page may
  // join only if it began at about the same time.
  const keepsPrivacy = (incident: IncidentRow): boolean => {
    if (config.pages.length === 0) return true;
    const pages = pagesOfStored(tx, incident);
    if (targetPages.every(({ access }) => pages.some((page) => !isMoreOpen(access, page.access))))
      return true;
    const intervalMs = config.targets.find(({ id }) => id === targetId)?.interval_ms ?? 0;
    return startedAt - incident.startedAt <= 2 * intervalMs;
  };
  return {
    held: store.incidents.openFor(targetKey).find((incident) => isHeld(incident) && mayJoin(incident)),
    previous:
      previous && last?.endedAt && mayJoin(previous) ? { ...previous, endedAt: last.endedAt } : undefined,
    nearby: store.incidents
      .automaticBegunIn({ from: startedAt - windowMs, to: startedAt + windowMs })
      .filter((incident) => mayJoin(incident) && keepsPrivacy(incident)),
  };
}

/**
 * Puts the outage of a target that a page shows into a matching incident, or into a new one. While `lengthMs` is below
 * `incidents.open_after`, the outage gets no incident unless it continues an existing one.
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
  if (isOver) recomputeIncident(tx, incidentId);
  else {
    // Reading the whole timeline for each of a thousand outages would take quadratic time.
    store.incidents.addTarget(incidentId, targetKey);
    store.incidents.reopenFrom(incidentId, startedAt);
    store.reviews.request(incidentTopic(incidentId));
  }
  return incidentId;
}

/**
 * Deletes an incident, but keeps what feeds and subscribers need to learn that it was withdrawn. Its outages are left
 * without an incident.
 */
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

/**
 * When a window is extended after its end, it covers any outage that overran it. Removes those outages from their
 * incidents.
 */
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
    if (store.outages.ofIncidents([incidentId]).length > 0) recomputeIncident(tx, incidentId);
    else discard(tx, incident);
  }
}

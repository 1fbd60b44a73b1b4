import { pagesShowing } from '@/lib/config/pages';
import { isSubset } from '@/lib/core/lists';
import { periodAt } from '@/lib/core/spans';
import type { Period } from '@/lib/core/types';
import { advanceIds } from '@/lib/store/ids';
import { pagesOfStored } from '@/lib/store/incident-pages';
import type { IncidentRow } from '@/lib/store/incidents';
import type { OutageRow } from '@/lib/store/outages';
import type { Store } from '@/lib/store/store';
import type { TargetRow } from '@/lib/store/targets';
import type { TxContext } from '@/lib/store/tx-context';
import { chooseIncident, isWritten, type Candidates } from './rules';

function candidatesFor(tx: TxContext, outage: OutageRow, startedAt: number): Candidates {
  const { store, config } = tx;
  const last = store.outages.lastPublishedBy(outage.targetKey, outage.startedAt);
  const previous = store.incidents.get(last?.incidentId ?? 0);
  const windowMs = config.incidents.join_window_ms;
  const own = pagesShowing(config, [store.targets.get(outage.targetKey)?.id ?? '']);
  // Joining must neither bring an operator's words to another page, nor keep the outage from one of its own.
  const mayJoin = (incident: IncidentRow): boolean =>
    (!isWritten(incident) && !incident.pages) || isSubset(own, pagesOfStored(tx, incident));
  return {
    held: store.incidents.heldOpenFor(outage.targetKey).find(mayJoin),
    previous:
      previous && last?.endedAt && mayJoin(previous) ? { ...previous, endedAt: last.endedAt } : undefined,
    nearby: store.incidents
      .automaticBegunIn({ from: startedAt - windowMs, to: startedAt + windowMs })
      .filter(mayJoin),
  };
}

/** Brings an incident's times and targets in line with its outages, after those were moved or marked. */
export function refit(store: Store, id: number): void {
  store.incidents.syncTargets(id);
  store.incidents.fitToOutages(id);
}

/** Puts the outage of a target that a page shows into the incident that it belongs to, or into a new one, and returns its id. */
export function attachToIncident(context: TxContext, outage: OutageRow): number {
  const { store, config } = context;
  const { id, targetKey, publishedFrom } = outage;
  const startedAt = publishedFrom ?? outage.startedAt;
  const isOver = store.outages.ongoing(targetKey)?.id !== id;
  const chosen = chooseIncident(
    { startedAt, isOver },
    candidatesFor(context, outage, startedAt),
    config.incidents,
  );
  if (!chosen) advanceIds(context);
  const incidentId = chosen?.id ?? store.incidents.open({ origin: 'automatic', startedAt });
  // A mail about its end that is still waiting will be dropped, and must be made again.
  if (chosen?.resolvedAt && store.mailings.ofIncident(incidentId).length > 0)
    store.incidents.change(incidentId, { awaitsEnd: true });
  store.outages.change(id, { incidentId, publishedFrom });
  store.incidents.addTarget(incidentId, targetKey);
  if (isOver) store.incidents.fitToOutages(incidentId);
  else store.incidents.fitToOpenOutage(incidentId, startedAt);
  return incidentId;
}

/** An outage that began in a maintenance window gets an incident only once a check after the window fails. It starts at the window's end. */
export function publishIfDue(
  context: TxContext,
  { state: { last } }: Pick<TargetRow, 'state'>,
  outage: OutageRow | undefined,
  maintenance: readonly Period[],
): void {
  if (outage?.incidentId !== null || outage.falseAlarm) return;
  const window = periodAt(maintenance, outage.startedAt);
  if (window && (last?.status !== 'down' || periodAt(maintenance, last.at))) return;
  outage.publishedFrom = window?.to ?? null;
  outage.incidentId = attachToIncident(context, outage);
}

import { pagesOfIncident, type StatusPage } from '@/lib/config/pages';
import type { IncidentRow } from './incidents';
import type { TxContext } from './tx-context';

/** Where a stored incident shows, unless it is a false alarm. */
export function pagesOfStored(
  { store, config }: Pick<TxContext, 'store' | 'config'>,
  incident: IncidentRow,
): StatusPage[] {
  return pagesOfIncident(config, incident, store.incidents.targetIdsOf(incident.id));
}

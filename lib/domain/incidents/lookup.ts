// Looks up and validates the incidents, times and pages that a request names.
import { MINUTE_MS } from '@/lib/base/core/duration';
import { ApiError, notFound } from '@/lib/base/core/errors';
import { pageWith } from '@/lib/data/config/pages';
import type { IncidentRow } from '@/lib/data/store/incidents';
import type { Store } from '@/lib/data/store/store';
import type { TxContext } from '@/lib/data/store/tx-context';
import { invalid } from '@/lib/domain/admin/requests';

/** A client's clock may be ahead of ours by this much. */
const CLOCK_SLACK_MS = MINUTE_MS;
const MAX_UPDATES = 200;

export function incidentWith(store: Store, id: string | number): IncidentRow {
  const number = /^\d{1,15}$/.test(`${id}`) ? Number(id) : 0;
  const incident = store.incidents.get(number);
  if (incident) return incident;
  const into = store.incidents.mergedInto(number);
  throw into
    ? new ApiError(404, 'not_found', `Incident ${number} was merged into incident ${into}.`)
    : notFound('incident with this id');
}

export function pastTime(
  { now, config }: TxContext,
  field: string,
  written: string | null | undefined,
): number | undefined {
  if (!written) return undefined;
  const at = Date.parse(written);
  if (at > now + CLOCK_SLACK_MS)
    throw invalid(field, 'must not be in the future. For planned work, use maintenance.');
  if (at < now - config.storage.history_ms) throw invalid(field, 'is older than the history that is kept.');
  return Math.min(at, now);
}

/** Throws if the incidents' updates, plus `added` new ones, would exceed the limit for one incident. */
export function assertRoomForUpdates(store: Store, ids: number[], added: number): void {
  if (store.updates.ofIncidents(ids).length + added > MAX_UPDATES)
    throw new ApiError(
      409,
      'too_many_updates',
      `An incident may have ${MAX_UPDATES} updates at most. Resolve it, and declare a new one.`,
    );
}

/** The `pages` of a request. Null where it names none. */
export function namedPages(
  { config }: TxContext,
  written: readonly string[] | null | undefined,
): string[] | null {
  return written ? [...new Set(written)].map((id) => pageWith(config, id).id) : null;
}

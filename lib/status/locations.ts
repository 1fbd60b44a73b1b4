// What admins are shown of probes.
import { SECOND_MS } from '@/lib/core/duration';
import type { LocationVerdict } from '@/lib/core/types';
import type { LocationLine } from './console-views';
import type { Reading, Service } from './reading';

/** Several of the hub's greetings. */
const ANSWERING_WITHIN_MS = 15 * SECOND_MS;

export function locationLines({ store, config, now }: Reading): LocationLine[] {
  const rows = config.cluster.locations.length > 0 ? store.locations.all() : [];
  return config.cluster.locations.map((name) => {
    const { heardAt = null, trouble = null } = rows.find((row) => row.name === name) ?? {};
    return { name, heardAt, trouble, isAnswering: heardAt !== null && now - heardAt < ANSWERING_WITHIN_MS };
  });
}

/** Of the last round, unless that is too old to speak for now. */
export function verdictsOf({ now }: Reading, { row }: Service): LocationVerdict[] {
  return row?.state.last && now <= row.state.last.staleAt ? (row.verdicts ?? []) : [];
}

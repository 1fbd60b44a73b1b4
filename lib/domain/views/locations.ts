// What admins are shown of probes.
import { SECOND_MS } from '@/lib/base/core/duration';
import type { LocationVerdict } from '@/lib/base/core/types';
import type { LocationItem } from './console-types';
import type { Service, StatusReader } from './reader';

/** Long enough for several of the hub's heartbeats. */
const ANSWERING_WITHIN_MS = 15 * SECOND_MS;

export function locationItems({ store, config, now }: StatusReader): LocationItem[] {
  const rows = config.cluster.locations.length > 0 ? store.locations.all() : [];
  return config.cluster.locations.map((name) => {
    const { heardAt = null, lastError = null } = rows.find((row) => row.name === name) ?? {};
    return { name, heardAt, lastError, isAnswering: heardAt !== null && now - heardAt < ANSWERING_WITHIN_MS };
  });
}

/** The verdicts of the last round. Empty if that round is stale. */
export function verdictsOf({ now }: StatusReader, { row }: Service): LocationVerdict[] {
  return row?.state.last && now <= row.state.last.staleAt ? (row.verdicts ?? []) : [];
}

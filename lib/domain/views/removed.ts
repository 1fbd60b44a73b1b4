// Lets the console open an incident whose targets are no longer in the config.
import { withDefaults } from '@/lib/data/config/sections/target';
import type { TargetRow } from '@/lib/data/store/targets';
import type { IncidentReader } from './incidents';
import type { Service, StatusReader } from './reader';

function removedService({ config }: StatusReader, row: TargetRow): Service {
  const name = `${row.name} (removed)`;
  const flags = { public: false, critical: false, paused: true };
  return {
    name,
    description: null,
    group: null,
    type: row.type,
    critical: false,
    status: 'paused',
    isPolled: false,
    isCheckedByUs: false,
    hasLatency: false,
    isAwaited: false,
    target: withDefaults({ id: row.id, name, type: 'manual', tags: {}, ...flags }, config),
    row,
  };
}

export function withRemovedTargetsOf(reader: StatusReader, incidentId: number): IncidentReader<Service> {
  const { store, now, audience, scope } = reader;
  const keys = store.incidents.targetKeysOf(incidentId).filter((key) => !reader.byKey.has(key));
  const removed = keys
    .flatMap((key) => store.targets.get(key) ?? [])
    .map((row) => [row.key, removedService(reader, row)] as const);
  return { store, now, audience, scope, byKey: new Map([...reader.byKey, ...removed]) };
}

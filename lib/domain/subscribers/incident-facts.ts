// An incident's state on one page, in the form that decide-incident.ts needs.
import { DAY_MS } from '@/lib/base/core/duration';
import { shownFrom } from '@/lib/base/core/incident-events';
import { isFailure, isImpact, shownImpact, worstOf } from '@/lib/base/core/levels';
import { groupBy } from '@/lib/base/core/lists';
import type { ToldOfIncident } from '@/lib/base/core/mailing';
import { periodAt } from '@/lib/base/core/spans';
import { IMPACTS } from '@/lib/base/core/types';
import type { IncidentRow } from '@/lib/data/store/incidents';
import type { OutageRow } from '@/lib/data/store/outages';
import type { Incident } from '@/lib/domain/views/incident';
import type { Service, StatusReader } from '@/lib/domain/views/reader';
import { isFailing, type IncidentFacts, type ServiceFacts } from './decide-incident';

/** Subscribers get no first mail about an outage that ended longer ago than this. */
const MAX_OUTAGE_AGE_MS = 3 * DAY_MS;

/** The keys of the page's services that are failing now, in whichever incident or in none. */
export function failingKeysOn({ store, byKey, now, page }: StatusReader): Set<number> {
  const overlaysOf = store.overlays.during({ from: now, to: now }, page.id);
  const failing = new Set(
    store.outages.allOngoing().flatMap((outage) => (outage.falseAlarm ? [] : outage.targetKey)),
  );
  for (const [key, { row, status }] of byKey) {
    const overlays = row && isImpact(status) ? overlaysOf(row) : undefined;
    if (overlays && IMPACTS.some((impact) => periodAt(overlays[impact], now))) failing.add(key);
  }
  return failing;
}

/** Whether the service's last check failed, but an outage is not confirmed yet. */
export function isInDoubt({ row }: Service, now: number): boolean {
  const { outage, last } = row?.state ?? {};
  return !outage && isFailure(last?.status) && now <= last.staleAt;
}

interface Circumstances {
  reader: StatusReader;
  failingKeys: ReadonlySet<number>;
  /** Whether the operator's DOWN is still unsent. Subscribers must not be notified before the operator. */
  awaitsAlert: (outage: OutageRow) => boolean;
}

function serviceFacts(
  { reader: { store, now, config }, failingKeys, awaitsAlert }: Circumstances,
  { heldKeys, statedEnd, updates }: Incident,
  service: Service,
  outages: readonly OutageRow[],
  impacts: Incident['declared'],
): ServiceFacts {
  const key = service.row?.key ?? 0;
  const ongoing = outages.filter(({ endedAt }) => endedAt === null);
  const reportableSince = store.clock.trusted(now) - MAX_OUTAGE_AGE_MS;
  const announced = outages.filter(
    (outage) =>
      outage.announcedAt !== null && (outage.endedAt ?? now) > reportableSince && !awaitsAlert(outage),
  );
  const announcedNow = announced.filter(({ endedAt }) => endedAt === null);
  const declared = worstOf(impacts.flatMap(({ to, state }) => (to === null ? state : [])));
  const failing = shownImpact(worstOf(ongoing.map(({ impact }) => impact)), declared);
  const isHeld = heldKeys.has(key);
  // When a person resolves the incident, services that have recovered by then skip the relapse window.
  const confirmedUntil = statedEnd === null ? -Infinity : (updates[0]?.knownAt ?? statedEnd);
  const unsteady = outages.filter(
    ({ endedAt, steadyAt }) => (steadyAt ?? 0) >= now && (endedAt ?? 0) > confirmedUntil,
  );

  const currentState = (): ServiceFacts['state'] => {
    if (outages.length + impacts.length === 0) return 'mistaken';
    if (isFailure(failing)) return 'down';
    if (unsteady.some(({ impact }) => isFailure(impact) || !failing) && !declared) return 'recovering';
    if (failing) return failing;
    if (failingKeys.has(key)) return 'failing-elsewhere';
    if (statedEnd === null && isInDoubt(service, now)) return 'recovering';
    if (isHeld && !config.subscribers.automatic) return 'recovering';
    const { endedBy = 'recovery' } = outages.at(-1) ?? {};
    return endedBy === 'recovery' || statedEnd !== null ? 'up' : 'paused';
  };
  const starts = [...outages.map(shownFrom), ...impacts.map(({ from }) => from)];
  const state = currentState();
  return {
    key,
    state,
    ...(state === 'mistaken' && failingKeys.has(key) && { failsElsewhere: true }),
    ...(failing === 'partial' && { isPartial: true }),
    from: starts.reduce((least, at) => Math.min(least, at), Infinity),
    declared,
    announced: worstOf(announcedNow.map(({ impact }) => impact)),
    announcedAt: announced.at(-1)?.announcedAt ?? undefined,
    failingSince: announcedNow.find(({ impact }) => isFailure(impact))?.startedAt,
    isHeld,
  };
}

function stateOf(row: IncidentRow | undefined, incident: Incident | undefined): IncidentFacts['state'] {
  if (!row || row.isDeleted) return 'deleted';
  if (row.falseAlarm) return 'false-alarm';
  if (!incident) return 'hidden';
  return incident.resolvedAt === null ? 'open' : 'over';
}

/** The facts for a service that is not part of the incident: only whether it is failing for another reason. */
function outside({ failingKeys }: Pick<Circumstances, 'failingKeys'>, key: number): ServiceFacts {
  return {
    key,
    state: failingKeys.has(key) ? 'failing-elsewhere' : 'mistaken',
    from: Infinity,
    declared: undefined,
    announced: undefined,
    announcedAt: undefined,
    failingSince: undefined,
    isHeld: false,
  };
}

/**
 * Adds the services that the subscriber was told are failing, but that have since left the incident, as when an update
 * was deleted.
 */
export function withFormerServices(
  circumstances: Pick<Circumstances, 'reader' | 'failingKeys'>,
  facts: IncidentFacts,
  told: ToldOfIncident | undefined,
): IncidentFacts {
  const present = new Set(facts.services.map(({ key }) => key));
  const former = Object.keys(told?.services ?? {})
    .map(Number)
    .filter(
      (key) => !present.has(key) && circumstances.reader.byKey.has(key) && isFailing(told?.services[key]),
    );
  return { ...facts, services: [...facts.services, ...former.map((key) => outside(circumstances, key))] };
}

/** `incident` is the page's view of `row`, if the page shows it. */
export function incidentFacts(
  circumstances: Circumstances,
  row: IncidentRow | undefined,
  incident: Incident | undefined,
): IncidentFacts {
  const { store, byKey, page } = circumstances.reader;
  const stored = row ? store.outages.ofIncidents([row.id]) : [];
  const realKeys = store.incidents.targetKeysOf(row?.id ?? 0);
  const keys = new Set([...realKeys, ...stored.map(({ targetKey }) => targetKey)]);
  const outages = groupBy(incident?.outages ?? [], ({ targetKey }) => targetKey);
  const impacts = groupBy(incident?.declared ?? [], ({ targetKey }) => targetKey);
  const shown = [...byKey].filter(([key]) => keys.has(key));
  // The page's own part of it may be a false alarm, while the rest is real.
  const isOwnPartFalse = shown.length > 0 && shown.every(([key]) => !realKeys.includes(key));
  const state = stateOf(row, incident);
  return {
    state: state === 'hidden' && isOwnPartFalse ? 'false-here' : state,
    services: shown.map(([key, service]) =>
      incident
        ? serviceFacts(circumstances, incident, service, outages.get(key) ?? [], impacts.get(key) ?? [])
        : outside(circumstances, key),
    ),
    unlistedKeys: [...keys].filter((key) => !byKey.has(key)),
    namesPage: row?.pages?.includes(page.id) ?? false,
  };
}

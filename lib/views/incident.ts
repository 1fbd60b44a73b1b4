// One incident, from its outages and from what operators wrote. Nothing here has side effects.
import { OUTAGE_ENDINGS } from '@/lib/core/alert';
import type { Impact, IncidentStatus, UpdateStatus } from '@/lib/core/types';
import { automaticMessage, automaticTitle } from '@/lib/i18n/incidents';
import { phrase, type Phrase, type Text } from '@/lib/i18n/text';
import type { IncidentRow } from '@/lib/store/incidents';
import type { OutageRow } from '@/lib/store/outages';
import type { ImpactRow, UpdateRow } from '@/lib/store/updates';
import { eventsOf, type IncidentEvent } from './incident-events';
import type { Service } from './reader';

const MAX_AUTOMATIC_UPDATES = 200;

/** All that the wording needs of a service. A report has targets that the config no longer lists. */
export interface Named {
  name: string;
}

export type WithService<Row, Subject = Named> = Row & { service: Subject };

export interface IncidentUpdate {
  /** Null for an automatic one. */
  id: number | null;
  status: UpdateStatus;
  at: number;
  /** An operator's is Markdown. */
  message: Text;
}

/** An incident as one audience may know it. */
export interface Incident<Subject = Service> extends Omit<IncidentRow, 'title'> {
  title: Text;
  status: IncidentStatus | 'closed';
  /** Newest first. */
  updates: IncidentUpdate[];
  /** The worst that each service has been in it. */
  impacts: Map<Subject, Impact>;
  /** While it is open, the services that are failing now. Otherwise, or if none is, all of `impacts`. */
  affected: Map<Subject, Impact>;
  /** Since when those have been failing. */
  affectedSince: number;
  /** Without false alarms, unless the whole incident is one. */
  outages: WithService<OutageRow, Subject>[];
  /** Those that were marked one by one. They are for admins. */
  falseAlarms: WithService<OutageRow, Subject>[];
  declared: WithService<ImpactRow, Subject>[];
}

function worstOf<Subject>(
  outages: readonly WithService<OutageRow, Subject>[],
  declared: readonly WithService<ImpactRow, Subject>[],
): Map<Subject, Impact> {
  const impacts = new Map<Subject, Impact>(outages.map(({ service }) => [service, 'down']));
  for (const { service, state } of declared) if (impacts.get(service) !== 'down') impacts.set(service, state);
  return impacts;
}

/** How each service's last outage ended, in words. */
export function endingOf({ outages }: Pick<Incident<Named>, 'outages'>): Phrase[] {
  const last = new Map(outages.map(({ service, endedBy }) => [service.name, endedBy]));
  const sentences = OUTAGE_ENDINGS.flatMap((kind) => {
    const names = [...last].flatMap(([name, endedBy]) => (endedBy === kind ? name : []));
    return names.length > 0 ? automaticMessage(kind, names) : [];
  });
  return sentences.length > 0 ? sentences : phrase('automatic.over');
}

function automaticUpdate(
  { kind, at, names, failing, status }: IncidentEvent,
  outages: WithService<OutageRow>[],
): IncidentUpdate {
  const said = automaticMessage(kind, [...names]);
  const rest = kind !== 'began' && failing?.length ? automaticMessage('stillFailing', failing) : [];
  // A recovery can close an incident in which another service was paused, and must then say why it is not resolved.
  return {
    id: null,
    status,
    at,
    message: status === 'closed' && kind === 'recovery' ? endingOf({ outages }) : [...said, ...rest],
  };
}

function statusOf(updates: readonly IncidentUpdate[], isOpen: boolean): Incident['status'] {
  const status = updates[0]?.status ?? 'investigating';
  const isEnd = status === 'closed' || status === 'resolved' || status === 'postmortem';
  if (!isOpen) return isEnd ? status : 'resolved';
  return isEnd || status === 'partly_resolved' || status === 'update' ? 'investigating' : status;
}

function earliest(times: readonly number[]): number {
  return times.reduce((least, at) => Math.min(least, at), Infinity);
}

export function buildIncident<Subject extends Named>(
  row: IncidentRow,
  all: WithService<OutageRow, Subject>[],
  declared: WithService<ImpactRow, Subject>[],
  written: readonly UpdateRow[],
): Incident<Subject> {
  const outages = all.filter(({ falseAlarm }) => row.falseAlarm || !falseAlarm);
  const events = eventsOf(outages.map((each) => ({ ...each, name: each.service.name })));
  // From an operator's first update on, no more automatic ones are added.
  const automatic = events
    .filter(
      ({ at }, index) => (index === 0 && row.origin === 'automatic') || at < (written[0]?.at ?? Infinity),
    )
    .slice(-MAX_AUTOMATIC_UPDATES)
    .map((event) => automaticUpdate(event, outages));
  const updates = [...automatic, ...written].reverse();
  const last = events.at(-1);
  const resolvedAt = row.takenOver || !last ? row.resolvedAt : last?.failing?.length === 0 ? last.at : null;
  const startedAt = row.isStartSet
    ? row.startedAt
    : earliest([
        events[0]?.at ?? Infinity,
        ...declared.map(({ from }) => from),
        row.origin === 'declared' || outages.length + declared.length === 0 ? row.startedAt : Infinity,
      ]);

  const impacts = worstOf(outages, declared);
  const failing = resolvedAt === null ? outages.filter(({ endedAt }) => endedAt === null) : [];
  const current = worstOf(
    failing,
    declared.filter(({ to }) => to === null),
  );
  const affected = current.size > 0 ? current : impacts;
  const failingSince = earliest(failing.map((outage) => outage.publishedFrom ?? outage.startedAt));
  const isFromStart = row.takenOver || failing.length === 0 || failingSince === events[0]?.at;
  return {
    ...row,
    title: row.title ?? automaticTitle([...affected.keys()].map(({ name }) => name)),
    status: statusOf(updates, resolvedAt === null),
    startedAt,
    resolvedAt,
    updates,
    impacts,
    affected,
    affectedSince: isFromStart ? startedAt : failingSince,
    outages,
    falseAlarms: all.filter(({ falseAlarm }) => falseAlarm && !row.falseAlarm),
    declared,
  };
}

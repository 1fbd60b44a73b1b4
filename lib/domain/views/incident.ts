// One incident as one page may show it, with its timeline as text. Nothing here has side effects.
import { OUTAGE_ENDINGS } from '@/lib/base/core/alert';
import type { PageIdentity } from '@/lib/base/core/audience';
import { shownFrom } from '@/lib/base/core/incident-events';
import {
  timelineOf,
  type Entry,
  type IncidentTimeline,
  type TimelineRecords,
} from '@/lib/base/core/incident-timeline';
import { shownImpact, worstOf } from '@/lib/base/core/levels';
import { closesIncident, type Impact, type IncidentStatus, type UpdateStatus } from '@/lib/base/core/types';
import { automaticMessage, automaticTitle, failureMessage } from '@/lib/base/i18n/incidents';
import { phrase, type Phrase, type Text } from '@/lib/base/i18n/text';
import { mayShowTitle, mayShowUpdate } from '@/lib/data/store/incident-pages';
import type { IncidentRow } from '@/lib/data/store/incidents';
import type { OutageRow } from '@/lib/data/store/outages';
import type { ImpactRow, UpdateRow } from '@/lib/data/store/updates';
import type { Service } from './reader';

const MAX_AUTOMATIC_ENTRIES = 200;

/** All that the wording needs of a service. A report has targets that the config no longer lists. */
export interface Named {
  name: string;
  type: string;
}

export type WithService<Row, Subject = Named> = Row & { service: Subject };

export interface IncidentUpdate {
  /** Null unless an operator wrote the message. */
  id: number | null;
  status: UpdateStatus;
  at: number;
  knownAt: number;
  /** An operator's message is Markdown. */
  message: Text;
}

export interface Incident<Subject = Service>
  extends Omit<IncidentRow, 'title' | 'titleAudience'>, Pick<IncidentTimeline, 'status' | 'heldKeys'> {
  title: Text;
  /** Newest first. */
  updates: IncidentUpdate[];
  /** Each service's worst impact during the incident. */
  impacts: Map<Subject, Impact>;
  /** While the incident is open, the services that are failing now. Otherwise, or if none is, all of `impacts`. */
  affected: Map<Subject, Impact>;
  /** Since when the `affected` services have been failing. */
  affectedSince: number;
  /** Without false alarms, unless the whole incident is one. */
  outages: WithService<OutageRow, Subject>[];
  /** The outages that were individually marked as false alarms. Only admins see them. */
  falseAlarms: WithService<OutageRow, Subject>[];
  declared: WithService<ImpactRow, Subject>[];
  /** For an announcement, the services that it concerns. */
  concerned: Subject[];
}

interface Viewpoint<Subject> {
  /** Undefined for admins, who read everything. */
  scope: PageIdentity | undefined;
  byKey: ReadonlyMap<number, Subject>;
  now: number;
  timelinesSince: number;
}

/** The outages and the declared impact are those of the reader's services. */
interface Records<Subject> {
  outages: WithService<OutageRow, Subject>[];
  declared: WithService<ImpactRow, Subject>[];
  updates: readonly UpdateRow[];
}

function impactsByService<Subject>(
  outages: readonly WithService<OutageRow, Subject>[],
  declared: readonly WithService<ImpactRow, Subject>[],
): Map<Subject, Impact> {
  const impacts = new Map<Subject, Impact>();
  const stated = new Map<Subject, Impact>();
  for (const { service, impact } of outages)
    impacts.set(service, worstImpact([impacts.get(service), impact]));
  for (const { service, state } of declared) stated.set(service, worstImpact([stated.get(service), state]));
  for (const [service, state] of stated)
    impacts.set(service, shownImpact(impacts.get(service), state) ?? state);
  return impacts;
}

export function worstImpact(impacts: Iterable<Impact | undefined>): Impact {
  return worstOf(impacts) ?? 'degraded';
}

/**
 * The updates that concern the page's services. An update that the page may not show loses its text, but still opens or
 * ends the incident.
 */
function updatesFor(
  row: IncidentRow,
  { scope, byKey }: Viewpoint<Named>,
  all: readonly UpdateRow[],
): UpdateRow[] {
  if (!scope) return [...all];
  // If the page shows text about services that it does not list, it follows every update, whatever the services.
  const followsAll =
    row.pages?.includes(scope.id) ||
    all.some(
      (update) =>
        mayShowUpdate(update, row, scope, byKey) && !update.targetKeys.some((key) => byKey.has(key)),
    );
  let knownStatus: IncidentStatus = 'investigating';
  return all.flatMap((update) => {
    const targetKeys = followsAll ? update.targetKeys : update.targetKeys.filter((key) => byKey.has(key));
    if (!followsAll && targetKeys.length === 0) return [];
    const closes = closesIncident(update.status);
    if (update.message && !mayShowUpdate(update, row, scope, byKey))
      return { ...update, targetKeys, message: '', status: closes ? 'resolved' : knownStatus };
    knownStatus = closes ? 'investigating' : update.status;
    return { ...update, targetKeys };
  });
}

/** A page that has only an incident's title still shows when it began and ended. */
function outlineOf({ id, startedAt: at, resolvedAt }: IncidentRow): TimelineRecords<UpdateRow> {
  const wordless = { id: 0, incidentId: id, message: '', audience: {}, targetKeys: [], publishedKeys: null };
  return {
    outages: [],
    updates: [{ ...wordless, at, createdAt: at, status: 'investigating' }],
    statedEnd: resolvedAt,
  };
}

/** How each service's last outage ended, in words. */
function endingOf(outages: readonly WithService<OutageRow>[]): Phrase[] {
  const last = [...new Map(outages.map(({ service, endedBy }) => [service.name, endedBy]))];
  return OUTAGE_ENDINGS.flatMap((kind) =>
    automaticMessage(
      kind,
      last.flatMap(([name, endedBy]) => (endedBy === kind ? name : [])),
    ),
  );
}

function wordsOf(
  { kind, status, targetKeys, failingKeys, unsteadyKeys, update }: Entry<UpdateRow>,
  byKey: ReadonlyMap<number, Named>,
  outages: readonly WithService<OutageRow>[],
): Text {
  if (update?.message) return update.message;
  const servicesOf = (keys: number[]): Named[] => [...new Set(keys)].flatMap((key) => byKey.get(key) ?? []);
  const namesOf = (keys: number[]): string[] => servicesOf(keys).map(({ name }) => name);
  if (kind === 'over' || (update && closesIncident(update.status))) return phrase('automatic.over');
  if (kind === 'update') return automaticMessage('declared', namesOf(targetKeys));
  if (kind === 'began' || kind === 'partial' || kind === 'degraded' || kind === 'relapse')
    return failureMessage(kind, servicesOf(targetKeys));
  // A recovery can close an incident in which another service was paused, and must then say why it is not resolved.
  if (status === 'closed' && kind === 'recovery') return endingOf(outages);
  const own = automaticMessage(kind, namesOf(targetKeys));
  if (kind === 'unsteady' || kind === 'worsened') return own;
  return [
    ...own,
    ...automaticMessage('stillFailing', namesOf(failingKeys.filter((key) => !unsteadyKeys.includes(key)))),
    ...automaticMessage('unsteady', namesOf(unsteadyKeys)),
  ];
}

function listedEntries(entries: Entry<UpdateRow>[], timelinesSince: number): Entry<UpdateRow>[] {
  // Before the upgrade that brought timelines, nothing automatic was published after a person's first update.
  const firstUpdateAt = entries.find(({ update }) => update)?.at ?? Infinity;
  const wasPublished = ({ at }: Entry): boolean => at < firstUpdateAt || at >= timelinesSince;
  const listed = entries.filter(
    (entry) => entry.isTurn || (entry.update ? entry.update.message : wasPublished(entry)),
  );
  const automatic = listed.filter(({ update }) => !update);
  const tooOld = new Set(automatic.slice(0, -MAX_AUTOMATIC_ENTRIES));
  return listed.filter((entry) => !tooOld.has(entry));
}

function earliest(times: readonly number[]): number {
  return times.reduce((least, at) => Math.min(least, at), Infinity);
}

export function buildIncident<Subject extends Named>(
  row: IncidentRow,
  viewpoint: Viewpoint<Subject>,
  { outages: all, declared, updates: written }: Records<Subject>,
): Incident<Subject> {
  const { scope, byKey, now, timelinesSince } = viewpoint;
  const outages = all.filter(({ falseAlarm }) => row.falseAlarm || !falseAlarm);
  const updates = updatesFor(row, viewpoint, written);
  const records =
    outages.length + updates.length > 0 ? { outages, updates, statedEnd: row.statedEnd } : outlineOf(row);
  const { entries, status, heldKeys, unsettledKeys, resolvedAt } = timelineOf(records, now);
  const ownStarts = [entries[0]?.at ?? Infinity, ...declared.map(({ from }) => from)];
  const startedAt =
    row.statedStart ?? (outages.length + declared.length > 0 ? earliest(ownStarts) : row.startedAt);

  const impacts = impactsByService(outages, declared);
  const failing = resolvedAt === null ? outages.filter(({ endedAt }) => endedAt === null) : [];
  const watched = outages.filter(
    ({ targetKey, steadyAt }) => unsettledKeys.has(targetKey) && (steadyAt ?? 0) >= now,
  );
  const unsteady = failing.length > 0 ? [] : watched;
  const current = impactsByService(
    [...failing, ...unsteady],
    declared.filter(({ to }) => to === null),
  );
  const affected = current.size > 0 ? current : impacts;
  const failingSince = earliest(failing.map(shownFrom));
  const isFromStart =
    heldKeys.size > 0 ||
    failingSince === Infinity ||
    failingSince === entries[0]?.at ||
    entries.at(-1)?.kind === 'unsteady';
  const names = [...affected.keys()].map(({ name }) => name);
  const { title, titleAudience, ...rest } = row;
  return {
    ...rest,
    title:
      title !== null && (!scope || mayShowTitle(row, scope))
        ? title
        : automaticTitle(names, worstImpact(affected.values())),
    status,
    heldKeys,
    startedAt,
    resolvedAt,
    updates: listedEntries(entries, timelinesSince)
      .reverse()
      .map((entry) => ({
        id: entry.update?.message ? entry.update.id : null,
        status: entry.status,
        at: entry.at,
        knownAt: entry.knownAt,
        message: wordsOf(entry, byKey, outages),
      })),
    impacts,
    affected,
    affectedSince: isFromStart ? startedAt : failingSince,
    outages,
    falseAlarms: all.filter(({ falseAlarm }) => falseAlarm && !row.falseAlarm),
    declared,
    concerned: row.isAnnouncement
      ? (written[0]?.targetKeys.flatMap((key) => byKey.get(key) ?? []) ?? [])
      : [],
  };
}

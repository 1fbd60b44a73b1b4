import { createHash } from 'node:crypto';
import { groupKeyOf, isOwnProblem, sinceOf, type AlertEvent, type AlertFacts } from '@/lib/base/core/alert';
import { SECOND_MS } from '@/lib/base/core/duration';
import { groupBy } from '@/lib/base/core/lists';
import { incidentPath, servicePath } from '@/lib/base/core/paths';
import { oneLine } from '@/lib/base/core/text';
import { formatMoment, formatShortMoment, isoTime } from '@/lib/base/core/time-format';
import type { Config } from '@/lib/data/config/config';
import { pagesShowing } from '@/lib/data/config/pages';
import { hasConsole } from '@/lib/data/config/sections/auth';
import { siteUrl } from '@/lib/data/config/sections/server';
import type { Message, MessageEntry, MessageList, MessageRow } from '@/lib/io/channels/message';
import { membersOf } from './routing';
import { wordingOf } from './wording';

const MAX_ADDRESS_LENGTH = 200;
const EVENT_TYPES = { DOWN: 'target.down', RECOVERY: 'target.recovered', NOTICE: 'notice' } as const;
const NOUNS: Partial<Record<string, string>> = {
  channel: 'channel',
  uplink: 'canary',
  location: 'location',
  config: 'config',
  'mirror-failing': 'mirror',
  'mailing-failing': 'mail',
  stale: 'incident',
  takeover: 'instance',
  'standby-missing': 'instance',
};
const OPENED_BY: Partial<Record<string, string>> = {
  'blind-over': 'blind',
  'degraded-over': 'degraded',
  'degraded-stopped': 'degraded',
  'location-back': 'location-silent',
};

/** An alert, and the targets that are listed under it as affected. */
export interface WordedAlert {
  facts: AlertFacts;
  /** For a DOWN that is sent after its outage has ended: when the outage ended. */
  overAt?: number | undefined;
  affected: { id: string; name: string }[];
}

export function digestOf(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 32);
}

/** Tells a target's events of one kind apart. One check can find several contract events, or several certificates. */
function occurrenceOf(event: AlertEvent): string | number {
  if (event.kind === 'certificate') return `${event.since} ${event.fingerprint}`;
  return event.kind === 'event' ? event.id : sinceOf(event);
}

/** The same events always get the same id, even if a power cut rolls the database back and they are queued again. */
export function messageIdOf(channel: string, all: readonly AlertFacts[]): string {
  return digestOf([
    channel,
    all.map(({ event, about, at }) => [
      groupKeyOf(event),
      about.key,
      about.id,
      event.kind === 'reminder' ? at : occurrenceOf(event),
    ]),
  ]);
}

function isPartial(event: AlertEvent): boolean {
  return 'outage' in event && event.outage.isPartial === true;
}

function dataOf({ facts: { event, about, reason }, affected }: WordedAlert): object {
  const { key, ...shown } = about;
  const endedAt =
    event.kind === 'ended' ? event.outage.endedAt : 'until' in event ? (event.until ?? null) : null;
  return {
    ...shown,
    started_at: isoTime(sinceOf(event)),
    ended_at: endedAt === null ? null : isoTime(endedAt),
    down_seconds: 'outage' in event ? Math.round(event.outage.downMs / SECOND_MS) : null,
    ...('expiresAt' in event && { expires_at: isoTime(event.expiresAt) }),
    ...(event.kind === 'event' && {
      event: {
        id: event.id,
        text: event.text,
        block: event.block,
        transaction: event.transaction,
        count: event.count,
      },
    }),
    ...(isPartial(event) && { partial: true }),
    ...(event.kind === 'worsened' && { worsened: true }),
    ...(event.kind === 'reminder' && { reminder: true }),
    ...(('unsteadyMs' in event || 'flapping' in event) && { unsteady: true }),
    reason,
    affected,
  };
}

/** A combined service's reason names its failing members, so they are not listed again. */
function affectedList(all: readonly WordedAlert[], isOver: boolean, { targets }: Config): MessageList[] {
  const withCause = all.length > 1;
  const announced = new Set(all.map(({ facts }) => facts.about.id));
  const members = new Set(targets.flatMap((target) => (announced.has(target.id) ? membersOf(target) : [])));
  const entries = new Map(
    all.flatMap(({ facts, affected }) =>
      affected
        .filter(({ id }) => !announced.has(id) && !members.has(id))
        .map(({ id, name }) => [
          id,
          { name: oneLine(name), cells: withCause ? [oneLine(facts.about.name)] : [] },
        ]),
    ),
  );
  const title = `${isOver ? 'Affected, and being checked again' : 'Also affected'} (${entries.size})`;
  return entries.size > 0
    ? [{ title, columns: withCause ? ['Depends on'] : [], entries: [...entries.values()] }]
    : [];
}

/** One line for each target, however many of its outages share the message, but one for each contract event. */
function entriesOf(all: readonly WordedAlert[], columns: string[], zone: string): MessageEntry[] {
  return [
    ...groupBy(
      all,
      ({ facts: { event, about } }) => about.id + (event.kind === 'event' ? event.id : ''),
    ).values(),
  ].map((targetAlerts) => {
    const rows = targetAlerts.map(
      ({ facts, overAt }) => new Map(wordingOf(facts, (time) => formatShortMoment(time, zone), overAt).rows),
    );
    const { about, event } = targetAlerts[0].facts;
    // A DOWN's note describes the current state, so only the latest note is shown.
    const latestOnly = event.kind === 'down' ? ['Why', 'Note', 'Impact'] : ['Why', 'Impact'];
    const cellOf = (label: string): string => {
      const values = rows.flatMap((each) => each.get(label) ?? []);
      return (latestOnly.includes(label) ? values.slice(-1) : values).join('; ');
    };
    const count =
      targetAlerts.length > 1 ? ` (${targetAlerts.length} ${'outage' in event ? 'outages' : 'times'})` : '';
    return { name: oneLine(about.name) + count, cells: columns.map(cellOf) };
  });
}

function hasNote({ facts: { event }, overAt }: WordedAlert): boolean {
  return overAt !== undefined || 'unsteadyMs' in event || 'flapping' in event || 'isInherited' in event;
}

/** The alert whose words head the message. A group is worded as over, partial or unsteady only if all its alerts are. */
function leadOf(alerts: readonly [WordedAlert, ...WordedAlert[]]): WordedAlert {
  const qualifiersOf = ({ facts: { event }, overAt }: WordedAlert): number =>
    4 * Number(overAt !== undefined) + 2 * Number(isPartial(event)) + Number('unsteadyMs' in event);
  return alerts.reduce((lead, each) => (qualifiersOf(each) < qualifiersOf(lead) ? each : lead));
}

/** An alert and the alert that ends it get the same key, so that a pager can close the first. */
export function subjectOf({ event, about }: AlertFacts): Message['problem'] {
  const groupKey = groupKeyOf(event);
  const opening = 'outage' in event ? 'outage' : (OPENED_BY[groupKey] ?? groupKey);
  return {
    key: digestOf([about.key ?? about.id, opening, occurrenceOf(event)]),
    source: oneLine(about.name),
    isOver: event.kind === 'ended' || groupKey in OPENED_BY,
  };
}

/** Where whoever gets an alert about targets can act on it. Undefined if nothing is left to do, or if there is no console. */
function consoleLinkOf(facts: AlertFacts, targetCount: number, config: Config): string | undefined {
  const { key, id } = facts.about;
  if (key === null || subjectOf(facts).isOver || !hasConsole(config)) return undefined;
  return `${siteUrl(config.server)}/admin${targetCount === 1 ? `/targets/${encodeURIComponent(id)}` : ''}`;
}

/** Makes the text and the data of one message, in a form that every type of channel can lay out. */
export function composeMessage(alerts: readonly [WordedAlert, ...WordedAlert[]], config: Config): Message {
  const { server, page } = config;
  const [{ facts }] = alerts;
  // List dependencies first, because a long list is truncated.
  const all = alerts.toSorted(
    (a, b) => b.affected.length - a.affected.length || (a.facts.about.key ?? 0) - (b.facts.about.key ?? 0),
  );
  const { event, about } = facts;
  const at = all.reduce((latest, each) => Math.max(latest, each.facts.at), 0);
  const lead = leadOf(alerts);
  const wording = wordingOf(lead.facts, (time) => formatMoment(time, page.timezone), lead.overAt);
  const { kind, says, rows, footnote, suffix = '' } = wording;
  const columns = [...wording.columns];
  const hasPartial = all.some((each) => isPartial(each.facts.event));
  if (hasPartial) columns.push('Impact');
  if (all.some(hasNote) && !columns.includes('Note')) columns.push('Note');

  const count = new Set(all.map((each) => each.facts.about.id)).size;
  const noun = NOUNS[event.kind];
  const who =
    count > 1 ? `${count} ${noun ?? 'service'}s` : `${noun ? `The ${noun} ` : ''}${oneLine(about.name)}`;
  const predicate = says[count > 1 || (event.kind === 'event' && all.length > 1) ? 1 : 0];
  const isMixed = hasPartial && !isPartial(lead.facts.event);
  const headline = `${who} ${isMixed ? predicate.replace(/\bdown\b/, 'down or partly down') : predicate}`;
  const subject = `[${oneLine(server.brand_name)}] ${kind}: ${kind === 'NOTICE' ? headline : who}${suffix}`;

  const entries = entriesOf(all, columns, page.timezone);
  const check = oneLine(`${about.type} ${about.address}`, MAX_ADDRESS_LENGTH);
  const typeRow: MessageRow = [about.key === null && !('outage' in event) ? 'Type' : 'Check', check];
  const isOver = event.kind === 'ended';
  const affected = affectedList(all, isOver, config);
  const [shownOn] =
    count === 1 && about.key !== null && groupKeyOf(event) !== 'removal'
      ? pagesShowing(config, [about.id])
      : [];
  const ownPath = event.kind === 'stale' && count === 1 ? `/admin${incidentPath(Number(about.id))}` : '/';
  const link = shownOn ? siteUrl(shownOn.config.server) + servicePath(about.id) : siteUrl(server) + ownPath;
  const consoleLink = consoleLinkOf(facts, count, config);
  const notice = kind === 'NOTICE' ? groupKeyOf(event) : undefined;
  return {
    kind,
    subject,
    headline,
    rows:
      all.length > 1
        ? []
        : [
            ...rows,
            ...(event.kind === 'config' || event.kind === 'stale' || isOwnProblem(event) ? [] : [typeRow]),
          ],
    lists: [...(all.length > 1 ? [{ title: headline, columns, entries }] : []), ...affected],
    link: consoleLink ?? link,
    linkText: ownPath === '/' && !consoleLink ? 'Open the status page' : 'Open it in the console',
    footnote:
      footnote +
      (isOver && affected.length > 0 ? ' An affected service that keeps failing gets its own DOWN.' : ''),
    at,
    problem: subjectOf(facts),
    event: {
      type: EVENT_TYPES[kind],
      timestamp: isoTime(at),
      data: { subject, link, console_link: consoleLink, notice, targets: all.map(dataOf) },
    },
  };
}

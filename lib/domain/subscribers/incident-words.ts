// The text of a mail about an incident. It uses the view of the subscriber's page, and names only their services.
import { shownFrom } from '@/lib/base/core/incident-events';
import { isFailure } from '@/lib/base/core/levels';
import type { ToldOfIncident, Words } from '@/lib/base/core/mailing';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { incidentPath } from '@/lib/base/core/paths';
import { closesIncident, type Impact } from '@/lib/base/core/types';
import { automaticMessage, automaticTitle, failureMessage } from '@/lib/base/i18n/incidents';
import { named, phrase, type MessageKey, type Phrase } from '@/lib/base/i18n/text';
import { mayShowTitle } from '@/lib/data/store/incident-pages';
import type { IncidentRow } from '@/lib/data/store/incidents';
import type { UpdateRow } from '@/lib/data/store/updates';
import { worstImpact, type Incident } from '@/lib/domain/views/incident';
import type { Service, StatusReader } from '@/lib/domain/views/reader';
import { isFailing, type IncidentEvent } from './decide-incident';
import { MAX_NAMES, plain, written } from './words';

type FollowedService = IncidentEvent['services'][number] & { service: Service };

export interface IncidentParts {
  reader: StatusReader;
  /** Undefined if the incident's own title does not apply, as when only this page's part of it is a false alarm. */
  row: IncidentRow | undefined;
  /** Undefined if the page no longer shows the incident. */
  incident: Incident | undefined;
  event: IncidentEvent;
  update: UpdateRow | undefined;
  wasRetracted: boolean;
  /** What the subscriber knew before this mail. */
  heard: ToldOfIncident['services'];
}

function namesOf(followed: readonly FollowedService[]): string[] {
  return followed.map(({ service }) => service.name);
}

function isFailingNow({ state }: FollowedService): boolean {
  return state === 'down' || state === 'degraded';
}

/** A private target is never named. A removed one is, where we know that the page showed it. */
function unlistedNames({ store, page, config }: StatusReader, keys: readonly number[]): string[] {
  const rows = page.id === DEFAULT_PAGE && !config.page.show ? keys.map((key) => store.targets.get(key)) : [];
  return rows.every((row) => row?.public && row.removedAt !== null) ? rows.map((row) => row?.name ?? '') : [];
}

function unlistedTitle(reader: StatusReader, keys: readonly number[]): string {
  const names = unlistedNames(reader, keys);
  return names.length > 0 ? reader.t.names(named(names)) : reader.t('mail.unlistedTitle');
}

export function unlistedMessage(reader: StatusReader, keys: readonly number[]): Phrase[] {
  const names = unlistedNames(reader, keys);
  return names.length > 0 ? automaticMessage('unlisted', names) : phrase('mail.unlistedText');
}

/** Caveats about services that still fail. Says "still failing" only if a later mail will report the recovery. */
function caveats(followed: readonly FollowedService[]): Phrase[] {
  const unfollowed = followed.filter(({ belief }) => !isFailing(belief));
  return [
    ...automaticMessage('stillFailing', namesOf(followed.filter(({ belief }) => isFailing(belief)))),
    ...(unfollowed.length > 0 ? phrase('mail.notAllClear', named(namesOf(unfollowed))) : []),
  ];
}

/** Whether all the subscriber's services work again, while the incident waits for a person to resolve it. */
function isAllBack({ isOpen, unlistedKeys }: IncidentEvent, followed: readonly FollowedService[]): boolean {
  return (
    isOpen &&
    unlistedKeys.length === 0 &&
    followed.length > 0 &&
    followed.every(({ state }) => state === 'up')
  );
}

/** The automatic sentences, failures first. Below an operator's update, only what the update may have left out. */
function sentencesOf(
  { reader, event, update, wasRetracted, heard }: IncidentParts,
  followed: FollowedService[],
): Phrase[] {
  const having = (...changes: FollowedService['change'][]): FollowedService[] =>
    followed.filter(({ change }) => changes.includes(change));
  const announced = having('began', 'real').filter(isFailingNow);
  // The mail lists all that is failing, so it also names those that have not reached their threshold yet.
  const isAlsoNew = (each: FollowedService): boolean =>
    !each.change && isFailingNow(each) && !isFailing(heard[each.key]);
  const began = followed.filter(
    (each) => announced.includes(each) || (announced.length > 0 && isAlsoNew(each)),
  );
  const isDeclaredOnly = ({ declared, announced, state }: FollowedService): boolean =>
    state === 'down'
      ? isFailure(declared) && !isFailure(announced)
      : declared === state && announced !== state;
  const observed = (impact: Impact): Service[] =>
    began
      .filter((each) => (each.isPartial ? 'partial' : each.state) === impact && !isDeclaredOnly(each))
      .map(({ service }) => service);
  const isSpread = followed.some((each) => isFailingNow(each) && !each.change && !began.includes(each));
  const failures = [
    ...(isSpread && observed('down').length > 0
      ? phrase('mail.spread', named(observed('down').map(({ name }) => name)))
      : failureMessage('began', observed('down'))),
    ...automaticMessage('worsened', namesOf(having('worsened'))),
    ...failureMessage('partial', observed('partial')),
    ...failureMessage('degraded', observed('degraded')),
    ...automaticMessage('declared', namesOf(began.filter(isDeclaredOnly))),
    ...failureMessage(
      'relapse',
      having('relapsed').map(({ service }) => service),
    ),
  ];
  const over = having('up', 'paused', 'real').filter(({ state }) => state === 'up' || state === 'paused');
  const back = update && !event.isOpen ? [] : over.filter(({ state }) => state === 'up');
  const goesOn = followed.some((each) => isFailingNow(each) || isFailing(each.belief));
  const unreported = back.filter(({ key }) => goesOn && !isFailing(heard[key]));
  const ends = [
    ...automaticMessage('recovery', namesOf(back.filter((each) => !unreported.includes(each)))),
    ...(unreported.length > 0 ? phrase('mail.failedToo', named(namesOf(unreported))) : []),
    ...automaticMessage('pause', namesOf(over.filter(({ state }) => state === 'paused'))),
    ...(having('mistaken').length > 0 ? phrase('mail.notAffected', named(namesOf(having('mistaken')))) : []),
    ...(event.unlistedKeys.length > 0 ? unlistedMessage(reader, event.unlistedKeys) : []),
  ];
  if (!update && !event.isOpen && ends.length === 0) ends.push(...phrase('automatic.over'));
  const reportsRecovery = ends.length > 0 || (update !== undefined && closesIncident(update.status));
  const stillFailing = followed.filter(
    (each) =>
      each.state === 'failing-elsewhere' ||
      (each.failsElsewhere && each.change) ||
      (isFailingNow(each) && (update || !(each.change || began.includes(each)))),
  );
  return [
    ...(update ? [] : failures),
    ...(having('real').length > 0 || wasRetracted ? phrase('mail.real') : []),
    ...ends,
    ...(!update && isAllBack(event, followed) ? phrase('mail.willConfirm') : []),
    ...(reportsRecovery ? caveats(stillFailing) : []),
  ];
}

function automaticLabel(
  { event, heard, wasRetracted }: IncidentParts,
  followed: FollowedService[],
): MessageKey {
  const changes = followed.flatMap(({ change }) => change ?? []);
  if (wasRetracted || changes.includes('real') || changes.includes('mistaken')) return 'mail.correction';
  if (changes.length === 0 && event.unlistedKeys.length > 0) return 'mail.unlisted';
  if (!event.isOpen) {
    if (followed.some(({ state }) => state === 'failing-elsewhere')) return 'update.update';
    const isUncertain = event.unlistedKeys.length > 0 || followed.some(({ belief }) => belief === 'paused');
    return isUncertain ? 'update.closed' : 'update.resolved';
  }
  if (isAllBack(event, followed)) return 'mail.recovered';
  const isNewFailure =
    changes.includes('relapsed') || (changes.includes('began') && !Object.values(heard).some(isFailing));
  return isNewFailure ? 'update.detected' : 'update.update';
}

/**
 * The label of an operator's update. "Resolved" is not used while one of the subscriber's services fails. A delayed
 * update says if the incident has ended since.
 */
function updateLabel(
  { reader: { t }, incident, event }: IncidentParts,
  { status }: UpdateRow,
  isAllClear: boolean,
): string {
  const label = t(`update.${status}`);
  if (status === 'resolved') return isAllClear ? label : t('update.update');
  if (closesIncident(status) || !isAllClear || event.isOpen) return label;
  return t(incident?.status === 'closed' ? 'mail.sinceClosed' : 'mail.sinceResolved', { label });
}

/**
 * The incident's own times. If the subscriber follows only some of its services, or their services recovered before
 * or after its end, the times of the subscriber's services.
 */
function timesOf(
  incident: Incident,
  { isOpen }: IncidentEvent,
  followed: FollowedService[],
): { from: number; to: number | null } {
  const services = new Set(followed.map(({ service }) => service));
  const isBackLate =
    followed.some(({ change }) => change === 'up') &&
    incident.outages.some(({ endedAt }) => (endedAt ?? 0) > (incident.resolvedAt ?? Infinity));
  const isWhole = [...incident.impacts.keys()].every((service) => services.has(service));
  const isBackEarly = !isOpen && incident.resolvedAt === null;
  if (followed.length === 0 || (isWhole && !isBackLate && !isBackEarly))
    return { from: incident.startedAt, to: incident.resolvedAt };
  const periods = [
    ...incident.outages.map((outage) => ({
      service: outage.service,
      from: shownFrom(outage),
      to: outage.endedAt,
    })),
    ...incident.declared,
  ].filter(({ service }) => services.has(service));
  const from = periods.reduce((least, period) => Math.min(least, period.from), Infinity);
  const to = periods.reduce((latest, period) => Math.max(latest, period.to ?? Infinity), from);
  return { from, to: to === Infinity ? null : to };
}

function factsOf(
  { t, config }: StatusReader,
  from: number,
  to: number | null,
  affected: FollowedService[],
): Words['facts'] {
  const time = (at: number): string => t.time('full', at, config.page.timezone);
  const facts: Words['facts'] = [[t('incident.began'), time(from)]];
  if (to !== null)
    facts.push([
      t('incident.ended'),
      t('mail.endedAfter', { time: time(to), duration: t.duration(to - from) }),
    ]);
  if (affected.length > 0) facts.push([t('mail.affected'), t.names(named(namesOf(affected), MAX_NAMES))]);
  return facts;
}

/**
 * The final mail for an incident that the page no longer shows, or in which it shows none of the subscriber's services.
 */
function finalMailWords({ reader, row, event }: IncidentParts, followed: FollowedService[]): Words {
  const { t, page } = reader;
  const shared = { facts: [], path: '/' };
  if (event.kind === 'automatic') {
    const title = unlistedTitle(reader, event.unlistedKeys);
    const text = t.text(unlistedMessage(reader, event.unlistedKeys));
    return { ...shared, label: t('mail.unlisted'), tone: 'planned', title, ...plain(text) };
  }
  const isNamed = row?.pages?.includes(page.id);
  const hasTitle = row && (isNamed ?? followed.length > 0) && mayShowTitle(row, page);
  const fallback =
    followed.length > 0 ? t.text(automaticTitle(namesOf(followed), 'down')) : t('mail.earlierIncident');
  const stillFailing = followed.filter(({ state }) => state === 'failing-elsewhere');
  if (event.unlistedKeys.length > 0) {
    const sentences = [
      ...phrase('mail.notAffected', named(namesOf(followed))),
      ...unlistedMessage(reader, event.unlistedKeys),
      ...caveats(stillFailing),
    ];
    return {
      ...shared,
      label: t('mail.correction'),
      tone: 'planned',
      title: fallback,
      ...plain(t.text(sentences)),
    };
  }
  const kind = event.kind === 'false-alarm' ? 'falseAlarm' : 'withdrawn';
  return {
    ...shared,
    label: t(`mail.${kind}`),
    tone: kind === 'falseAlarm' && stillFailing.length === 0 ? 'fine' : 'planned',
    title: (hasTitle && row.title) || fallback,
    ...plain(t.text([...phrase(`mail.${kind}Text`), ...caveats(stillFailing)])),
  };
}

/** `affected` are the services that the mail lists as affected. */
export function incidentWords(parts: IncidentParts): { words: Words; affected: Service[] } {
  const { reader, incident, event, update } = parts;
  const { t, byKey } = reader;
  const followed = event.services.flatMap((each) => {
    const service = byKey.get(each.key);
    return service ? { ...each, service } : [];
  });
  if (!incident || (followed.length === 0 && event.unlistedKeys.length > 0 && !update))
    return { words: finalMailWords(parts, followed), affected: [] };

  const real = followed.filter(({ state }) => state !== 'mistaken');
  const choices = event.isOpen
    ? [
        real.filter(isFailingNow),
        real.filter(({ belief }) => isFailing(belief)),
        real.filter(({ isHeld }) => isHeld),
      ]
    : [];
  const affected = choices.find(({ length }) => length > 0) ?? real;
  const subjects = affected.length > 0 ? affected : followed;
  const impact = worstImpact(
    subjects.map(({ service }) => incident.affected.get(service) ?? incident.impacts.get(service) ?? 'down'),
  );
  const isAllClear = !event.isOpen && !followed.some(({ state }) => state === 'failing-elsewhere');
  const { from, to } = timesOf(incident, event, real);
  const sentences = t.text(sentencesOf(parts, followed));
  // An update that was split off has no words of its own.
  const inOurWords = isAllClear
    ? t('automatic.over')
    : t.text(automaticMessage('declared', namesOf(subjects)));
  const textOf = ({ message }: UpdateRow): Pick<Words, 'text' | 'html'> =>
    message ? written(message) : plain(inOurWords);
  const labelKey = update ? undefined : automaticLabel(parts, followed);
  const title =
    typeof incident.title === 'string' ? incident.title : t.text(automaticTitle(namesOf(subjects), impact));
  const words: Words = {
    label: update ? updateLabel(parts, update, isAllClear) : t(automaticLabel(parts, followed)),
    tone: isAllClear ? 'fine' : 'problem',
    title: labelKey === 'mail.unlisted' ? unlistedTitle(reader, event.unlistedKeys) : title,
    ...(update ? { ...textOf(update), note: sentences } : plain(sentences || t('automatic.over'))),
    facts:
      followed.length > 0 && real.length === 0
        ? []
        : factsOf(reader, from, event.isOpen ? null : to, affected),
    path: incidentPath(incident.id),
  };
  return { words, affected: affected.map(({ service }) => service) };
}

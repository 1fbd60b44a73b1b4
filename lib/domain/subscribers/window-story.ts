// A maintenance window's state on one page, and the text that its subscribers get.
import { DAY_MS, MINUTE_MS } from '@/lib/base/core/duration';
import type { ToldOfWindow, Words } from '@/lib/base/core/mailing';
import { isoTime } from '@/lib/base/core/time-format';
import type { Period } from '@/lib/base/core/types';
import { automaticMessage } from '@/lib/base/i18n/incidents';
import { named, phrase, type Phrase } from '@/lib/base/i18n/text';
import { announcedPeriodOf, phaseOf, type WindowRow } from '@/lib/data/store/maintenance';
import type { Service, StatusReader } from '@/lib/domain/views/reader';
import { windowOf, type MaintenanceWindow } from '@/lib/domain/views/windows';
import { follows, type Follower } from './decide-incident';
import { decideWindow, type WindowFacts, type WindowEvent } from './decide-window';
import { isInDoubt } from './incident-facts';
import { unlistedMessage } from './incident-words';
import type { PageState, Story } from './story';
import { MAX_NAMES, plain, written } from './words';

/**
 * A recurring window is announced this long before each occurrence. A one-off window is announced when it is created.
 */
export const REMINDER_MS = DAY_MS;
/** How long the mail about a window's end waits for the check of a service that was failing in it. */
const CHECK_WITHIN_MS = 2 * MINUTE_MS;

function announcementTimeOf(
  { store, now }: StatusReader,
  row: WindowRow,
  { from, to }: Period,
): number | null {
  if (!row.notify) return null;
  if (now >= from) return now >= to ? to : Math.max(from, row.updatedAt);
  if (row.schedule === null) return row.updatedAt;
  const isAhead = (other: WindowRow): boolean =>
    other.stoppedAt === null && other.startsAt > now && other.startsAt < from;
  return from <= now + REMINDER_MS && !store.maintenance.seriesOf(row, now).some(isAhead) ? from : null;
}

function stateAfter(
  end: number,
  service: Service,
  { reader, failingKeys }: PageState,
): WindowFacts['services'][number]['state'] {
  const { store, now } = reader;
  const key = service.row?.key ?? 0;
  const { outage, last } = service.row?.state ?? {};
  const isUnchecked = (outage && (last?.at ?? 0) < end) || isInDoubt(service, now);
  if (isUnchecked && now < end + CHECK_WITHIN_MS) return 'unchecked';
  if (failingKeys.has(key)) return outage && outage.since < end ? 'overrun' : 'failing';
  if (service.status === 'paused') return 'paused';
  return isUnchecked || (store.outages.latest(key, 1)[0]?.steadyAt ?? 0) >= now ? 'recovering' : 'up';
}

/** The sentences about what happened to the subscriber's services since the last mail, and about the window's end. */
function sentencesOf(
  { reader, failingKeys }: PageState,
  { kind, told }: WindowEvent,
  before: ToldOfWindow | undefined,
  followed: Service[],
): Phrase[] {
  const { byKey } = reader;
  const namesOf = (keys: readonly number[]): string[] => keys.flatMap((key) => byKey.get(key)?.name ?? []);
  const notBack = told.failingKeys ?? [];
  const left = (before?.failingKeys ?? []).filter((key) => !notBack.includes(key));
  const unlisted = left.filter((key) => !byKey.has(key));
  // "Completed" reads as an all-clear for every service, also for one that has failed since for another reason.
  const mentioned = kind === 'completed' ? followed.map(({ row }) => row?.key ?? 0) : [];
  const failing = [...new Set([...left, ...mentioned])].filter(
    (key) => byKey.has(key) && failingKeys.has(key),
  );
  const paused = left.filter((key) => byKey.get(key)?.status === 'paused');
  const since = [
    ...automaticMessage('recovery', namesOf(left.filter((key) => ![...failing, ...paused].includes(key)))),
    ...automaticMessage('pause', namesOf(paused)),
    ...(failing.length > 0 ? phrase('mail.notAllClear', named(namesOf(failing))) : []),
    ...(unlisted.length > 0 ? unlistedMessage(reader, unlisted) : []),
  ];
  switch (kind) {
    case 'overrun':
      return [...automaticMessage('overrun', namesOf(notBack)), ...since];
    case 'completed':
      return [...phrase('maintenance.over'), ...since];
    case 'cancelled':
      return [...phrase('mail.window.cancelledText'), ...since];
    case 'dropped':
      return unlisted.length > 0 ? since : [...phrase('mail.window.droppedText'), ...since];
    default:
      return since;
  }
}

function windowWords(
  state: PageState,
  window: MaintenanceWindow,
  event: WindowEvent,
  follower: Follower<ToldOfWindow>,
  followed: Service[],
): Words {
  const { t, config } = state.reader;
  const { kind, told } = event;
  const before = follower.position?.told;
  const when = ({ from, to }: Period): string => t.time('full', from, config.page.timezone, to);
  const facts: Words['facts'] = [[t('mail.when'), when(told)]];
  if (before && ['rescheduled', 'extended', 'shortened'].includes(kind))
    facts.push([t('mail.inPlaceOf'), when(before)]);
  const names = t.names(
    named(
      followed.map(({ name }) => name),
      MAX_NAMES,
    ),
  );
  if (followed.length > 0)
    facts.push([
      t('mail.affected'),
      window.row.targetKeys || follower.targetKeys ? names : t('services.all'),
    ]);
  const sentences = t.text(sentencesOf(state, event, before, followed));
  const isOverrun = kind === 'overrun';
  // The operator's message describes the planned work, so it is included only for a planned or running window.
  const isAhead = told.phase === 'planned' || told.phase === 'started';
  return {
    label: t(`mail.window.${kind}`),
    tone: isOverrun ? 'problem' : kind === 'completed' ? 'fine' : 'planned',
    title: window.services.length > 0 ? window.title : t('maintenance.title'),
    ...(isAhead ? { ...written(window.message), note: sentences } : plain(sentences)),
    facts,
    path: '/',
  };
}

export function windowStory(state: PageState, row: WindowRow): Story<ToldOfWindow> {
  const { reader } = state;
  const window = windowOf(reader, row);
  const phase = phaseOf(row, reader.now);
  const period = announcedPeriodOf(row);
  const services = window.services.map((service) => ({
    key: service.row?.key ?? 0,
    state: phase === 'completed' ? stateAfter(period.to, service, state) : ('up' as const),
  }));
  const facts = { phase, period, services, announcedAt: announcementTimeOf(reader, row, period) };
  return {
    facts,
    isShown: services.length > 0,
    window,
    isUndecided: services.some((service) => service.state === 'unchecked'),
    isWaiting: services.some((service) => service.state !== 'up' && service.state !== 'paused'),
    letterFor(follower) {
      const event = decideWindow(facts, follower);
      if (!event) return undefined;
      const followed = window.services.filter((service) => follows(follower, service.row?.key ?? 0));
      const data = {
        id: row.id,
        is_open: event.isOpen,
        targets: followed.map(({ target }) => target.id),
        started_at: isoTime(period.from),
        ended_at: isoTime(period.to),
      };
      return {
        words: windowWords(state, window, event, follower, followed),
        event: { type: 'maintenance.updated', data },
        position: event,
        quotes: {
          targetKeys: followed.map((service) => service.row?.key ?? 0),
          isTopicShown: services.length > 0,
        },
      };
    },
  };
}

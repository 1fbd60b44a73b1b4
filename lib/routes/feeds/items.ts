// What a feed lists. An item's date and `revisionId` change with each entry of its timeline.
import { DAY_MS } from '@/lib/base/core/duration';
import { incidentPath } from '@/lib/base/core/paths';
import { escapeHtml } from '@/lib/base/core/text';
import { named } from '@/lib/base/i18n/text';
import { labelOf, listIncidents, updateHtml } from '@/lib/domain/views/incidents';
import { renderMarkdown } from '@/lib/domain/views/markdown';
import { languageQuery, type StatusReader } from '@/lib/domain/views/reader';
import {
  affectedBy,
  recentWindows,
  windowOf,
  windowsAhead,
  windowTimeline,
  withoutRepeats,
} from '@/lib/domain/views/windows';

const INCIDENTS = 50;
const UPDATES_PER_ITEM = 20;
const PAST_WINDOWS = 10;
/** How long a feed lists a retracted incident or a cancelled window. */
const RETRACTIONS_FOR_MS = 7 * DAY_MS;

export interface FeedItem {
  id: string;
  revisionId: string;
  link: string;
  title: string;
  published: Date;
  date: Date;
  content: string;
}

/**
 * An item that last changed before the database was upgraded to timelines keeps its plain id, so that feed readers do
 * not announce it again.
 */
function idsAndDateOf(
  { store }: StatusReader,
  id: string,
  at: number,
  place: string,
): Pick<FeedItem, 'id' | 'revisionId' | 'date'> {
  const revisionId =
    at >= store.upgrades.timelinesSince() ? `${id}${id.includes('#') ? '-' : '#'}${place}-${at}` : id;
  return { id, revisionId, date: new Date(at) };
}

function incidentItems(reader: StatusReader, url: string): FeedItem[] {
  const { t, config } = reader;
  return listIncidents(reader, { limit: INCIDENTS }).map((incident) => {
    const { id, title, status, startedAt, updates } = incident;
    return {
      ...idsAndDateOf(
        reader,
        url + incidentPath(id),
        Math.max(startedAt, ...updates.map(({ knownAt }) => knownAt)),
        `${status}-${updates.length}`,
      ),
      link: url + incidentPath(id) + languageQuery(reader),
      title: t.text(title),
      published: new Date(startedAt),
      content: updates
        .slice(0, UPDATES_PER_ITEM)
        .map(
          (update) =>
            `<p><strong>${escapeHtml(t(`update.${labelOf(incident, update)}`))}</strong> ${t.time('full', update.at, config.page.timezone)}</p>${updateHtml(t, update)}`,
        )
        .join(''),
    };
  });
}

/** Items for retracted incidents. They name only the services, since the operator has withdrawn the text. */
function retractionItems(reader: StatusReader, url: string): FeedItem[] {
  const { store, byKey, page, now, t } = reader;
  return store.incidents
    .retractedSince(now - RETRACTIONS_FOR_MS)
    .flatMap(({ id, pages, isDeleted, startedAt, retractedAt }) => {
      const names = store.incidents.targetKeysOf(id).flatMap((key) => byKey.get(key)?.name ?? []);
      if (names.length === 0 || pages?.includes(page.id) === false) return [];
      const kind = isDeleted ? 'withdrawn' : 'falseAlarm';
      return {
        ...idsAndDateOf(reader, url + incidentPath(id), retractedAt ?? now, kind),
        link: `${url}/${languageQuery(reader)}`,
        title: t('mail.heading', { label: t(`mail.${kind}`), title: t.names(named(names)) }),
        published: new Date(startedAt),
        content: `<p>${escapeHtml(t(`mail.${kind}Text`))}</p>`,
      };
    });
}

function windowItems(reader: StatusReader, url: string): FeedItem[] {
  const { store, config, now, t } = reader;
  const past = recentWindows(reader, PAST_WINDOWS).filter(({ status }) => status === 'completed');
  const cancelled = store.maintenance
    .since(now)
    .map((row) => windowOf(reader, row))
    .filter(
      ({ status, services, row }) =>
        status === 'cancelled' && services.length > 0 && row.updatedAt > now - RETRACTIONS_FOR_MS,
    );
  return [...withoutRepeats(windowsAhead(reader)), ...withoutRepeats(cancelled), ...past].map((window) => {
    const { row, title, message, from, to } = window;
    const { kind = 'planned', at = row.createdAt } = windowTimeline(window).at(-1) ?? {};
    const label = escapeHtml(t(`mail.window.${kind}`));
    const when = t.time('full', from, config.page.timezone, to);
    return {
      ...idsAndDateOf(reader, `${url}/#maintenance-${row.id}`, Math.max(at, row.updatedAt), kind),
      link: `${url}/${languageQuery(reader)}#maintenance-${row.id}`,
      title:
        kind === 'cancelled'
          ? t('mail.heading', { label: t('mail.window.cancelled'), title })
          : t('feed.maintenance', { title }),
      published: new Date(row.createdAt),
      content: `<p><strong>${label}</strong> ${when}<br>${escapeHtml(t.text(affectedBy(window)))}</p>${kind === 'cancelled' ? '' : renderMarkdown(message).html}`,
    };
  });
}

/** Newest first. */
export function feedItems(reader: StatusReader, url: string): FeedItem[] {
  const items = [incidentItems, retractionItems, windowItems].flatMap((itemsOf) => itemsOf(reader, url));
  return items.sort((a, b) => Number(b.date) - Number(a.date));
}

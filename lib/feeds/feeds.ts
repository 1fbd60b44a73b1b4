// The Atom feed and the calendar. Each library is loaded only where someone asks for its feed.
import type { Item } from 'feed';
import { siteUrl } from '@/lib/config/sections/server';
import { incidentPath } from '@/lib/core/paths';
import { escapeHtml, oneLine } from '@/lib/core/text';
import { siteTitle } from '@/lib/i18n/site';
import { listIncidents, updateHtml } from '@/lib/views/incidents';
import { renderMarkdown } from '@/lib/views/markdown';
import { languageQuery, type StatusReader } from '@/lib/views/reader';
import { affectedBy, recentWindows, windowsAhead, withoutRepeats } from '@/lib/views/windows';

const ENTRIES = 50;
const UPDATES_PER_ENTRY = 20;
const PAST_WINDOWS = { atom: 10, calendar: 100 };
const CALENDAR_REFRESH_SECONDS = 3600;

export interface Document {
  type: string;
  text: string;
}

/** What is read from the database is read at once. The rest is put off, to be done outside the transaction. */
export type Deferred = () => Promise<Document>;

/** XML can hold none of these, not even escaped. */
function forXml(text: string): string {
  return text.replace(/[^\P{Cc}\t\n\r]|[\p{Cs}\uFFFE\uFFFF]/gu, '');
}

function entriesOf(reader: StatusReader, url: string): Item[] {
  const { t } = reader;
  const { timezone } = reader.config.page;
  const incidents = listIncidents(reader, { limit: ENTRIES }).map(({ id, title, startedAt, updates }) => ({
    id: url + incidentPath(id),
    link: url + incidentPath(id) + languageQuery(reader),
    title: t.text(title),
    published: new Date(startedAt),
    date: new Date(updates[0]?.at ?? startedAt),
    content: updates
      .slice(0, UPDATES_PER_ENTRY)
      .map(
        (update) =>
          `<p><strong>${escapeHtml(t(`update.${update.status}`))}</strong> ${t.time('full', update.at, timezone)}</p>${updateHtml(t, update)}`,
      )
      .join(''),
  }));
  const past = recentWindows(reader, PAST_WINDOWS.atom).filter(({ status }) => status === 'completed');
  const maintenance = [...withoutRepeats(windowsAhead(reader)), ...past].map((window) => ({
    id: `${url}/#maintenance-${window.row.id}`,
    link: `${url}/${languageQuery(reader)}#maintenance-${window.row.id}`,
    title: t('feed.maintenance', { title: window.row.title }),
    published: new Date(window.row.createdAt),
    date: new Date(window.row.updatedAt),
    content: `<p><strong>${t.time('full', window.from, timezone, window.to)}</strong><br>${escapeHtml(t.text(affectedBy(window)))}</p>${renderMarkdown(window.row.message).html}`,
  }));
  return [...incidents, ...maintenance]
    .map((entry) => ({ ...entry, title: forXml(entry.title), content: forXml(entry.content) }))
    .sort((a, b) => Number(b.date) - Number(a.date));
}

export function incidentFeed(reader: StatusReader, format: 'atom' | 'rss'): Deferred {
  const { server } = reader.config;
  const url = siteUrl(server);
  const entries = entriesOf(reader, url);
  const title = forXml(siteTitle(reader.t, server.brand_name));
  return async () => {
    const { Feed } = await import('feed');
    const updated = entries[0]?.date ?? new Date(reader.services[0]?.row?.createdAt ?? 0);
    const feed = new Feed({
      id: `${url}/`,
      link: `${url}/`,
      feed: `${url}/feed.atom${languageQuery(reader)}`,
      language: reader.t.language,
      title,
      ...(format === 'rss' && { description: title }),
      author: { name: title },
      updated,
      generator: false,
    });
    // In Atom the library marks every title as HTML. Readers of RSS look for an entry's text in its description.
    const forRss = (entry: Item): Item => ({ ...entry, description: entry.content ?? '', content: '' });
    for (const entry of entries)
      feed.addItem(format === 'rss' ? forRss(entry) : { ...entry, title: escapeHtml(entry.title) });
    if (format === 'rss') return { type: 'application/rss+xml; charset=utf-8', text: feed.rss2() };
    return { type: 'application/atom+xml; charset=utf-8', text: feed.atom1() };
  };
}

export function maintenanceCalendar(reader: StatusReader): Deferred {
  const { server } = reader.config;
  const url = siteUrl(server);
  const windows = recentWindows(reader, PAST_WINDOWS.calendar);
  return async () => {
    const { default: ical, ICalEventTransparency } = await import('ical-generator');
    const events = windows.map((window) => ({
      id: `maintenance-${window.row.id}@${url.replace(/^https?:\/\//, '')}`,
      start: new Date(window.from),
      end: new Date(window.to),
      stamp: new Date(window.row.updatedAt),
      sequence: Math.max(0, Math.ceil((window.row.updatedAt - window.row.createdAt) / 1000)),
      summary: oneLine(window.row.title),
      description: [window.row.message, oneLine(reader.t.text(affectedBy(window)))]
        .filter(Boolean)
        .join('\n\n'),
      url: `${url}/`,
      // It should not make the reader look busy.
      transparency: ICalEventTransparency.TRANSPARENT,
    }));
    // The library writes a calendar's name as it is.
    const name = oneLine(reader.t('feed.calendar', { brand: server.brand_name })).replace(/[\\;,]/g, '\\$&');
    const calendar = ical({
      name,
      prodId: '//statuspage//maintenance//EN',
      ttl: CALENDAR_REFRESH_SECONDS,
      events,
    });
    return { type: 'text/calendar; charset=utf-8', text: `${calendar.toString()}\r\n` };
  };
}

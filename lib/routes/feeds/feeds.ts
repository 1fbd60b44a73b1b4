// The Atom and RSS feeds, and the calendar. Each library is loaded on the first request for its feed.
import type { Item } from 'feed';
import { escapeHtml, oneLine } from '@/lib/base/core/text';
import { siteTitle } from '@/lib/base/i18n/site';
import { siteUrl } from '@/lib/data/config/sections/server';
import { languageQuery, type StatusReader } from '@/lib/domain/views/reader';
import { affectedBy, recentWindows } from '@/lib/domain/views/windows';
import { feedItems } from './items';

const PAST_WINDOWS = 100;
const CALENDAR_REFRESH_SECONDS = 3600;

export interface Document {
  type: string;
  text: string;
}

/** The part of building a document that runs after the database has been read, outside the transaction. */
export type Deferred = () => Promise<Document>;

/** Removes the characters that XML cannot contain, even escaped. */
function forXml(text: string): string {
  return text.replace(/[^\P{Cc}\t\n\r]|[\p{Cs}\uFFFE\uFFFF]/gu, '');
}

export function incidentFeed(reader: StatusReader, format: 'atom' | 'rss'): Deferred {
  const { server } = reader.config;
  const url = siteUrl(server);
  const entries = feedItems(reader, url).map((item) => ({
    ...item,
    title: forXml(item.title),
    content: forXml(item.content),
  }));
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
    for (const { revisionId, ...entry } of entries) {
      // RSS cannot mark an item as changed, so each new timeline entry gives the item a new id.
      const forRss: Item = {
        ...entry,
        id: revisionId,
        published: entry.date,
        description: entry.content,
        content: '',
      };
      feed.addItem(format === 'rss' ? forRss : { ...entry, title: escapeHtml(entry.title) });
    }
    if (format === 'rss') return { type: 'application/rss+xml; charset=utf-8', text: feed.rss2() };
    return { type: 'application/atom+xml; charset=utf-8', text: feed.atom1() };
  };
}

export function maintenanceCalendar(reader: StatusReader): Deferred {
  const { server } = reader.config;
  const url = siteUrl(server);
  const windows = recentWindows(reader, PAST_WINDOWS);
  return async () => {
    const { default: ical, ICalEventTransparency } = await import('ical-generator');
    const events = windows.map((window) => ({
      id: `maintenance-${window.row.id}@${url.replace(/^https?:\/\//, '')}`,
      start: new Date(window.from),
      end: new Date(window.to),
      stamp: new Date(window.row.updatedAt),
      sequence: Math.max(0, Math.ceil((window.row.updatedAt - window.row.createdAt) / 1000)),
      summary: oneLine(window.title),
      description: [window.message, oneLine(reader.t.text(affectedBy(window)))].filter(Boolean).join('\n\n'),
      url: `${url}/`,
      // The event should not mark the time as busy in the user's calendar.
      transparency: ICalEventTransparency.TRANSPARENT,
    }));
    // ical-generator does not escape a calendar's name.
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

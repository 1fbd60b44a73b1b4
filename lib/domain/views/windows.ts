import { includesPage, type PageIdentity } from '@/lib/base/core/audience';
import { paged } from '@/lib/base/core/lists';
import type { WindowPhase } from '@/lib/base/core/mailing';
import type { Period } from '@/lib/base/core/types';
import { scheduleInWords } from '@/lib/base/i18n/schedules';
import { named, phrase, type Phrase } from '@/lib/base/i18n/text';
import type { Translator } from '@/lib/base/i18n/translator';
import { isCancelled, periodOf, type WindowRow } from '@/lib/data/store/maintenance';
import type { WindowMove } from '@/lib/data/store/schema';
import { renderMarkdown } from './markdown';
import type { Service, StatusReader } from './reader';
import type { WindowView } from './types';

export const WINDOW_STATUSES = ['scheduled', 'in_progress', 'completed', 'cancelled'] as const;

/** A maintenance window as one audience may know it. */
export interface MaintenanceWindow extends Period {
  /** Omits the text. Use `title` and `message` below, which have what this audience may read. */
  row: Omit<WindowRow, 'title' | 'message'>;
  title: string;
  message: string;
  status: (typeof WINDOW_STATUSES)[number];
  services: Service[];
  repeats: Phrase[] | null;
}

/** The title and message that a page may show. Without a `scope`, the full text that admins see. */
export function wordsOfWindow(
  { title, message, audience }: WindowRow,
  scope: PageIdentity | undefined,
  t: Translator,
): Pick<WindowRow, 'title' | 'message'> {
  const isReadable = !scope || includesPage(audience, scope);
  return isReadable ? { title, message } : { title: t('maintenance.title'), message: '' };
}

function statusAt({ from, to }: Period, now: number): MaintenanceWindow['status'] {
  if (now < from) return 'scheduled';
  return now < to ? 'in_progress' : 'completed';
}

export function windowOf(
  { now, services, byKey, config, scope, t }: StatusReader,
  row: WindowRow,
): MaintenanceWindow {
  const { from, to } = isCancelled(row) ? { from: row.startsAt, to: row.endsAt } : periodOf(row);
  const status = isCancelled(row) ? 'cancelled' : statusAt({ from, to }, now);
  return {
    row,
    ...wordsOfWindow(row, scope, t),
    from,
    to,
    status,
    repeats: row.schedule ? scheduleInWords(t, row.schedule, row.timezone ?? config.page.timezone) : null,
    services: row.targetKeys?.flatMap((key) => byKey.get(key) ?? []) ?? services,
  };
}

export interface WindowEntry {
  kind: WindowPhase | WindowMove['kind'];
  at: number;
  /** The status that the window had then. */
  status: MaintenanceWindow['status'];
}

/** What has happened to the window so far, oldest first. */
export function windowTimeline({ row, status, from, to }: MaintenanceWindow): WindowEntry[] {
  const entries: WindowEntry[] = [
    { kind: 'planned', at: Math.min(row.createdAt, from), status: 'scheduled' },
  ];
  const hasBegun = status === 'in_progress' || status === 'completed';
  if (hasBegun) entries.push({ kind: 'started', at: from, status: 'in_progress' });
  for (const { kind, at } of row.moves ?? [])
    if (at < to) entries.push({ kind, at, status: hasBegun && at >= from ? 'in_progress' : 'scheduled' });
  entries.sort((a, b) => a.at - b.at);
  if (status === 'completed') entries.push({ kind: 'completed', at: to, status });
  if (status === 'cancelled') entries.push({ kind: 'cancelled', at: row.updatedAt, status });
  return entries;
}

/** Whether visitors may see the window. The window must come from a public reader. */
export function isShown({ services, status }: MaintenanceWindow): boolean {
  return services.length > 0 && status !== 'cancelled';
}

/** The running and future windows, soonest first. */
export function windowsAhead(reader: StatusReader): MaintenanceWindow[] {
  return reader.store.maintenance
    .since(reader.now)
    .map((row) => windowOf(reader, row))
    .filter(
      ({ status, services }) => services.length > 0 && (status === 'scheduled' || status === 'in_progress'),
    );
}

/** Keeps only the first window of each recurring series. */
export function withoutRepeats(windows: readonly MaintenanceWindow[]): MaintenanceWindow[] {
  const seen = new Set<string>();
  return windows.filter(({ row }) => {
    // A window that was edited by itself still belongs to its series.
    const { id, source, schedule, title, targetKeys } = { ...row, ...row.beforeEdit };
    const series = JSON.stringify(schedule ? [source, schedule, title, targetKeys] : id);
    return !seen.has(series) && seen.add(series);
  });
}

/** One page of windows, latest start first, and the `before` that gives the next. */
export function windowPage(
  reader: StatusReader,
  limit: number,
  before?: number,
): { page: MaintenanceWindow[]; older: number | null } {
  const found = reader.store.maintenance.concerning([...reader.byKey.keys()], limit + 1, before);
  const [rows, older] = paged(found, limit, ({ id }) => id);
  return { page: rows.map((row) => windowOf(reader, row)), older };
}

/** For a feed: all running and future windows, and the latest completed ones. */
export function recentWindows(reader: StatusReader, pastCount: number): MaintenanceWindow[] {
  const ahead = windowsAhead(reader);
  const past = windowPage(reader, ahead.length + pastCount).page.filter(
    ({ status }) => status === 'completed',
  );
  return [...ahead.reverse(), ...past];
}

export function affectedBy({ row, services }: MaintenanceWindow): Phrase[] {
  return row.targetKeys
    ? phrase('maintenance.affects', named(services.map(({ name }) => name)))
    : phrase('maintenance.affectsAll');
}

export function windowView(window: MaintenanceWindow): WindowView {
  const { row, title, message, from, to, status, repeats } = window;
  return {
    id: row.id,
    title,
    from,
    to,
    running: status === 'in_progress',
    repeats,
    affected: affectedBy(window),
    html: renderMarkdown(message).html,
  };
}

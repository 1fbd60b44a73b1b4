// How a posting looks on the page and in a subscriber's inbox. Call this in a dry run, after carrying the posting out.
import { incidentTopic, windowTopic, type Position } from '@/lib/base/core/mailing';
import { pagesOf, type StatusPage } from '@/lib/data/config/pages';
import { hasSubscribers } from '@/lib/data/config/sections/subscribers';
import type { Change } from '@/lib/domain/admin/service';
import { updateMail } from '@/lib/domain/subscribers/compose';
import { senderOfPage } from '@/lib/domain/subscribers/letterhead';
import { Stories } from '@/lib/domain/subscribers/stories';
import type { MailPreview, Preview } from '@/lib/domain/views/console-types';
import { incidentView, listIncidents } from '@/lib/domain/views/incidents';
import { StatusReader, UNKNOWN_WORKER } from '@/lib/domain/views/reader';
import { windowOf, windowView } from '@/lib/domain/views/windows';
import { subjectOf, type Outcome, type Posting } from './posting';

const UPDATES_IN_PREVIEW = 2;
const REPEATS_IN_PREVIEW = 3;

function isMailed({ kind, input }: Posting): boolean {
  if (kind === 'incident') return input.notify ?? !input.resolved_at;
  return (kind === 'update' || kind === 'window') && input.notify;
}

/** The mail to someone who follows all of the page's services, and has had any earlier mail about the incident. */
export function mailOn(
  change: Change,
  page: StatusPage,
  posting: Posting,
  { id, updateId }: Outcome,
): (MailPreview & { html: string }) | undefined {
  const { language } = page.config.page;
  const isWindow = subjectOf(posting) === 'window';
  const position: Position = { told: { services: {} }, isOpen: true, at: change.now, firstMailingId: 0 };
  const story = new Stories(change).of(isWindow ? windowTopic(id) : incidentTopic(id), page, language);
  const letter = story?.letterFor(
    { targetKeys: null, confirmedAt: 0, position: isWindow ? undefined : position },
    updateId,
  );
  if (!letter) return undefined;
  const { subject, text, html } = updateMail(page, letter.words, { token: 'preview', language });
  return { page: page.id, from: senderOfPage(page), subject, text, html };
}

export function previewOf(change: Change, posting: Posting, outcome: Outcome): Preview {
  const { store, config, now } = change;
  const { id, mails, pages, warnings = [], texts, updateId } = outcome;
  const [page] = pages;
  const sources = { store, config, now, page: page ?? pagesOf(config)[0], worker: UNKNOWN_WORKER };
  const reader = new StatusReader(sources, page ? 'public' : 'admin');
  const mailed = hasSubscribers(config.subscribers) && isMailed(posting) ? pages : [];
  const shared = {
    mails,
    warnings,
    shownOn: pages.map((each) => each.id),
    letters: mailed
      .flatMap((each) => mailOn(change, each, posting, outcome) ?? [])
      .map(({ html, ...letter }) => letter),
    widened: posting.kind.endsWith('publication') ? texts : [],
  };
  if (subjectOf(posting) === 'incident') {
    const [incident] = listIncidents(reader, { id, limit: 1 });
    const updatesAbove = incident?.updates.findIndex((update) => update.id === updateId) ?? 0;
    return {
      ...shared,
      incidents: incident ? [incidentView(incident, Math.max(UPDATES_IN_PREVIEW, updatesAbove + 1))] : [],
      windows: [],
    };
  }
  const first = store.maintenance.get(id);
  const isSeries = posting.kind === 'window' && first?.source;
  const rows = isSeries
    ? store.maintenance.since(now).filter(({ source }) => source === first.source)
    : [first ?? []].flat();
  return {
    ...shared,
    incidents: [],
    windows: rows.slice(0, REPEATS_IN_PREVIEW).map((row) => windowView(windowOf(reader, row))),
  };
}

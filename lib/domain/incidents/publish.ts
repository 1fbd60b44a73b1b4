// Publishing is the only way for an incident's text to reach a page that it was not written for.
import { includesPage, widenedTo, type HiddenText } from '@/lib/base/core/audience';
import { ApiError } from '@/lib/base/core/errors';
import { listOf } from '@/lib/base/core/text';
import { pagesOf, pageWith, type StatusPage } from '@/lib/data/config/pages';
import { mayShowTitle, mayShowUpdate, pagesMeantFor, pagesOfStored } from '@/lib/data/store/incident-pages';
import type { IncidentRow } from '@/lib/data/store/incidents';
import type { TxContext } from '@/lib/data/store/tx-context';
import type { UpdateRow } from '@/lib/data/store/updates';
import { invalid, type Input } from '@/lib/domain/admin/requests';
import type { Change } from '@/lib/domain/admin/service';
import { incidentWith } from './lookup';
import { recomputeIncident } from './timeline';
import { tracingImpact } from './trace';

type Reading = Pick<TxContext, 'store' | 'config'>;

/** The keys of the incident's targets that the page shows. */
function keysOn({ store }: Reading, { id }: IncidentRow, page: StatusPage): Set<number> {
  const keys = [
    ...store.incidents.targetKeysOf(id),
    ...store.updates.ofIncidents([id]).flatMap(({ targetKeys }) => targetKeys),
  ];
  return new Set(store.targets.withKeys(keys).flatMap((row) => (page.targetIds.has(row.id) ? row.key : [])));
}

/** The title and updates that are hidden on some of `pages`, which defaults to the incident's own pages. */
export function hiddenTextsOf(
  reading: Reading,
  incident: IncidentRow,
  pages?: readonly StatusPage[],
): HiddenText[] {
  const { id, title } = incident;
  if (title === null && !reading.store.updates.hasAny(id)) return [];
  const shownOn = pagesOfStored(reading, incident);
  const shown = (pages ?? pagesMeantFor(reading, incident)).map((page) => ({
    page,
    keys: keysOn(reading, incident, page),
  }));
  const lacking = (shows: (page: StatusPage, keys: Set<number>) => boolean): string[] =>
    shown.flatMap(({ page, keys }) => (shownOn.includes(page) && shows(page, keys) ? [] : page.id));
  const texts: HiddenText[] = [
    { kind: 'title', id, text: title ?? '', pages: lacking((page) => mayShowTitle(incident, page)) },
    ...reading.store.updates.ofIncidents([id]).map((update) => ({
      kind: 'update' as const,
      id: update.id,
      text: update.message,
      pages: lacking((page, keys) => mayShowUpdate(update, incident, page, keys)),
    })),
  ];
  return texts.filter((each) => each.text && each.pages.length > 0);
}

/** Whether a config change has put one of the incident's services on a page that may not show the incident's text. */
export function isHiddenByConfig(reading: Reading, incident: IncidentRow): boolean {
  const updates = reading.store.updates.ofIncidents([incident.id]).filter(({ message }) => message);
  return pagesOfStored(reading, incident).some((page) => {
    if (updates.length === 0) return incident.title !== null && !mayShowTitle(incident, page);
    if (updates.every(({ audience }) => includesPage(audience, page))) return false;
    const keys = keysOn(reading, incident, page);
    const isOwn = ({ targetKeys }: UpdateRow): boolean =>
      incident.pages !== null || targetKeys.some((key) => keys.has(key));
    return updates.some((update) => isOwn(update) && !includesPage(update.audience, page));
  });
}

/** The pages to publish on. A page that does not show the incident yet is added to the incident's `pages`. */
function pagesAsked(change: Change, incident: IncidentRow, ids: readonly string[] | undefined): StatusPage[] {
  const { store, config } = change;
  const shownOn = pagesMeantFor(change, incident);
  if (!ids && shownOn.length === 0)
    throw new ApiError(409, 'no_page', 'No page shows its services. Name the page to publish it on.');
  const pages = ids ? [...new Set(ids)].map((id) => pageWith(config, id)) : shownOn;
  if (pages.every((page) => shownOn.includes(page))) return pages;
  const named = new Set([...(incident.pages ?? []), ...[...shownOn, ...pages].map(({ id }) => id)]);
  tracingImpact(change, incident.id, () => store.incidents.change(incident.id, { pages: [...named] }));
  return pages;
}

/** Returns the texts that became visible. Nobody is mailed. */
export function publishIncident(
  change: Change,
  written: string,
  input: Input<'IncidentPublication'>,
): HiddenText[] {
  const { store } = change;
  const before = incidentWith(store, written);
  const { id } = before;
  if (before.falseAlarm)
    throw new ApiError(409, 'false_alarm', `Incident ${id} is a false alarm. Undo that first.`);
  const updates = store.updates.ofIncidents([id]);
  const updateIds = input.updates?.map(Number) ?? (input.title ? [] : undefined);
  const unknownId = updateIds?.find((updateId) => !updates.some((update) => update.id === updateId));
  if (unknownId !== undefined)
    throw invalid('updates', `has ${unknownId}, which is not an update of this incident.`);

  // Compare on all pages, because publishing on one page can also reveal text that was once meant for another.
  const hiddenBefore = hiddenTextsOf(change, before, pagesOf(change.config));
  const pages = pagesAsked(change, before, input.pages);
  const incident = incidentWith(store, id);
  const withTitle = input.title ?? !updateIds;
  if (withTitle && incident.title !== null)
    store.incidents.change(id, { titleAudience: widenedTo(incident.titleAudience, pages) });
  for (const update of updates.filter((each) => each.message && (updateIds?.includes(each.id) ?? true))) {
    // Skip pages that already show the update, so that it still disappears from them when its services do.
    const lacking = pages.filter(
      (page) => !mayShowUpdate(update, before, page, keysOn(change, before, page)),
    );
    const publishedKeys = lacking.flatMap((page) => [...keysOn(change, incident, page)]);
    store.updates.change(update.id, {
      audience: widenedTo(update.audience, lacking),
      publishedKeys: [...new Set([...(update.publishedKeys ?? []), ...publishedKeys])],
    });
  }

  const after = incidentWith(store, id);
  const shownOn = pagesOfStored(change, after);
  const missing = pages.find((page) => !shownOn.includes(page));
  if (missing)
    throw invalid('title', `must be published too, since the page ${missing.id} shows none of its services.`);
  const stillHidden = hiddenTextsOf(change, after, pagesOf(change.config));
  const published = hiddenBefore
    .map((text) => {
      const rest = stillHidden.find(({ kind, id: textId }) => kind === text.kind && textId === text.id);
      return { ...text, pages: text.pages.filter((pageId) => !rest?.pages.includes(pageId)) };
    })
    .filter((text) => text.pages.length > 0);
  recomputeIncident(change, id);
  for (const text of published)
    change.note(
      `Published ${text.kind === 'title' ? 'the title' : `update ${text.id}`} of incident ${id} on ${listOf(text.pages)}`,
    );
  return published;
}

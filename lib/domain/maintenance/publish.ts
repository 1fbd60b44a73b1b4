// Which pages may show a window's title and message. Publishing is the only way to add a page.
import { isDeepStrictEqual } from 'node:util';
import {
  audienceOf,
  includesPage,
  narrowedTo,
  widenedTo,
  type HiddenText,
  type StoredAudience,
} from '@/lib/base/core/audience';
import { ApiError } from '@/lib/base/core/errors';
import { listOf } from '@/lib/base/core/text';
import { pageWith } from '@/lib/data/config/pages';
import { pagesShowingKeys } from '@/lib/data/store/incident-pages';
import { FROM_CONFIG, type WindowRow } from '@/lib/data/store/maintenance';
import type { TxContext } from '@/lib/data/store/tx-context';
import type { Input } from '@/lib/domain/admin/requests';
import type { Change } from '@/lib/domain/admin/service';
import { sourceOfPlan } from './plans';

type Worded = Pick<WindowRow, 'title' | 'message' | 'targetKeys'>;

/** Empty if every page that shows the window also shows its title and message. */
export function hiddenTextsOfWindow(
  reading: Pick<TxContext, 'store' | 'config'>,
  { id, title, message, audience, targetKeys }: Worded & Pick<WindowRow, 'id' | 'audience'>,
): HiddenText[] {
  const pages = pagesShowingKeys(reading, targetKeys).flatMap((page) =>
    includesPage(audience, page) ? [] : page.id,
  );
  return pages.length > 0
    ? [{ kind: 'window', id, text: [title, message].filter(Boolean).join('\n\n'), pages }]
    : [];
}

/**
 * Returns a function that gives the audience of each new window from the config. Text that the config has had before
 * keeps its audience. Otherwise a schedule's next window would publish what the last one hid.
 */
export function configAudiences(
  tx: TxContext,
  wanted: readonly Worded[],
): (window: Worded) => StoredAudience {
  const earlier = tx.store.maintenance.distinctTexts().filter(({ source }) => source === FROM_CONFIG);
  const isSameEntry = (a: Worded, b: Worded): boolean =>
    a.title === b.title && isDeepStrictEqual(a.targetKeys, b.targetKeys);
  const orphans = earlier.filter((row) => !wanted.some((window) => isSameEntry(row, window)));
  return (window) => {
    const { title, message, targetKeys } = window;
    const pages = pagesShowingKeys(tx, targetKeys);
    const before =
      earlier.find((row) => isSameEntry(row, window)) ??
      orphans.find((row) => row.title === title || (message && row.message === message));
    if (!before) return audienceOf(pages);
    return before.title === title && before.message === message
      ? before.audience
      : narrowedTo(before.audience, pages);
  };
}

/** For a schedule, publishes all its windows. Returns the texts that became visible. Nobody is mailed. */
export function publishWindow(
  change: Change,
  window: WindowRow,
  input: Input<'MaintenancePublication'>,
): HiddenText[] {
  const { store, config, now } = change;
  const shownOn = pagesShowingKeys(change, window.targetKeys);
  const pages = input.pages?.map((id) => pageWith(config, id)) ?? shownOn;
  const unrelatedPage = pages.find((page) => !shownOn.includes(page));
  if (unrelatedPage || pages.length === 0)
    throw new ApiError(
      409,
      'no_page',
      `${unrelatedPage ? `The page ${unrelatedPage.id} shows none` : 'No page shows any'} of its services.`,
    );
  const gained = pages.filter((page) => !includesPage(window.audience, page)).map(({ id }) => id);
  if (gained.length === 0) return [];

  for (const { id, audience } of store.maintenance.seriesOf(window))
    store.maintenance.change(id, { audience: widenedTo(audience, pages) }, now);
  for (const { id, title, message, audience } of store.maintenance.plans())
    if (sourceOfPlan(id) === window.source && title === window.title && message === window.message)
      store.maintenance.setPlanAudience(id, widenedTo(audience, pages));
  change.note(`Published maintenance ${window.id}, "${window.title}", on ${listOf(gained)}`);
  return hiddenTextsOfWindow(change, window).map((text) => ({ ...text, pages: gained }));
}

// What a config does to stored data that an operator might not expect. These are warnings for the log.
import { listOf, plural } from '@/lib/base/core/text';
import { findPage } from '@/lib/data/config/pages';
import type { TxContext } from '@/lib/data/store/tx-context';
import { isHiddenByConfig } from '@/lib/domain/incidents/publish';
import { hiddenTextsOfWindow } from '@/lib/domain/maintenance/publish';

const MAX_LISTED = 20;

/** Warns if a page shows an incident or a window without text that an operator might expect there. */
function hiddenTextWarnings(tx: TxContext): string[] {
  const { incidents, maintenance } = tx.store;
  const all = [
    ...incidents
      .allWritten()
      .flatMap((incident) => (isHiddenByConfig(tx, incident) ? `incident ${incident.id}` : [])),
    ...maintenance
      .distinctTexts()
      .flatMap((window) => hiddenTextsOfWindow(tx, window).map(({ id }) => `maintenance ${id}`)),
  ];
  if (all.length === 0) return [];
  const listed =
    all.length > MAX_LISTED ? [...all.slice(0, MAX_LISTED), `${all.length - MAX_LISTED} more`] : all;
  return [
    `Some text stays hidden, since it was written for other readers: in ${listOf(listed)}. To show it, use "incident publish" or "maintenance publish", or the console.`,
  ];
}

function missingPageWarnings({ store, config }: TxContext): string[] {
  return store.subscribers
    .countsByPage()
    .filter(({ page }) => !findPage(config, page))
    .map(
      ({ page, count }) =>
        `The config has no page with the id "${page}", so no mail goes to its ${plural(count, 'subscriber')}. If you changed that id, change it back.`,
    );
}

export function warningsAboutStoredData(tx: TxContext): string[] {
  return [...hiddenTextWarnings(tx), ...missingPageWarnings(tx)];
}

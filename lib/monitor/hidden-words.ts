import { listOf } from '@/lib/core/text';
import { isHiddenByConfig } from '@/lib/incidents/publish';
import { hiddenTextsOfWindow } from '@/lib/maintenance/publish';
import type { TxContext } from '@/lib/store/tx-context';

const MAX_LISTED = 20;

/** For the log, if a page shows an incident or a window without the words that an operator might expect there. */
export function hiddenWordsWarning(tx: TxContext): string | undefined {
  const { incidents, maintenance } = tx.store;
  const all = [
    ...incidents
      .allWritten()
      .flatMap((incident) => (isHiddenByConfig(tx, incident) ? `incident ${incident.id}` : [])),
    ...maintenance
      .distinctTexts()
      .flatMap((window) => hiddenTextsOfWindow(tx, window).map(({ id }) => `maintenance ${id}`)),
  ];
  if (all.length === 0) return undefined;
  const listed =
    all.length > MAX_LISTED ? [...all.slice(0, MAX_LISTED), `${all.length - MAX_LISTED} more`] : all;
  return `Some text stays hidden, since it was written for other readers: in ${listOf(listed)}. To show it, use "incident publish" or "maintenance publish", or the console.`;
}

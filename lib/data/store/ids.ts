import { SECOND_MS } from '@/lib/base/core/duration';
import type { TxContext } from './tx-context';

const ID_EPOCH = Date.UTC(2026, 0);

/**
 * Call this before creating an incident, an update or a window. With several pages, these ids count seconds, since gaps
 * in a plain count would show one page's visitors how much happens on the others.
 */
export function advanceIds({ store, config, now }: TxContext): void {
  if (config.pages.length > 0) store.admin.skipIdsTo(Math.floor((now - ID_EPOCH) / SECOND_MS));
}

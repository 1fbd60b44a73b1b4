import { setTimeout as pause } from 'node:timers/promises';
import { DAY_MS } from '@/lib/base/core/duration';
import type { Config } from '@/lib/data/config/config';
import type { Store } from '@/lib/data/store/store';

/** After this much work the purge pauses for as long, so that checks stay on time. */
const SLICE_MS = 5;
/** Who got which mail is kept no longer than an operator may want to look it up. */
const MAIL_RETENTION_MS = 30 * DAY_MS;

/** Deletes what is past `retention` and `history`, in small batches. Resolves to the number of rows. */
export async function purge(
  store: Store,
  { scheduler, storage }: Pick<Config, 'scheduler' | 'storage'>,
  now: number,
  signal?: AbortSignal,
): Promise<number> {
  const trustedNow = store.clock.trusted(now);
  let rows = 0;
  let sliceStartedAt = performance.now();
  for (const count of store.purge.steps({
    results: trustedNow - scheduler.retention_ms,
    history: trustedNow - storage.history_ms,
    queuedMails: trustedNow - MAIL_RETENTION_MS,
  })) {
    rows += count;
    if (count === 0 && performance.now() - sliceStartedAt < SLICE_MS) continue;
    await pause(SLICE_MS);
    if (signal?.aborted || store.isOnStandIn) break;
    sliceStartedAt = performance.now();
  }
  return rows;
}

import { setTimeout as pause } from 'node:timers/promises';
import type { Config } from '@/lib/config/config';
import type { Store } from '@/lib/store/store';

/** After this much work the purge stands back as long, so that checks keep their times. */
const TURN_MS = 5;

/** Deletes what is past `retention` and `history`, in small batches. Resolves to the number of rows. */
export async function purge(
  store: Store,
  { scheduler, storage }: Pick<Config, 'scheduler' | 'storage'>,
  now: number,
  signal?: AbortSignal,
): Promise<number> {
  let rows = 0;
  let turnBegan = performance.now();
  for (const count of store.purge.steps({
    results: now - scheduler.retention_ms,
    history: now - storage.history_ms,
  })) {
    rows += count;
    if (count === 0 && performance.now() - turnBegan < TURN_MS) continue;
    await pause(TURN_MS);
    if (signal?.aborted) break;
    turnBegan = performance.now();
  }
  return rows;
}

import { SECOND_MS } from '@/lib/base/core/duration';
import type { Store } from '@/lib/data/store/store';

/** After a scrub, the next waits this many times as long as it took. Many people unsubscribe after one mailing. */
const REST_FACTOR = 200;
/** Litestream keeps the log in use for good, so we stop trying. The log is then overwritten as it goes round. */
const TRIES_TO_EMPTY_LOG = 10;
const MAX_REST_MS = 120 * SECOND_MS;

/** Removes the last copies of deleted addresses from the database's files: see lib/data/store/scrub.ts. */
export class Scrubber {
  private restsUntil = 0;
  private triesLeft = 0;

  constructor(private readonly store: Store) {}

  /** Call it each second. It throws only on a storage error. */
  tick(): void {
    const { store } = this;
    const startedAt = performance.now();
    if (store.isOnStandIn) return;
    if (startedAt >= this.restsUntil && store.scrub()) {
      const now = performance.now();
      this.restsUntil = now + Math.min(MAX_REST_MS, REST_FACTOR * (now - startedAt));
      this.triesLeft = TRIES_TO_EMPTY_LOG;
    }
    if (this.triesLeft > 0) this.triesLeft = store.emptyLog() ? 0 : this.triesLeft - 1;
  }
}

import { SECOND_MS } from '@/lib/base/core/duration';
import type { TargetState } from '@/lib/base/core/state-machine';
import type { TargetResult } from './target-result';

/** Results that come within this time share a transaction. */
const MIN_WAIT_MS = 200;
/** The longest wait for a pass that changes nothing. If a crash loses that result, its time counts as no data. */
const MAX_WAIT_MS = 4 * SECOND_MS;
/** A batch of this size is stored at once, since a long transaction blocks the thread and the checks that run on it. */
const FULL_BATCH_SIZE = 500;
/** While nothing can be stored, not even in a stand-in, later results are dropped. */
const MAX_RESULTS = 50_000;

/** Until when one more pass would change nothing, which is 0 unless the target has been up at each recent check. */
export function steadyUntil({ confirmed, last, recent }: TargetState): number {
  return confirmed === 'up' && last?.status === 'up' && !recent.includes('x') ? last.staleAt : 0;
}

/** How long a result may wait to be stored. The stored one before it must not go stale meanwhile. */
export function maxWaitMs(result: TargetResult['result'], steadyUntilAt: number, now: number): number {
  if (result.status !== 'up' || result.findings?.length || result.recheckInMs !== undefined) return 0;
  return Math.min(MAX_WAIT_MS, (result.validUntil - result.at) / 2, (steadyUntilAt - now) / 2);
}

/** Results that are not stored yet. Each transaction rewrites whole pages, so fewer transactions write far less. */
export class ResultBatch {
  results: TargetResult[] = [];
  /** Whether the results should be stored now. This stays true until they are stored. */
  isDue = false;
  /** Whether any of the results may change a status. */
  isUrgent = false;
  private timer: NodeJS.Timeout | undefined;
  /** On the monotonic clock. */
  private dueAt = Infinity;

  constructor(private readonly onDue: () => void) {}

  add(targetResult: TargetResult, waitMs: number): void {
    if (this.results.length < MAX_RESULTS) this.results.push(targetResult);
    this.isUrgent ||= waitMs <= 0;
    this.saveWithin(this.results.length >= FULL_BATCH_SIZE ? 0 : Math.max(MIN_WAIT_MS, waitMs));
  }

  saveWithin(waitMs = MIN_WAIT_MS): void {
    const dueAt = performance.now() + waitMs;
    if (dueAt >= this.dueAt) return;
    this.dueAt = dueAt;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      this.isDue = true;
      this.onDue();
    }, waitMs);
  }

  /**
   * If `store` throws, the results stay in the batch, and `onDue` is not called again until a later save has succeeded.
   */
  save<Value>(store: (results: readonly TargetResult[]) => Value): Value {
    clearTimeout(this.timer);
    this.isDue = true;
    this.dueAt = -Infinity;
    const stored = store(this.results);
    this.results = [];
    this.isDue = false;
    this.isUrgent = false;
    this.dueAt = Infinity;
    return stored;
  }
}

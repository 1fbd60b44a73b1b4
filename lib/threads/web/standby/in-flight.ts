import { setTimeout as pause } from 'node:timers/promises';

/** The requests that are being answered. */
export class InFlight {
  private readonly pending = new Set<Promise<unknown>>();

  track<Value>(work: Promise<Value>): Promise<Value> {
    this.pending.add(work);
    return work.finally(() => this.pending.delete(work));
  }

  /** Waits for those that are under way now, but no longer than `waitMs`. */
  async finish(waitMs: number): Promise<void> {
    await Promise.race([Promise.allSettled(this.pending), pause(waitMs, undefined, { ref: false })]);
  }
}

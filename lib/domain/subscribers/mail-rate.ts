import { setTimeout as pause } from 'node:timers/promises';
import { MINUTE_MS } from '@/lib/base/core/duration';

/** Timers are coarse, so a high rate may catch up by this much. */
const CATCH_UP_MS = 50;

/** The clock that limits the rate of mail. Unlike the wall clock, it never jumps. */
export interface Timer {
  now(): number;
  sleep(ms: number, signal: AbortSignal): Promise<void>;
}

const MONOTONIC_TIMER: Timer = {
  now: () => performance.now(),
  sleep: (ms, signal) => pause(ms, undefined, { signal }).catch(() => undefined),
};

/** Spaces mails evenly, for `subscribers.mails_per_minute`. */
export class MailRate {
  private readonly stopping = new AbortController();
  /** The earliest time for the next mail, on `timer`'s clock. */
  private nextSlot = 0;

  constructor(private readonly timer: Timer = MONOTONIC_TIMER) {}

  async waitForSlot(): Promise<void> {
    const waitMs = this.nextSlot - this.timer.now();
    if (waitMs > 0) await this.timer.sleep(waitMs, this.stopping.signal);
  }

  takeSlot(mailsPerMinute: number): void {
    this.nextSlot = Math.max(this.nextSlot, this.timer.now() - CATCH_UP_MS) + MINUTE_MS / mailsPerMinute;
  }

  stopWaiting(): void {
    this.stopping.abort();
  }
}

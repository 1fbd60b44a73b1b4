import { MINUTE_MS } from '@/lib/base/core/duration';
import { nextOccurrences } from '@/lib/base/core/recurrence';

/** The clock is read this often, so that a clock step or a sleep of the machine delays a run by no more than this. */
const MAX_WAIT_MS = MINUTE_MS;

/** Calls back at each occurrence of a schedule. Several missed occurrences cause only one call. */
export class CronTimer {
  private timer: NodeJS.Timeout | undefined;
  /** The next two occurrences after `from`. */
  private planned: { from: number; times: number[] } | undefined;

  constructor(
    private readonly schedule: string,
    private readonly zone: string,
    private readonly onDue: () => void,
  ) {
    this.wait();
  }

  /** The next two occurrences, or fewer for a schedule that ends. */
  upcoming(): number[] {
    const now = Date.now();
    const { from = Infinity, times: [next = Infinity] = [] } = this.planned ?? {};
    if (!this.planned || now < from || now >= next)
      this.planned = { from: now, times: nextOccurrences(this.schedule, this.zone, now, 2) };
    return this.planned.times;
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  private wait(): void {
    const [dueAt = Infinity] = this.upcoming();
    const wake = (): void => {
      const isDue = Date.now() >= dueAt;
      this.wait();
      if (isDue) this.onDue();
    };
    this.timer = setTimeout(wake, Math.min(MAX_WAIT_MS, dueAt - Date.now()));
  }
}

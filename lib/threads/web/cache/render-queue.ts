/**
 * `urgent` is for the pages that people need in an outage, such as the home page. It goes first, and is never refused.
 * `login` is the login form. `low` is for URLs that are unlimited in number, such as queries and old incidents.
 */
export type Priority = 'urgent' | 'login' | 'normal' | 'low';

/** How many renders may wait. Past that a request is refused at once, rather than answered too late. */
const MAX_WAITING: Record<Priority, number> = { urgent: Infinity, login: 2000, normal: 200, low: 200 };

export class Overloaded extends Error {}

/** Runs renders one at a time. Each priority has its own queue, so that a flood of one cannot turn the others away. */
export class RenderQueue {
  private readonly waiting: Record<Priority, (() => void)[]> = { urgent: [], login: [], normal: [], low: [] };
  private isBusy = false;
  private lastPriority: Priority = 'urgent';

  async run<Value>(work: () => Promise<Value>, priority: Priority): Promise<Value> {
    const ownQueue = this.waiting[priority];
    if (ownQueue.length >= MAX_WAITING[priority]) throw new Overloaded();
    if (this.isBusy) await new Promise<void>((resolve) => ownQueue.push(resolve));
    this.isBusy = true;
    this.lastPriority = priority;
    try {
      return await work();
    } finally {
      // Start the next render after a turn of the event loop, so that cached answers can be sent in between.
      setImmediate(() => {
        const next = this.takeNext();
        this.isBusy = next !== undefined;
        next?.();
      });
    }
  }

  /** Logins take turns with the pages, since anyone can flood the login form. */
  private takeNext(): (() => void) | undefined {
    const { urgent, login, normal, low } = this.waiting;
    const order = this.lastPriority === 'login' ? [urgent, normal, low, login] : [urgent, login, normal, low];
    return order.find((queue) => queue.length > 0)?.shift();
  }
}

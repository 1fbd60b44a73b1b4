/** Renders that may wait. Past that a request is refused at once, rather than answered too late. */
const MOST_WAITING = 200;

export class Overloaded extends Error {}

/** Runs renders one at a time. The few urgent ones, such as the home page, go first and are never refused. */
export class RenderQueue {
  private readonly urgent: (() => void)[] = [];
  private readonly others: (() => void)[] = [];
  private busy = false;

  async run<Value>(work: () => Promise<Value>, urgent: boolean): Promise<Value> {
    if (!urgent && this.others.length >= MOST_WAITING) throw new Overloaded();
    if (this.busy) await new Promise<void>((resolve) => (urgent ? this.urgent : this.others).push(resolve));
    this.busy = true;
    try {
      return await work();
    } finally {
      // After a turn of the event loop, in which cached answers go out.
      setImmediate(() => {
        const next = this.urgent.shift() ?? this.others.shift();
        this.busy = next !== undefined;
        next?.();
      });
    }
  }
}

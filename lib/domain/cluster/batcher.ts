import { MAX_ITEMS } from './messages';

/** Items that arrive within this time share one job, which spreads the job's cost on the hub. */
const GATHER_MS = 100;

export class Batcher<Item> {
  private items: Item[] = [];
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly send: (items: Item[]) => void) {}

  add(item: Item): void {
    if (this.items.push(item) >= MAX_ITEMS) this.flush();
    else this.timer ??= setTimeout(() => this.flush(), GATHER_MS);
  }

  flush(): void {
    const { items } = this;
    clearTimeout(this.timer);
    this.items = [];
    this.timer = undefined;
    if (items.length > 0) this.send(items);
  }
}

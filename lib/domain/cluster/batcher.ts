import { MAX_ITEMS } from './messages';

/** What a job costs the hub is shared by all that came within this time. */
const GATHER_MS = 100;

/** Gathers items into batches. */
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

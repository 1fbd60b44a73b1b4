import { LRUCache } from 'lru-cache';
import { MINUTE_MS, SECOND_MS } from '@/lib/core/duration';

const WINDOW_MS = 5 * MINUTE_MS;
const MOST_CLIENTS = 20_000;

/** Counts wrong guesses by client, and makes one that has used up its allowance wait. */
export class Throttle {
  private readonly clients = new LRUCache<string, { count: number; until: number }>({ max: MOST_CLIENTS });

  constructor(
    private readonly allowance: number,
    private readonly now: () => number,
  ) {}

  /** Zero when the client may guess. */
  waitSeconds(client: string): number {
    const guesses = this.clients.get(client);
    if (!guesses || guesses.count < this.allowance) return 0;
    return Math.max(0, Math.ceil((guesses.until - this.now()) / SECOND_MS));
  }

  countWrong(client: string): void {
    const guesses = this.clients.get(client);
    if (guesses && guesses.until > this.now()) guesses.count++;
    else this.clients.set(client, { count: 1, until: this.now() + WINDOW_MS });
  }
}

import { boundedCache } from '@/lib/base/core/cache';
import { MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';

const MAX_CLIENTS = 20_000;

/** Counts attempts by client, and makes one that has used up its allowance wait. */
export class Throttle {
  private readonly clients = boundedCache<{ count: number; until: number }>(MAX_CLIENTS);

  constructor(
    private readonly allowance: number,
    private readonly now: () => number,
    private readonly windowMs = 5 * MINUTE_MS,
  ) {}

  /** Zero when the client may try. */
  waitSeconds(client: string): number {
    const attempts = this.clients.get(client);
    if (!attempts || attempts.count < this.allowance) return 0;
    return Math.max(0, Math.ceil((attempts.until - this.now()) / SECOND_MS));
  }

  count(client: string): void {
    const attempts = this.clients.get(client);
    if (attempts && attempts.until > this.now()) attempts.count++;
    else this.clients.set(client, { count: 1, until: this.now() + this.windowMs });
  }
}

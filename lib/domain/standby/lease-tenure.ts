// One instance's hold on the lease, from taking it until it is released or lost.
import { SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import type { Lease } from './lease';
import type { LeaseBucket } from './lease-bucket';
import { TAKEN_OVER, type Tenure } from './tenure';

const RENEWALS_PER_TAKEOVER = 6;
const PULSE_MS = 250;

export class LeaseTenure implements Tenure {
  failure: string | undefined;
  renewedAt = performance.now();
  private readonly ending = new AbortController();
  private writes: Promise<unknown> = Promise.resolve();
  private renewAt: number;
  private pulsedAt = { monotonic: performance.now(), wall: Date.now() };
  private checkAfterPause: Promise<unknown> = Promise.resolve();
  private readonly timer = setInterval(() => this.pulse(), PULSE_MS);

  /** `lease` has just been written. */
  constructor(
    private readonly bucket: LeaseBucket,
    public lease: Lease,
    private readonly takeoverAfterMs: number,
  ) {
    this.renewAt = this.nextRenewalAt();
  }

  get ended(): AbortSignal {
    return this.ending.signal;
  }

  end(): void {
    clearInterval(this.timer);
    this.ending.abort(TAKEN_OVER);
  }

  renew(changes: Partial<Lease> = {}): Promise<void> {
    Object.assign(this.lease, changes);
    const written = this.writes.then(() => this.write());
    this.writes = written.catch(() => undefined);
    return written;
  }

  async assertHeldWith(path: string): Promise<void> {
    const stored = await this.bucket.read();
    this.assertOwn(stored?.lease);
    if (stored?.lease.replica?.path !== path)
      throw new Error('The lease does not name the current replica yet.');
  }

  async afterAnyPause(): Promise<void> {
    this.pulse();
    await this.checkAfterPause;
  }

  private nextRenewalAt(): number {
    return performance.now() + Math.max(SECOND_MS, this.takeoverAfterMs / RENEWALS_PER_TAKEOVER);
  }

  private pulse(): void {
    const before = this.pulsedAt;
    const now = { monotonic: performance.now(), wall: Date.now() };
    this.pulsedAt = now;
    // The monotonic clock stands still while the machine is suspended.
    const hasPaused =
      Math.max(now.monotonic - before.monotonic, now.wall - before.wall) > this.takeoverAfterMs / 2;
    if (hasPaused)
      this.checkAfterPause = this.bucket
        .read()
        .then((stored) => this.assertOwn(stored?.lease))
        .catch(() => undefined);
    if (now.monotonic < this.renewAt) return;
    this.renewAt = Infinity;
    void this.renew()
      .catch(() => undefined)
      .then(() => (this.renewAt = this.nextRenewalAt()));
  }

  private assertOwn(stored: Lease | undefined): void {
    if (stored && (stored.term !== this.lease.term || stored.owner.run !== this.lease.owner.run)) this.end();
    if (this.ended.aborted) throw new Error('This instance is no longer the active one.');
  }

  /** Reads before it writes, since a write that timed out may have been made all the same. */
  private async write(): Promise<void> {
    const beganAt = performance.now();
    try {
      const stored = await this.bucket.read();
      this.assertOwn(stored?.lease);
      this.lease.counter++;
      if (!(await this.bucket.replace(stored, this.lease))) {
        this.assertOwn((await this.bucket.read())?.lease);
        throw new Error('Another write to the lease came first.');
      }
      this.renewedAt = beganAt;
      this.failure = undefined;
    } catch (error) {
      this.failure = messageOf(error);
      throw error;
    }
  }
}

// For the instance that was active last, if it starts while the bucket is away. It never holds the lease, so it checks
// and alerts, but confirms no change and sends customers nothing. It ends as soon as the bucket works.
import { setTimeout as pause } from 'node:timers/promises';
import { SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import type { Lease } from './lease';
import type { LeaseBucket } from './lease-bucket';
import { TAKEN_OVER, type Tenure } from './tenure';

export class InterimTenure implements Tenure {
  readonly lease: Lease;
  private readonly ending = new AbortController();

  constructor(
    bucket: LeaseBucket,
    lastLease: Lease,
    public failure: string,
    readonly renewedAt: number,
  ) {
    // Without a replica, the service runs on this instance's own database.
    this.lease = { ...lastLease, replica: null, failed: null };
    void this.endWhenUsable(bucket);
  }

  get ended(): AbortSignal {
    return this.ending.signal;
  }

  end(): void {
    this.ending.abort(TAKEN_OVER);
  }

  renew(): Promise<void> {
    return Promise.reject(new Error(this.failure));
  }

  assertHeldWith(): Promise<void> {
    return Promise.reject(new Error(this.failure));
  }

  afterAnyPause(): Promise<void> {
    return Promise.resolve();
  }

  private async endWhenUsable(bucket: LeaseBucket): Promise<void> {
    while (!this.ended.aborted) {
      try {
        await bucket.read();
        await bucket.prove();
        this.ending.abort('The bucket is back, so this instance pauses to ask for the lease');
      } catch (error) {
        this.failure = messageOf(error);
        await pause(SECOND_MS);
      }
    }
  }
}

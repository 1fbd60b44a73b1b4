// A standby's look at the bucket: it keeps its copy current, and takes the lease when that is free.
import { randomBytes, randomUUID } from 'node:crypto';
import { messageOf, OperatorError } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import type { StandbyConfig } from '@/lib/data/config/sections/standby';
import { currentFormat } from '@/lib/data/store/inspect';
import type { InstanceFiles } from './files';
import type { Follower } from './follower';
import { InterimTenure } from './interim-tenure';
import { LeaseWatch, takenBy, waitBeforeTaking, whyUnfit, type Candidate, type Lease } from './lease';
import type { LeaseBucket } from './lease-bucket';
import { LeaseTenure } from './lease-tenure';
import { whyRefused, type Membership } from './membership';
import type { Tenure } from './tenure';

interface CandidacyParts {
  config: StandbyConfig;
  bucket: LeaseBucket;
  files: InstanceFiles;
  follower: Follower;
  log: Log;
  onLease(lease: Lease): void;
}

export class Candidacy {
  /** Why this instance could not take over now. */
  problem: string | undefined = 'It has only just started.';
  private readonly self: Candidate;
  private readonly watch: LeaseWatch;
  private isStoreProven = false;
  /** What the last look threw, unless it worked. */
  private failure: unknown;
  /** When the bucket last worked, or the process began, on the monotonic clock. */
  private lookedAt = performance.now();
  /** The bucket has been away for `takeover_after`, and we have seen no write to the lease since. */
  private wasBucketAway = false;
  /** The run of another process that renews the lease under our address. */
  private twin: string | undefined;
  private membership: Membership | undefined;

  constructor(private readonly parts: CandidacyParts) {
    const { address, takeover_after_ms: takeoverAfterMs } = parts.config;
    this.membership = parts.files.membership();
    const { ownRun } = this.membership ?? {};
    this.self = { address, run: randomUUID(), ownRun, format: currentFormat(), takeoverAfterMs };
    this.watch = new LeaseWatch(takeoverAfterMs);
  }

  /** The last lease that this instance saw in this bucket, unless it now has a database of its own. */
  get lastLease(): Lease | undefined {
    const { bucket, files } = this.parts;
    return this.membership?.place === bucket.name && !files.hasOnlyCopy ? this.membership.lease : undefined;
  }

  get isBucketAway(): boolean {
    return this.failure !== undefined && !(this.failure instanceof OperatorError);
  }

  private get isLookOverdue(): boolean {
    return performance.now() - this.lookedAt >= this.self.takeoverAfterMs;
  }

  /**
   * The first look throws whatever the operator must mend. Only an instance that has been part of the group before may
   * start while the bucket is away.
   */
  async lookFirst(): Promise<Tenure | undefined> {
    try {
      // One quick try comes first, since visitors wait for this look, and the test of the store is patient.
      if (this.lastLease) await this.parts.bucket.read();
      return await this.tryToTake();
    } catch (error) {
      if (error instanceof OperatorError) throw error;
      if (!this.lastLease)
        throw new OperatorError(`Cannot use ${this.parts.bucket.name} for the standby. ${messageOf(error)}`);
      return this.noteFailure(error);
    }
  }

  /** Returns the tenure if this instance has taken the lease. */
  async look(): Promise<Tenure | undefined> {
    try {
      const tenure = await this.tryToTake();
      if (this.failure) this.parts.log.info({}, 'This instance can use the bucket again');
      this.failure = undefined;
      this.lookedAt = performance.now();
      return tenure;
    } catch (error) {
      return this.noteFailure(error);
    }
  }

  /**
   * Returns a tenure if the bucket has been away for `takeover_after`, and this instance still has the database as the
   * last active one. `newest` is the newest lease that it has read, or heard of from another instance.
   */
  goOnWithoutBucket(newest: Lease | undefined): Tenure | undefined {
    const { self, failure } = this;
    const { bucket, files, log } = this.parts;
    const wasActiveLast = newest?.owner.address === self.address && files.hasDatabase;
    if (!wasActiveLast || !this.isBucketAway || !this.isLookOverdue) return undefined;
    log.warn(
      {},
      'This instance knows of no later active one, so it checks and alerts until it can use the bucket',
    );
    this.failure = undefined;
    return new InterimTenure(bucket, newest, messageOf(failure), this.lookedAt);
  }

  private noteFailure(error: unknown): undefined {
    this.problem = messageOf(error);
    if (!this.failure) this.parts.log.warn({}, `This instance cannot take over. ${this.problem}`);
    this.failure = error;
    this.wasBucketAway ||= this.isLookOverdue;
  }

  private async tryToTake(): Promise<Tenure | undefined> {
    const { self, watch } = this;
    const { bucket, files } = this.parts;
    if (!this.isStoreProven) await bucket.prove();
    this.isStoreProven = true;
    const stored = await bucket.read();
    const applicant = { place: bucket.name, address: self.address, membership: this.membership, files };
    const refusal = whyRefused(applicant, stored?.lease);
    if (refusal) throw new OperatorError(refusal);
    const unchangedMs = watch.note(stored?.lease, performance.now());
    if (watch.hasJustChanged) this.wasBucketAway = false;
    if (stored) await this.standBy(stored.lease);

    const emptied = !stored && this.lastLease ? { ...this.lastLease, replica: null } : undefined;
    // If the bucket was emptied or away, an instance that has only a copy lets the one with the database go first.
    const isSecondInLine = (emptied !== undefined || this.wasBucketAway) && !files.hasDatabase;
    if (isSecondInLine && unchangedMs < self.takeoverAfterMs) return undefined;
    if (stored && unchangedMs < waitBeforeTaking(stored.lease, self)) return undefined;
    const lease = takenBy(self, stored?.lease ?? emptied, randomBytes(32).toString('hex'));
    lease.replica = await this.restorable(lease.replica);
    if (!(await bucket.replace(stored, lease))) return undefined;
    this.problem = 'It has only just stepped down.';
    this.adopt(lease);
    return new LeaseTenure(bucket, lease, self.takeoverAfterMs);
  }

  /** Null if the replica is gone, and the data here must do. A copy from an earlier run may be any age, so that will not do. */
  private async restorable(replica: Lease['replica']): Promise<Lease['replica']> {
    const { bucket, files, follower } = this.parts;
    if (!replica || !(await bucket.hasLostReplica(replica.path))) return replica;
    if (files.hasDatabase || follower.hasFetched) return null;
    throw new Error(
      `The replica is gone from ${bucket.name}, and this instance has no current copy. Start the instance that was active last. Or stop all instances, restore a backup, and set a new standby.prefix.`,
    );
  }

  private adopt(lease: Lease): void {
    const { bucket, files, onLease } = this.parts;
    // Also after a write that failed, but was made all the same.
    if (lease.owner.run === this.self.run) this.self.ownRun = this.self.run;
    const before = this.membership;
    const membership = { place: bucket.name, lease, ownRun: this.self.ownRun };
    const stampOf = (each: Membership | undefined): string =>
      JSON.stringify([each?.place, each?.ownRun, each?.lease.key, each?.lease.term, each?.lease.addresses]);
    files.create();
    if (stampOf(membership) !== stampOf(before)) files.remember(membership);
    this.membership = structuredClone(membership);
    onLease(lease);
  }

  private async standBy(lease: Lease): Promise<void> {
    const { self, watch } = this;
    const { files, follower, log } = this.parts;
    const { owner, replica } = lease;
    this.adopt(lease);
    const isOwn = owner.run === self.ownRun;
    if (replica && !isOwn) files.retire();
    const unfit = whyUnfit(lease, self);
    // A copy in a newer format is of no use, so the older one is kept.
    if (unfit) await follower.stop();
    else if (replica && !isOwn) await follower.follow(replica.path);

    const shared = `Another instance has the same standby.address, ${self.address}. Give each its own.`;
    if (!isOwn && owner.address === self.address && watch.hasJustChanged && this.twin !== owner.run) {
      this.twin = owner.run;
      log.error({}, shared);
    }
    this.problem = this.twin === owner.run ? shared : (unfit ?? follower.problem);
  }
}

// A standby's look at the bucket: it keeps its copy current, and takes the lease when that is free.
import { randomBytes, randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { messageOf, OperatorError } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import type { StandbyConfig } from '@/lib/data/config/sections/standby';
import { currentFormat } from '@/lib/data/store/inspect';
import type { InstanceFiles } from './files';
import type { Follower } from './follower';
import { LeaseWatch, takenBy, waitBeforeTaking, whyUnfit, type Candidate, type Lease } from './lease';
import type { LeaseBucket } from './lease-bucket';
import { Tenure } from './tenure';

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
  private isFailing = false;
  private hasWarnedOfTwin = false;
  private lastLease: Lease | undefined;

  constructor(private readonly parts: CandidacyParts) {
    const { address, takeover_after_ms: takeoverAfterMs } = parts.config;
    this.self = { address, run: randomUUID(), format: currentFormat(), takeoverAfterMs };
    this.watch = new LeaseWatch(takeoverAfterMs);
    this.lastLease = parts.files.keptLease();
  }

  /**
   * The first look throws whatever the operator must mend. Only an instance that has been part of the group before may
   * start while the bucket is away.
   */
  async lookFirst(): Promise<Tenure | undefined> {
    const { bucket, files } = this.parts;
    try {
      return await this.tryToTake();
    } catch (error) {
      if (error instanceof OperatorError) throw error;
      if (!this.lastLease || files.hasOnlyCopy)
        throw new OperatorError(`Cannot use ${bucket.name} for the standby. ${messageOf(error)}`);
      return this.noteFailure(error);
    }
  }

  /** Returns the tenure if this instance has taken the lease. */
  look(): Promise<Tenure | undefined> {
    return this.tryToTake().catch((error: unknown) => this.noteFailure(error));
  }

  private noteFailure(error: unknown): undefined {
    this.problem = messageOf(error);
    if (!this.isFailing) this.parts.log.warn({}, `This instance cannot take over. ${this.problem}`);
    this.isFailing = true;
  }

  private async tryToTake(): Promise<Tenure | undefined> {
    const { self, watch } = this;
    const { bucket, files, onLease } = this.parts;
    if (!this.isStoreProven) await bucket.prove();
    this.isStoreProven = true;
    const stored = await bucket.read();
    const unchangedMs = watch.note(stored?.lease, performance.now());
    if (stored) await this.standBy(stored.lease);
    if (this.isFailing) this.parts.log.info({}, 'This instance can use the bucket again');
    this.isFailing = false;

    const waitMs = stored
      ? waitBeforeTaking(stored.lease, self, watch.isFromBeforeStart)
      : this.waitBeforeFounding();
    if (unchangedMs < waitMs) return undefined;
    const lease = takenBy(self, stored?.lease, this.lastLease?.key ?? randomBytes(32).toString('hex'));
    if (!(await bucket.replace(stored, lease))) return undefined;
    files.create();
    watch.isFromBeforeStart = false;
    this.problem = 'It has only just stepped down.';
    this.lastLease = lease;
    onLease(lease);
    return new Tenure(bucket, lease, self.takeoverAfterMs);
  }

  /** If the bucket has no lease, an instance that has only a copy lets the one with the database go first. */
  private waitBeforeFounding(): number {
    return this.lastLease && !existsSync(this.parts.files.database) ? this.self.takeoverAfterMs : 0;
  }

  private async standBy(lease: Lease): Promise<void> {
    const { self, watch } = this;
    const { bucket, files, follower, log, onLease } = this.parts;
    const { owner, replica } = lease;
    const isOwn = owner.address === self.address;
    if (files.hasOnlyCopy && (replica || !isOwn))
      throw new OperatorError(
        `${bucket.name} belongs to another database than ${files.database}, so nothing was changed. To join the instances that use the bucket, move that file away. To use that file, stop all instances, set standby.prefix to a new folder, and start this instance first.`,
      );
    files.create();
    this.lastLease = lease;
    onLease(lease);
    if (replica && !isOwn) files.retire();
    const unfit = whyUnfit(lease, self);
    // A copy in a newer format is of no use, so the older one is kept.
    if (unfit) await follower.stop();
    else if (replica && !isOwn) await follower.follow(replica.path);
    const hasTwin = isOwn && owner.run !== self.run && !watch.isFromBeforeStart;
    if (hasTwin && !this.hasWarnedOfTwin)
      log.error({}, `Another instance has the same standby.address, ${self.address}. Give each its own`);
    this.hasWarnedOfTwin ||= hasTwin;
    this.problem = unfit ?? follower.problem;
  }
}

// Keeps the replica up to date while this instance is active. Whatever goes wrong with a replica, the cure is the same: a
// new one is begun in a new folder, and the lease names it once it is complete. So only one process ever writes to a
// folder, and Litestream never has to resume.
import { DAY_MS, MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import type { StandbyConfig } from '@/lib/data/config/sections/standby';
import { currentFormat } from '@/lib/data/store/inspect';
import { LogPin } from '@/lib/data/store/log-pin';
import { Replication } from '@/lib/io/litestream/replication';
import type { InstanceFiles } from './files';
import { replicaPath, type LeaseBucket } from './lease-bucket';
import type { Tenure } from './tenure';

/** The log grows until the next replica is begun. It may be as large as the database, within these limits. */
const LOG_BYTES = { least: 256 * 2 ** 20, most: 2 ** 30 };
/** A restore reads every change since the replica was begun. */
const MAX_AGE_MS = DAY_MS;
const TIMEOUT_MS = { firstSync: 60 * MINUTE_MS, sync: MINUTE_MS };

interface Current {
  path: string;
  replication: Replication;
  pin: LogPin;
  beganAt: number;
  isComplete: boolean;
}

interface ReplicatorParts {
  config: StandbyConfig;
  files: InstanceFiles;
  bucket: LeaseBucket;
  tenure: Tenure;
  log: Log;
}

export class Replicator {
  /** When the last sync that worked began, on the monotonic clock. */
  syncedAt = performance.now();
  hasSynced = false;
  private syncFailure: string | undefined;
  private current: Current | undefined;
  private begun = 0;
  private running: Promise<unknown> = Promise.resolve();
  /** The round that has not begun yet, which all who ask meanwhile share. */
  private next: Promise<string> | undefined;
  private isStopped = false;
  private readonly timer = setInterval(() => this.tick(), SECOND_MS);

  constructor(private readonly parts: ReplicatorParts) {
    this.tick();
  }

  get failure(): string | undefined {
    return this.parts.tenure.failure ?? this.syncFailure;
  }

  /** Resolves once all that is stored is in the replica, and the lease is known to be ours after that. */
  async confirm(): Promise<void> {
    this.current?.pin.countConfirmation();
    await this.parts.tenure.assertHeldWith(await this.sync());
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    clearInterval(this.timer);
    await this.abandon();
    await this.running;
  }

  private tick(): void {
    const { tenure, config } = this.parts;
    // Litestream retries for a while before it fails, and the log must say at once what is wrong.
    if (tenure.failure) this.noteFailure(tenure.failure);
    // Otherwise the log would grow for as long as the bucket is away, and a sync might hang.
    if (tenure.failure && performance.now() - tenure.renewedAt > config.takeover_after_ms)
      void this.abandon();
    this.sync().catch(() => undefined);
  }

  /** Resolves to the path of the replica that has it all. */
  private sync(): Promise<string> {
    if (this.next) return this.next;
    const next = this.running.then(() => {
      this.next = undefined;
      return this.round();
    });
    this.next = next;
    this.running = next.catch(() => undefined);
    return next;
  }

  private async round(): Promise<string> {
    const { bucket, log } = this.parts;
    try {
      if (this.current && this.isWornOut(this.current)) await this.abandon();
      const current = this.current ?? (await this.begin());
      const beganAt = performance.now();
      await current.replication.sync(current.isComplete ? TIMEOUT_MS.sync : TIMEOUT_MS.firstSync);
      if (!current.pin.files.areInPlace()) throw new Error("The database's file was deleted or replaced.");
      if (await bucket.hasLostReplica(current.path)) {
        await this.abandon();
        throw new Error('Something has deleted it from the bucket, so a new one is begun.');
      }
      if (!current.isComplete) await this.complete(current);
      if (this.syncFailure) log.info({}, 'The replica has caught up');
      this.syncedAt = beganAt;
      this.hasSynced = true;
      this.syncFailure = undefined;
      return current.path;
    } catch (error) {
      this.noteFailure(this.parts.tenure.failure ?? messageOf(error));
      throw error;
    }
  }

  private noteFailure(failure: string): void {
    if (!this.syncFailure && !this.isStopped)
      this.parts.log.warn({}, `The replica cannot be written. ${failure}`);
    this.syncFailure = failure;
  }

  private isWornOut({ replication, pin, beganAt }: Current): boolean {
    const { config } = this.parts;
    const now = performance.now();
    const maxLogBytes = Math.min(LOG_BYTES.most, Math.max(LOG_BYTES.least, pin.files.sizeBytes()));
    const isStuck =
      this.syncFailure !== undefined && now - Math.max(this.syncedAt, beganAt) > 2 * config.takeover_after_ms;
    return (
      replication.hasEnded ||
      isStuck ||
      !pin.files.areInPlace() ||
      // A long read by another program can keep the log from being emptied, so a new replica gets some time.
      (pin.logBytes() > maxLogBytes && now - beganAt > MINUTE_MS) ||
      now - beganAt > MAX_AGE_MS
    );
  }

  private async begin(): Promise<Current> {
    const { config, files, bucket, tenure } = this.parts;
    const path = replicaPath(tenure.lease.term, ++this.begun);
    this.assertActive();
    await bucket.markReplica(path);
    this.assertActive();
    const folder = files.emptyFolder('replicating');
    const pin = new LogPin(files.database);
    try {
      const replication = new Replication({ ...config, path }, files.database, folder);
      this.current = { path, replication, pin, beganAt: performance.now(), isComplete: false };
      return this.current;
    } catch (error) {
      pin.release();
      throw error;
    }
  }

  private assertActive(): void {
    const { failure } = this.parts.tenure;
    if (failure || this.isStopped) throw new Error(failure ?? 'This instance is no longer the active one.');
  }

  /** The replica before this one stays in the bucket, for an instance that is still reading it. */
  private async complete(current: Current): Promise<void> {
    const { bucket, files, tenure, log } = this.parts;
    const before = tenure.lease.replica?.path;
    files.markAsReplicated();
    await tenure.renew({ replica: { path: current.path, format: currentFormat() } });
    current.isComplete = true;
    if (before && before !== current.path)
      bucket
        .removeReplicasBefore(before)
        .catch((error: unknown) => log.warn({}, `Could not delete old replicas. ${messageOf(error)}`));
  }

  private async abandon(): Promise<void> {
    const { current } = this;
    this.current = undefined;
    await current?.replication.stop();
    current?.pin.release();
  }
}

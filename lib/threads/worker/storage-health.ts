import type { OwnNotice } from '@/lib/base/core/alert';
import { HOUR_MS, SECOND_MS } from '@/lib/base/core/duration';
import { codeOf, isStorageError } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import { capitalised } from '@/lib/base/core/text';
import { isoTime } from '@/lib/base/core/time-format';
import { describeWriteFailure, isDiskFull } from '@/lib/data/store/disk';
import type { Store } from '@/lib/data/store/store';
import { DiskSpace } from './disk-space';
import { FileWatch } from './file-watch';

/** A lock that is released within this time, such as Litestream's during a checkpoint, is not a failure. */
const LOCK_GRACE_MS = SECOND_MS;
const MOVE_AFTER_MS = 2 * SECOND_MS;
const NOTICE_OF_LOCK_AFTER_MS = 5 * SECOND_MS;
/** A disk that is nearly full fails on and off. Failures this close together share one NOTICE. */
const SAME_FAILURE_MS = HOUR_MS;
/** Trying to write back may take at most this share of the time. */
const RETRY_SHARE = 1 / 10;
const NAME = 'The database';

interface WriteFailure {
  since: number;
  cause: string;
  isLock: boolean;
  /** False for a fault in our own code, which a stand-in would not cure. */
  isStorage: boolean;
}

/**
 * Tracks whether the worker can write. While it cannot, this keeps the store on a stand-in, and sends the operator one
 * NOTICE.
 */
export class StorageHealth {
  isFailing = false;
  private failure: WriteFailure | undefined;
  private hasFailedSinceTick = false;
  /** When we last saw the failure that the operator was told of. */
  private reportedFailureSeenAt: number | undefined;
  private readonly space: DiskSpace;
  private readonly file: FileWatch;
  /** On the monotonic clock. */
  private nextMoveAt = 0;

  constructor(
    private readonly store: Store,
    private readonly log: Log,
    private readonly notify: (notice: OwnNotice) => void,
    /** Called before the store is copied to a stand-in, and after it is written back. */
    private readonly onMove: (to: 'stand-in' | 'file') => void,
  ) {
    this.space = new DiskSpace(store, log, notify);
    this.file = new FileWatch(store, log, notify);
  }

  get isHealthy(): boolean {
    return !this.isFailing && !this.file.isOverwritten;
  }

  get cause(): string {
    return this.failure?.cause ?? '';
  }

  /** Call it before the first write. It resumes a stand-in that an earlier worker could not write back. */
  start(now: number): void {
    this.store.resumeStandIn();
    if (this.store.isOnStandIn) this.move(now);
    if (this.store.isOnStandIn) this.onMove('stand-in');
    else this.space.tick(now);
  }

  /** Records a failed write to the store, whether that is on its own file or on a stand-in. */
  noteFailure(error: unknown, now = Date.now()): void {
    const { store } = this;
    this.remember(error, now);
    if (!isStorageError(error)) return;
    try {
      if (store.isOnStandIn && !store.isInMemory) store.moveToMemory();
      else if (isDiskFull(store.path, error)) store.restartLog();
    } catch {
      // The next tick retries the write, and runs this code again if the write still fails.
    }
  }

  private remember(error: unknown, now: number): void {
    const cause = describeWriteFailure(this.store.path, error);
    const isLock = codeOf(error).startsWith('SQLITE_BUSY');
    const { since = now } = this.failure ?? {};
    this.failure = { since, cause, isLock, isStorage: isStorageError(error) };
    this.hasFailedSinceTick = true;
    if (this.isFailing || (isLock && now - since < LOCK_GRACE_MS)) return;
    this.log.error({ cause }, `Cannot write to the database: ${cause}`);
    this.isFailing = true;
  }

  /** Whatever has failed is tried again on every tick, so a whole tick without a failure means that all is written. */
  tick(now: number): void {
    if (this.watchFile(now)) this.space.tick(now);
    const { store, failure, hasFailedSinceTick } = this;
    this.hasFailedSinceTick = false;
    if (!failure) return;
    if (!store.isOnStandIn && !hasFailedSinceTick) return this.recover();
    if (!failure.isStorage && !store.isOnStandIn) return;
    if (Math.abs(now - failure.since) < MOVE_AFTER_MS) return;
    if (!failure.isLock || now - failure.since >= NOTICE_OF_LOCK_AFTER_MS) this.report(failure, now);
    if (performance.now() >= this.nextMoveAt) this.move(now);
  }

  /**
   * Tries once more to write the stand-in back. If that fails, a stand-in that is a file is kept for the next start.
   */
  stop(): void {
    this.watchFile(Date.now());
    if (this.store.isOnStandIn) this.move(Date.now());
    if (this.store.isInMemory)
      this.log.error({}, `What was found since ${isoTime(this.failure?.since ?? 0)} could not be saved`);
  }

  /** Returns whether the database is in its place. */
  private watchFile(now: number): boolean {
    try {
      this.file.tick(now);
      return true;
    } catch (error) {
      this.remember(error, now);
      if (this.failure) this.report(this.failure, now);
      return false;
    }
  }

  private move(now: number): void {
    const { store } = this;
    const began = performance.now();
    // If the file has been replaced, a stand-in would be copied from the wrong database, or written back into it.
    if (!store.files.areInPlace()) return;
    try {
      if (store.isOnStandIn) {
        store.moveToFile();
        this.onMove('file');
        this.recover();
      } else {
        this.onMove('stand-in');
        store.moveToStandIn(now);
      }
    } catch (error) {
      this.remember(error, now);
    }
    this.nextMoveAt = began + (performance.now() - began) / RETRY_SHARE;
  }

  private recover(): void {
    if (this.isFailing) this.log.info({}, 'The database can be written again');
    this.isFailing = false;
    this.failure = undefined;
  }

  private report({ since, cause }: WriteFailure, now: number): void {
    const isKnown =
      this.reportedFailureSeenAt !== undefined && now - this.reportedFailureSeenAt < SAME_FAILURE_MS;
    if (!isKnown)
      this.notify({ kind: 'storage-failing', name: NAME, since, reason: `${capitalised(cause)}.` });
    this.reportedFailureSeenAt = now;
  }
}

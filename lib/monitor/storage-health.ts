import { dirname } from 'node:path';
import type { OwnNotice } from '@/lib/core/alert';
import { DAY_MS, HOUR_MS, SECOND_MS } from '@/lib/core/duration';
import { codeOf, isStorageError } from '@/lib/core/errors';
import type { Log } from '@/lib/core/log';
import { capitalised } from '@/lib/core/text';
import { isoTime } from '@/lib/core/time-format';
import { describeWriteFailure, FULL_BYTES, inMegabytes, lowSpaceBytes, spaceIn } from '@/lib/store/disk';
import { Store } from '@/lib/store/store';

/** A lock that is gone sooner, as Litestream takes for a checkpoint, is no failure. */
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
  /** False for a fault in our own code, which memory would not cure. */
  isStorage: boolean;
}

/** Whether the worker can write. While it cannot, this keeps the store in memory, and tells the operator once. */
export class StorageHealth {
  isFailing = false;
  private failure: WriteFailure | undefined;
  private hasFailedSinceTick = false;
  /** When we last saw the failure that the operator was told of. */
  private noticedAt: number | undefined;
  private isLow = false;
  /** On the monotonic clock. */
  private nextMoveAt = 0;

  constructor(
    private readonly store: Store,
    private readonly log: Log,
    private readonly notify: (notice: OwnNotice) => void,
    /** Called before the store is copied to memory, and after it is written back. */
    private readonly onMove: (to: 'memory' | 'disk') => void,
  ) {}

  get cause(): string {
    return this.failure?.cause ?? '';
  }

  noteFailure(error: unknown, now = Date.now()): void {
    const [cause, isLock] = [
      describeWriteFailure(this.store.path, error),
      codeOf(error).startsWith('SQLITE_BUSY'),
    ];
    const { since = now } = this.failure ?? {};
    this.failure = { since, cause, isLock, isStorage: isStorageError(error) };
    this.hasFailedSinceTick = true;
    if (this.isFailing || (isLock && now - since < LOCK_GRACE_MS)) return;
    this.log.error({ cause }, `Cannot write to the database: ${cause}`);
    this.isFailing = true;
  }

  /** Whatever has failed is tried again on every tick, so a whole tick without a failure means that all is written. */
  tick(now: number): void {
    const { store, failure, hasFailedSinceTick } = this;
    this.hasFailedSinceTick = false;
    this.watchSpace(now);
    if (!failure) return;
    if (!store.isInMemory && !hasFailedSinceTick) return this.recover();
    if (!failure.isStorage && !store.isInMemory) return;
    if (Math.abs(now - failure.since) < MOVE_AFTER_MS) return;
    if (!failure.isLock || now - failure.since >= NOTICE_OF_LOCK_AFTER_MS) this.report(failure, now);
    if (performance.now() >= this.nextMoveAt) this.move(now);
  }

  /** One last try, before what is in memory is lost. */
  stop(): void {
    if (this.store.isInMemory) this.move(Date.now());
    if (this.store.isInMemory)
      this.log.error({}, `What was found since ${isoTime(this.failure?.since ?? 0)} could not be saved`);
  }

  private move(now: number): void {
    const [{ store }, began] = [this, performance.now()];
    try {
      if (store.isInMemory) {
        store.moveToDisk();
        this.onMove('disk');
        this.recover();
      } else {
        this.onMove('memory');
        store.moveToMemory(now);
      }
    } catch (error) {
      this.noteFailure(error, now);
    }
    this.nextMoveAt = began + (performance.now() - began) / RETRY_SHARE;
  }

  private recover(): void {
    if (this.isFailing) this.log.info({}, 'The database can be written again');
    [this.isFailing, this.failure] = [false, undefined];
  }

  private report({ since, cause }: WriteFailure, now: number): void {
    const isKnown = this.noticedAt !== undefined && now - this.noticedAt < SAME_FAILURE_MS;
    if (!isKnown)
      this.notify({ kind: 'storage-failing', name: NAME, since, reason: `${capitalised(cause)}.` });
    this.noticedAt = now;
  }

  private watchSpace(now: number): void {
    const folder = dirname(this.store.path);
    const { freeBytes = Infinity, totalBytes = 0 } = spaceIn(folder) ?? {};
    const wasLow = this.isLow;
    // It counts as low until there is clearly more, so that a level around the limit gives one NOTICE.
    this.isLow = freeBytes < (wasLow ? 2 : 1) * lowSpaceBytes(totalBytes);
    // A disk that filled at once gets only the NOTICE that it is full.
    if (!this.isLow || wasLow || freeBytes < FULL_BYTES) return;
    const reason = `${folder} has ${inMegabytes(freeBytes)} free, of ${inMegabytes(totalBytes)}.`;
    this.log.warn({}, `Disk space is low: ${reason}`);
    this.notify({ kind: 'storage-low', name: NAME, since: now - (now % DAY_MS), reason });
  }
}

import { dirname } from 'node:path';
import type { OwnNotice } from '@/lib/base/core/alert';
import { DAY_MS } from '@/lib/base/core/duration';
import type { Log } from '@/lib/base/core/log';
import { FULL_BYTES, inMegabytes, lowSpaceBytes, spaceIn } from '@/lib/data/store/disk';
import { RESERVE_BYTES } from '@/lib/data/store/reserve';
import type { Store } from '@/lib/data/store/store';

/** Tells the operator when the database's disk runs low or full, and keeps our reserve while there is room. */
export class DiskSpace {
  private isLow = false;
  private isFull = false;

  constructor(
    private readonly store: Store,
    private readonly log: Log,
    private readonly notify: (notice: OwnNotice) => void,
  ) {}

  tick(now: number): void {
    const folder = dirname(this.store.path);
    const { freeBytes = Infinity, totalBytes = 0 } = spaceIn(folder) ?? {};
    const { isLow: wasLow, isFull: wasFull } = this;
    // Each state lasts until there is clearly more free space, so that hovering around a limit causes only one NOTICE.
    this.isLow = freeBytes < (wasLow ? 2 : 1) * lowSpaceBytes(totalBytes);
    this.isFull = wasFull ? this.isLow : freeBytes < FULL_BYTES;
    const report = (kind: OwnNotice['kind'], reason: string): void => {
      this.log.warn({}, reason);
      // `since` is rounded down to the day, so that a restart does not repeat the NOTICE.
      this.notify({ kind, name: 'The database', since: now - (now % DAY_MS), reason });
    };
    if (this.isFull && !wasFull) report('storage-full', `The disk is full, at ${folder}.`);
    else if (this.isLow && !wasLow)
      report(
        'storage-low',
        `Disk space is low: ${folder} has ${inMegabytes(freeBytes)} free, of ${inMegabytes(totalBytes)}.`,
      );
    // The reserve is written through the write-ahead log, so refilling it needs twice its size.
    if (freeBytes > 2 * RESERVE_BYTES && !this.store.isOnStandIn) this.refillReserve();
  }

  private refillReserve(): void {
    try {
      this.store.refillReserve();
    } catch {
      // The next tick tries again. If other writes fail too, they say why.
    }
  }
}

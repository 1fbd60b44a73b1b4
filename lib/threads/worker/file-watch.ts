import type { OwnNotice } from '@/lib/base/core/alert';
import type { Log } from '@/lib/base/core/log';
import type { Store } from '@/lib/data/store/store';

/** How much data can be in the write-ahead log but not yet in the file, one tick after a checkpoint. */
const UNCHECKPOINTED_BYTES = 2 ** 20;

/** Notices when the database's file is deleted, replaced or overwritten under us, and saves what can be saved. */
export class FileWatch {
  /** Once set, this stays true, since we cannot tell which of the file's pages are ours. */
  isOverwritten = false;
  private goneSince: number | undefined;
  private fileBytes = 0;

  constructor(
    private readonly store: Store,
    private readonly log: Log,
    private readonly notify: (notice: OwnNotice) => void,
  ) {}

  /** Throws if the database is gone and cannot be restored yet. */
  tick(now: number): void {
    if (!this.store.files.areInPlace()) this.putBack(now);
    else if (!this.isOverwritten) this.watchSize(now);
  }

  private putBack(now: number): void {
    const { store } = this;
    const since = (this.goneSince ??= now);
    const aside = store.putBack(now);
    this.goneSince = undefined;
    this.fileBytes = 0;
    const reason = aside
      ? `${store.path} was replaced while we ran. We have put our data back, and moved the other file to ${aside}.`
      : `${store.path} or its log was deleted while we ran. We have put our data back.`;
    this.log.error({}, reason);
    this.notify({ kind: 'storage-replaced', name: 'The database', since, reason });
  }

  /**
   * Detects a backup that was copied over the file, which keeps its inode. A backup has no reserve, so the file becomes
   * smaller than the database's page count says.
   */
  private watchSize(now: number): void {
    const { store, fileBytes: before } = this;
    this.fileBytes = store.files.sizeBytes();
    if (this.fileBytes >= before) return;
    this.isOverwritten = store.pageBytes() > this.fileBytes + UNCHECKPOINTED_BYTES;
    if (!this.isOverwritten) return;
    const reason = `Another program has written over ${store.path} while we ran.`;
    this.log.error({}, reason);
    this.notify({ kind: 'storage-overwritten', name: 'The database', since: now, reason });
  }
}

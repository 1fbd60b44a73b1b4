import type { OwnNotice } from '@/lib/base/core/alert';
import type { Log } from '@/lib/base/core/log';
import type { Store } from '@/lib/data/store/store';

/** What the log can hold that is not in the file yet, one tick after a checkpoint. */
const UNCHECKPOINTED_BYTES = 2 ** 20;

/** Notices when the database's file is deleted, replaced or overwritten under us, and saves what can be saved. */
export class FileWatch {
  /** It stays so, since we cannot tell which of its pages are ours. */
  isOverwritten = false;
  private goneSince: number | undefined;
  private fileBytes = 0;

  constructor(
    private readonly store: Store,
    private readonly log: Log,
    private readonly notify: (notice: OwnNotice) => void,
  ) {}

  /** It throws if the database is gone and cannot be put back yet. */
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

  /** A copy over the file keeps its inode. A backup has no reserve, so it makes the file shrink below its own pages. */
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

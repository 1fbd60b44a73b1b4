// A file that marks a term as not handed over. It is there from the start of a term until the replica or the next active
// instance has all of that term's data, so it also outlasts a crash. Its time of change says up to when the replica is complete.
import { existsSync, readFileSync, rmSync, statSync, utimes, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { SECOND_MS } from '@/lib/base/core/duration';
import { replaceFile } from '@/lib/base/host/replace-file';
import { inspecting } from '@/lib/data/store/inspect';
import type { Store } from '@/lib/data/store/store';
import { unreplicatedIn, type Unreplicated } from '@/lib/data/store/unreplicated';
import type { InstanceFiles } from './files';
import { groupOf, type Lease } from './lease';

/** For what was received before a sync, and stored after it. */
const MARGIN_MS = 10 * SECOND_MS;
/** Smaller changes are ignored, so that the time stands still while the replica does. */
const STEP_MS = 2 * SECOND_MS;

export class UnfinishedTerm {
  replicatedUntil = Date.now();
  private readonly file: string;

  /** `lease` is the newest that this instance knows. */
  constructor(
    files: InstanceFiles,
    private readonly lease: Lease,
  ) {
    this.file = join(files.folder, 'unfinished-term');
  }

  /** Undefined if no term of this group of instances is marked. */
  private get marked(): { term: number; replicatedUntil: number } | undefined {
    if (!existsSync(this.file)) return undefined;
    const [group, term] = readFileSync(this.file, 'utf8').split(' ');
    const replicatedUntil = Math.round(statSync(this.file).mtimeMs);
    return group === groupOf(this.lease) ? { term: Number(term ?? 0), replicatedUntil } : undefined;
  }

  /** The time of an earlier mark stays. Without the bucket, this term goes on from that time. */
  mark({ isBucketAway }: { isBucketAway: boolean }): void {
    const earlier = new Date(this.marked?.replicatedUntil ?? Date.now());
    replaceFile(this.file, `${groupOf(this.lease)} ${this.lease.term}`);
    utimesSync(this.file, earlier, earlier);
    this.replicatedUntil = isBucketAway ? earlier.getTime() : Date.now();
  }

  noteReplicatedUntil(at: number): void {
    if (Math.abs(at - this.replicatedUntil) >= STEP_MS) this.replicatedUntil = Math.round(at);
    // An earlier time does no harm, so a failure can be ignored.
    utimes(this.file, new Date(this.replicatedUntil), new Date(this.replicatedUntil), () => undefined);
  }

  /** Removes the mark, unless it is that of a term after `lastTerm`. */
  clear(lastTerm = this.lease.term): void {
    if ((this.marked?.term ?? 0) <= lastTerm) rmSync(this.file, { force: true });
  }

  /** For the standbys, while this term goes on. */
  readFrom(store: Store): Unreplicated {
    const since = (this.marked?.replicatedUntil ?? this.replicatedUntil) - MARGIN_MS;
    const origin = { term: this.lease.term, since, readAt: Date.now(), isShared: true };
    return store.inspect((database) => unreplicatedIn(database, origin));
  }

  /** Undefined if the last term here was handed over. */
  read(path: string): Unreplicated | undefined {
    const { marked } = this;
    if (!marked || !existsSync(path)) return undefined;
    const since = marked.replicatedUntil - MARGIN_MS;
    const origin = { term: marked.term, since, readAt: Date.now(), isShared: false };
    return inspecting(path, (database) => unreplicatedIn(database, origin));
  }
}

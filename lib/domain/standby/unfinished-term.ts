// A file that marks a term as not handed over. It is there from the start of a term until the replica or the next active
// instance has all of that term's data, so it also outlasts a crash. Its time of change says up to when the replica is complete.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, statSync, utimes } from 'node:fs';
import { join } from 'node:path';
import { SECOND_MS } from '@/lib/base/core/duration';
import { replaceFile } from '@/lib/base/host/replace-file';
import { unreplicatedIn, type Unreplicated } from '@/lib/data/store/unreplicated';
import type { InstanceFiles } from './files';

/** For what was received before a sync, and stored after it. */
const MARGIN_MS = 10 * SECOND_MS;
/** Smaller changes are ignored, so that the time stands still while the replica does. */
const STEP_MS = 2 * SECOND_MS;

export class UnfinishedTerm {
  replicatedUntil = Date.now();
  private readonly file: string;
  /** Tells the groups of instances apart, since the database may since have been restored or moved. */
  private readonly group: string;

  constructor(
    private readonly files: InstanceFiles,
    leaseKey: string,
  ) {
    this.file = join(files.folder, 'unfinished-term');
    this.group = createHash('sha256').update(leaseKey).digest('hex');
  }

  private get isMarked(): boolean {
    return existsSync(this.file) && readFileSync(this.file, 'utf8') === this.group;
  }

  /** The time of an earlier mark stays. Without the bucket, this term goes on from that time. */
  mark({ isBucketAway }: { isBucketAway: boolean }): void {
    if (!this.isMarked) replaceFile(this.file, this.group);
    this.replicatedUntil = isBucketAway ? Math.round(statSync(this.file).mtimeMs) : Date.now();
  }

  noteReplicatedUntil(at: number): void {
    if (Math.abs(at - this.replicatedUntil) >= STEP_MS) this.replicatedUntil = Math.round(at);
    // An earlier time does no harm, so a failure can be ignored.
    utimes(this.file, new Date(this.replicatedUntil), new Date(this.replicatedUntil), () => undefined);
  }

  clear(): void {
    rmSync(this.file, { force: true });
  }

  /** Undefined if the last term here was handed over. Call it only while no service runs. */
  read(): Unreplicated | undefined {
    const path = [this.files.database, this.files.former].find((each) => existsSync(each));
    if (!path || !this.isMarked) return undefined;
    return unreplicatedIn(path, statSync(this.file).mtimeMs - MARGIN_MS);
  }
}

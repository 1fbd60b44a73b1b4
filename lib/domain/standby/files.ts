// An instance's own files. The database is at its usual path only on the instance that is, or last was, active.
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DAY_MS } from '@/lib/base/core/duration';
import { replaceFile } from '@/lib/base/host/replace-file';
import { hasAllConfirmedIn } from '@/lib/data/store/confirmations';
import { FORMER_FILE, markAsOnlyCopy, REPLICATED_SUFFIX, STANDBY_SUFFIX } from '@/lib/data/store/replicated';
import { STAND_IN_SUFFIX } from '@/lib/data/store/stand-in';
import { MEMBERSHIP, type Membership } from './membership';

const DATABASE_SUFFIXES = ['-wal', '-shm', STAND_IN_SUFFIX, ''];

/** Not for ever, since it has addresses that may have been erased since. */
const KEEP_FORMER_MS = 7 * DAY_MS;

export class InstanceFiles {
  readonly folder: string;
  /** The database as it was when this instance was last active. */
  readonly former: string;
  private readonly membershipFile: string;

  constructor(readonly database: string) {
    this.folder = database + STANDBY_SUFFIX;
    this.former = join(this.folder, FORMER_FILE);
    this.membershipFile = join(this.folder, 'membership.json');
  }

  /** Whether there is a database here that no replica has. */
  get hasOnlyCopy(): boolean {
    return this.hasDatabase && !existsSync(this.database + REPLICATED_SUFFIX);
  }

  get hasDatabase(): boolean {
    return existsSync(this.database);
  }

  create(): void {
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
  }

  /** An empty folder inside ours. */
  emptyFolder(name: string): string {
    const folder = join(this.folder, name);
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    return folder;
  }

  markAsReplicated(): void {
    writeFileSync(this.database + REPLICATED_SUFFIX, '', { flush: true });
  }

  /** Moves the database out of the way, now that the replica may be newer. */
  retire(): void {
    if (!this.hasDatabase || this.hasOnlyCopy) return;
    this.removeFormer();
    for (const suffix of DATABASE_SUFFIXES.filter((each) => existsSync(this.database + each)))
      renameSync(this.database + suffix, this.former + suffix);
    markAsOnlyCopy(this.database);
  }

  /** Call it only while an instance is active, which shows that the file is not needed. */
  expireFormer(now: number): void {
    const retiredAt = statSync(this.former, { throwIfNoEntry: false })?.ctimeMs ?? now;
    if (now - retiredAt > KEEP_FORMER_MS) this.removeFormer();
  }

  /**
   * A database is still here only if no other instance has been active since. It has more than the replica, such as alerts
   * that are due, so it stays unless it lacks something. Returns whether it stays.
   */
  keepNewerOf(restored: string): boolean {
    if (this.hasDatabase && hasAllConfirmedIn(restored, this.database)) {
      rmSync(restored);
      return true;
    }
    this.retire();
    for (const suffix of DATABASE_SUFFIXES) rmSync(this.database + suffix, { force: true });
    this.markAsReplicated();
    renameSync(restored, this.database);
    return false;
  }

  remember(membership: Membership): void {
    replaceFile(this.membershipFile, JSON.stringify(membership));
  }

  membership(): Membership | undefined {
    if (!existsSync(this.membershipFile)) return undefined;
    return MEMBERSHIP.parse(JSON.parse(readFileSync(this.membershipFile, 'utf8')));
  }

  private removeFormer(): void {
    for (const suffix of DATABASE_SUFFIXES) rmSync(this.former + suffix, { force: true });
  }
}

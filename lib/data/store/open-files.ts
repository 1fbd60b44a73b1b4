// Whether the files that a connection has open are still the ones at the database's path. SQLite goes on writing to a
// deleted file, and all that it wrote is gone when we stop.
import { lstatSync, mkdirSync, readlinkSync, rmSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import Database from 'better-sqlite3';
import { copyDatabase, putInPlace } from './copies';

const SUFFIXES = ['', '-wal', '-shm'];

function inodeOf(file: string): bigint | undefined {
  return statSync(file, { bigint: true, throwIfNoEntry: false })?.ino;
}

/** SQLite keeps its log beside the file that a link leads to. */
function resolveSymlinks(path: string): string {
  const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? resolveSymlinks(resolve(dirname(path), readlinkSync(path))) : path;
}

export class OpenFiles {
  private readonly inodes: (bigint | undefined)[];

  /** Create this just after a connection has first read the database at `path`. */
  constructor(private readonly path: string) {
    this.inodes = this.inodesAtPath();
  }

  /** The same for two connections to the same files. */
  get id(): string {
    return this.inodes.join();
  }

  get logPath(): string {
    return `${resolveSymlinks(this.path)}-wal`;
  }

  /** The size of the database file alone, without its log. */
  sizeBytes(): number {
    return statSync(this.path, { throwIfNoEntry: false })?.size ?? 0;
  }

  areInPlace(): boolean {
    return this.inodesAtPath().join() === this.id;
  }

  /** Writes the whole of `database` to its path again. If another file was there, returns where that has been moved. */
  putBack(database: Database.Database, now: number): string | null {
    const file = resolveSymlinks(this.path);
    const incoming = `${file}.incoming`;
    mkdirSync(dirname(file), { recursive: true });
    // Waits for a write that the other thread began while the files were still in place.
    database.exec('BEGIN IMMEDIATE; COMMIT');
    copyDatabase(database, incoming);
    new Database(incoming).exec('PRAGMA journal_mode = WAL').close();
    for (const [index, suffix] of SUFFIXES.entries())
      if (inodeOf(file + suffix) === this.inodes[index]) rmSync(file + suffix, { force: true });
    return putInPlace(incoming, file, now);
  }

  private inodesAtPath(): (bigint | undefined)[] {
    const file = resolveSymlinks(this.path);
    return SUFFIXES.map((suffix) => inodeOf(file + suffix));
  }
}

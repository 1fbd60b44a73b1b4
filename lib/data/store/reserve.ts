// Disk space that we reserve in advance, so that we can still write when another program fills the disk. While we run,
// the reserve is free pages in the database and room in its log. While we are stopped, it is a file.
import { rmSync, statSync, writeFileSync } from 'node:fs';
import type Database from 'better-sqlite3';
import { DATABASE_MODE } from './db';

/** More than the log holds between two checkpoints, which is 1,000 pages. */
export const RESERVE_BYTES = 5 * 2 ** 20;
/** For the log and its index, which SQLite deletes when we stop. */
const START_BYTES = 2 ** 20;
const START_SUFFIX = '.reserve';

export function freeBytesIn(database: Database.Database): number {
  const query = 'SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size';
  return Number(database.prepare(query).pluck().get());
}

/** Does nothing while at least half of the reserve is left. */
export function refillReserve(database: Database.Database, logPath: string): void {
  const logBytes = statSync(logPath, { throwIfNoEntry: false })?.size ?? 0;
  if (Math.min(freeBytesIn(database), logBytes) >= RESERVE_BYTES / 2) return;
  // In two transactions, since SQLite never writes a page that is freed before the commit.
  database.exec(`
    REPLACE INTO filler VALUES (1, zeroblob(${RESERVE_BYTES}));
    DELETE FROM filler;
    PRAGMA wal_checkpoint(PASSIVE)`);
}

/** Call this once the database is closed. */
export function reserveRoomToStart(path: string): void {
  try {
    writeFileSync(path + START_SUFFIX, Buffer.alloc(START_BYTES), { mode: DATABASE_MODE });
  } catch {
    // A stop must not fail because of this. If there is no room at the next start, the start reports it.
  }
}

export function releaseRoomToStart(path: string): void {
  rmSync(path + START_SUFFIX, { force: true });
}

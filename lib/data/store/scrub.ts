// Removes the last copies of a deleted address from the file's bytes. With `secure_delete`, SQLite overwrites a row that
// it deletes and a page that it frees. It does not overwrite the copies that stay behind in a page when it moves rows
// between pages, or those in the write-ahead log.
import type Database from 'better-sqlite3';
import { tablesOf } from './inspect';

/** Call this in the transaction that deletes or replaces an address. */
export const REQUEST_SCRUB = "INSERT OR IGNORE INTO pending_scrub VALUES ('table')";

function isPending(database: Database.Database, scope: 'table' | 'file'): boolean {
  return database.prepare('SELECT 1 FROM pending_scrub WHERE scope = ?').get(scope) !== undefined;
}

/** Writes the only table that holds addresses anew, if a scrub was requested. Returns whether it did. */
export function scrubSubscribers(database: Database.Database): boolean {
  if (!isPending(database, 'table')) return false;
  // The rows come back under their ids, so nothing that refers to them may be deleted meanwhile.
  database.pragma('foreign_keys = OFF');
  try {
    const rewrite = `
      CREATE TABLE kept_subscribers AS SELECT * FROM subscribers;
      DELETE FROM subscribers;
      INSERT INTO subscribers SELECT * FROM kept_subscribers;
      DROP TABLE kept_subscribers;
      DELETE FROM pending_scrub WHERE scope = 'table'`;
    database.transaction(() => database.exec(rewrite)).immediate();
  } finally {
    database.pragma('foreign_keys = ON');
  }
  return true;
}

/** False if another connection is using the log. */
export function emptyLog(database: Database.Database): boolean {
  return database.pragma('wal_checkpoint(TRUNCATE)', { simple: true }) === 0;
}

/** Formats before 17 did not overwrite freed pages, so their file is written anew once, if it ever had a subscriber. */
export function scrubAfterUpgrade(database: Database.Database): void {
  if (tablesOf(database).includes('pending_scrub') && isPending(database, 'file'))
    database.exec("VACUUM; DELETE FROM pending_scrub WHERE scope = 'file'");
}

import { statSync } from 'node:fs';
import Database from 'better-sqlite3';
import { countConfirmation } from './confirmations';
import { OpenFiles } from './open-files';

const BUSY_TIMEOUT_MS = 500;

/**
 * Keeps every commit in the write-ahead log, from now until `release`, so that Litestream cannot miss one. Litestream
 * holds such a lock itself, but some versions lose theirs.
 */
export class LogPin {
  readonly files: OpenFiles;
  private readonly reader: Database.Database;
  private readonly writer: Database.Database;

  constructor(path: string) {
    const options = { fileMustExist: true, timeout: BUSY_TIMEOUT_MS };
    this.reader = new Database(path, options);
    this.writer = new Database(path, options);
    try {
      this.writer.exec(`
        PRAGMA synchronous = NORMAL;
        PRAGMA wal_autocheckpoint = 0;
        PRAGMA wal_checkpoint(TRUNCATE)`);
      // SQLite begins the log anew only while no reader needs it. The write gives our read something to need.
      countConfirmation(this.writer);
      this.reader.exec('BEGIN; SELECT count(*) FROM sqlite_schema');
    } catch (error) {
      this.release();
      throw error;
    }
    this.files = new OpenFiles(path);
  }

  /** A database that cannot be written goes uncounted, since a hand-over must work then too. */
  countConfirmation(): void {
    try {
      countConfirmation(this.writer);
    } catch {
      // The next count covers this one.
    }
  }

  logBytes(): number {
    return statSync(this.files.logPath, { throwIfNoEntry: false })?.size ?? 0;
  }

  release(): void {
    this.writer.close();
    this.reader.close();
  }
}

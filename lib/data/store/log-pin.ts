import { statSync } from 'node:fs';
import Database from 'better-sqlite3';
import { OpenFiles } from './open-files';

const BUSY_TIMEOUT_MS = 500;

/**
 * Keeps every commit in the write-ahead log, from now until `release`, so that Litestream cannot miss one. Litestream
 * holds such a lock itself, but some versions lose theirs.
 */
export class LogPin {
  readonly files: OpenFiles;
  private readonly database: Database.Database;

  constructor(path: string) {
    this.database = new Database(path, { fileMustExist: true, timeout: BUSY_TIMEOUT_MS });
    try {
      // SQLite begins the log anew only while no reader needs it. The write gives our read something to need.
      this.database.exec(`
        PRAGMA wal_autocheckpoint = 0;
        PRAGMA wal_checkpoint(TRUNCATE);
        PRAGMA user_version = 0;
        BEGIN;
        SELECT count(*) FROM sqlite_schema`);
    } catch (error) {
      this.database.close();
      throw error;
    }
    this.files = new OpenFiles(path);
  }

  logBytes(): number {
    return statSync(this.files.logPath, { throwIfNoEntry: false })?.size ?? 0;
  }

  release(): void {
    this.database.close();
  }
}

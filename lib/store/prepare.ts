import { closeSync, existsSync, openSync } from 'node:fs';
import Database from 'better-sqlite3';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import { migrate } from 'drizzle-orm/better-sqlite3/migrator';
import { copyDatabase, DATABASE_MODE } from './copies';
import {
  APPLICATION_ID,
  assertOurs,
  assertSound,
  explained,
  formatOf,
  inspecting,
  MIGRATIONS_FOLDER,
} from './inspect';
import { assertWritable, takeLock } from './lock';

function upgrade(path: string, migrationsFolder: string): void {
  if (!existsSync(path)) closeSync(openSync(path, 'a', DATABASE_MODE));
  const database = new Database(path);
  try {
    if (database.pragma('application_id', { simple: true }) !== APPLICATION_ID) {
      // Before WAL mode, so that the mark is in the main file from its first byte on.
      database.exec(`PRAGMA application_id = ${APPLICATION_ID}; PRAGMA auto_vacuum = INCREMENTAL; VACUUM`);
    }
    database.pragma('journal_mode = WAL');
    // A migration that rebuilds a table must not cascade into the rows that refer to it.
    database.pragma('foreign_keys = OFF');
    migrate(drizzle(database), { migrationsFolder });
  } finally {
    database.close();
  }
}

/**
 * Makes the database at `path` this process's own and brings it up to date, or refuses it with the cause.
 * Returns the function that gives it up.
 */
export function claimDatabase(path: string, migrationsFolder = MIGRATIONS_FOLDER): () => void {
  assertWritable(path);
  assertOurs(path);
  const release = takeLock(path);
  try {
    if (existsSync(path)) {
      inspecting(path, (database) => {
        assertSound(database);
        const { format, behind } = formatOf(database, migrationsFolder);
        // The way back to the older release, which will refuse the migrated file.
        if (format > 0 && behind > 0) copyDatabase(database, `${path}.format-${format}`);
      });
    }
    upgrade(path, migrationsFolder);
    return release;
  } catch (error) {
    release();
    throw explained(path, error);
  }
}

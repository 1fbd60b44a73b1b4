import { closeSync, existsSync, openSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import Database from 'better-sqlite3';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import { migrate } from 'drizzle-orm/better-sqlite3/migrator';
import { copyDatabase, removePartialCopies } from './copies';
import { DATABASE_MODE } from './db';
import {
  APPLICATION_ID,
  assertOurs,
  assertSound,
  explained,
  formatOf,
  hasUnpackedResults,
  inspecting,
  MIGRATIONS_FOLDER,
  refuse,
} from './inspect';
import { assertWritable, takeLock } from './lock';
import { packResults } from './pack-results';
import { isWithOtherInstance, markAsOnlyCopy, STANDBY_SUFFIX } from './replicated';
import { releaseRoomToStart } from './reserve';
import { scrubAfterUpgrade } from './scrub';
import { StandIn } from './stand-in';

/** Progress is reported in steps of this many percent. */
const PROGRESS_STEP = 5;

interface ClaimOptions {
  /** Receives messages about the progress of an upgrade. */
  report?: (message: string) => void;
  migrationsFolder?: string;
}

function upgrade(path: string, { report, migrationsFolder }: Required<ClaimOptions>): void {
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
    let reported = -1;
    packResults(database, (done, total) => {
      const percent = PROGRESS_STEP * Math.floor((100 * done) / total / PROGRESS_STEP);
      if (percent > reported) report(`Upgrading the database: ${percent}% of ${total} results are packed`);
      reported = percent;
    });
    scrubAfterUpgrade(database);
  } finally {
    database.close();
  }
}

/**
 * Must run before any other write, since the stand-in would overwrite that. If the fault lasts, the worker continues in
 * the stand-in.
 */
function writeBackStandIn(path: string, { isRequired }: { isRequired: boolean }): void {
  const standIn = StandIn.leftFor(path);
  try {
    standIn?.writeBack();
  } catch (error) {
    if (isRequired) throw error;
  } finally {
    standIn?.database.close();
  }
}

/** Returns true if the database needs no upgrade. If it needs a migration, the old file is copied first. */
function inspectBeforeUpgrade(path: string, { report, migrationsFolder }: Required<ClaimOptions>): boolean {
  return inspecting(path, (database) => {
    assertSound(database);
    const { format, behind } = formatOf(database, migrationsFolder);
    const isInWalMode = database.pragma('journal_mode', { simple: true }) === 'wal';
    if (format === 0) return false;
    writeBackStandIn(path, { isRequired: behind > 0 });
    if (behind === 0) return isInWalMode && !hasUnpackedResults(database);
    // The copy allows a return to the older release, which will refuse the migrated file.
    const aside = `${path}.format-${format}`;
    report(`Upgrading the database: the old one is being copied to ${aside}`);
    removePartialCopies(dirname(aside), (name) => name === basename(aside));
    copyDatabase(database, aside);
    return false;
  });
}

/** Creates the database at `path`, or brings it up to date. The caller must have its lock. */
export function prepareDatabase(
  path: string,
  { report = () => undefined, migrationsFolder = MIGRATIONS_FOLDER }: ClaimOptions = {},
): void {
  releaseRoomToStart(path);
  const options = { report, migrationsFolder };
  // An upgrade's connection would delete the log as it closes, and with it the room that is reserved there.
  if (!existsSync(path) || !inspectBeforeUpgrade(path, options)) upgrade(path, options);
}

/**
 * Locks the database at `path` for this process and brings it up to date, or throws an error with the cause. Returns
 * the function that releases the lock.
 */
export function claimDatabase(path: string, options: ClaimOptions = {}): () => void {
  assertWritable(path);
  assertOurs(path);
  if (isWithOtherInstance(path))
    throw refuse(
      path,
      `this instance was a standby, so the database is on the one that was last active. Use that instance, or restore a backup from it. To begin with an empty database, delete ${path}${STANDBY_SUFFIX}.`,
    );
  const isLost = !existsSync(path) && existsSync(`${path}.lock`);
  const release = takeLock(path);
  try {
    if (isLost)
      options.report?.(
        `The database ${path} is gone, so an empty one is made. To get the old one back, stop statuspage and run "statuspage restore FILE"`,
      );
    markAsOnlyCopy(path);
    prepareDatabase(path, options);
    return release;
  } catch (error) {
    release();
    throw explained(path, error);
  }
}

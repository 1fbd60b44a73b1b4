import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import Database from 'better-sqlite3';
import { codeOf, describeFileError, OperatorError } from '@/lib/base/core/errors';
import { carryOver } from './carry-over';
import { DATABASE_MODE } from './db';
import { assertOurs, assertSound, CorruptDatabase, formatOf, inspecting, refuse } from './inspect';
import { assertWritable, takeLock } from './lock';
import { isWithOtherInstance, markAsOnlyCopy, standbyCopiesOf } from './replicated';
import { STAND_IN_SUFFIX } from './stand-in';

const ALL_PAGES = 2 ** 31 - 1;

/**
 * Writes a consistent copy of `database` to `file`, which appears only when it is complete. Writers are not blocked.
 * SQLite's stepwise backup would start again after each write, and might never end.
 */
export function copyDatabase(
  database: Database.Database,
  file: string,
  verify?: (partial: string) => void,
): void {
  const partial = `${file}.${process.pid}.partial`;
  let descriptor;
  try {
    descriptor = openSync(partial, 'w', DATABASE_MODE);
    database.prepare('VACUUM INTO ?').run(partial);
    fsyncSync(descriptor);
    verify?.(partial);
    renameSync(partial, file);
  } catch (error) {
    if (descriptor !== undefined)
      for (const left of [partial, `${partial}-journal`]) rmSync(left, { force: true });
    if (error instanceof OperatorError || codeOf(error).startsWith('SQLITE_CORRUPT')) throw error;
    const cause = codeOf(error) === 'ENOENT' ? 'its folder does not exist' : describeFileError(error);
    throw new OperatorError(`Cannot copy the database to ${file}: ${cause}.`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** A quicker copy than `copyDatabase`, for a file that is checked afterwards. */
export async function copyPages(path: string, file: string): Promise<void> {
  const source = new Database(path, { readonly: true, fileMustExist: true });
  // In one step, since a change to the source would make a copy in several steps begin again.
  await source.backup(file, { progress: () => ALL_PAGES }).finally(() => source.close());
}

/**
 * Deletes the partial copies that a killed process left in `folder`, of the files that `isOurs` picks by name. No other
 * process may be writing such a copy.
 */
export function removePartialCopies(folder: string, isOurs: (name: string) => boolean): void {
  for (const name of readdirSync(folder)) {
    const intended = /^(.+)\.\d+\.partial(-journal)?$/.exec(name)?.[1];
    if (intended && isOurs(intended)) rmSync(join(folder, name));
  }
}

function assertNotSameFile(path: string, file: string): void {
  const identity = (each: string): string => [statSync(each).dev, statSync(each).ino].join();
  const parts = ['', '-wal', '-shm', '.lock'].map((suffix) => path + suffix).filter(existsSync);
  if (existsSync(file) && parts.map(identity).includes(identity(file))) {
    throw new OperatorError(`${file} is the database itself. Name another file.`, 2);
  }
}

function assertNotEmpty(database: Database.Database): void {
  if (formatOf(database).format === 0) throw refuse(database.name, 'it is empty.');
}

/** An older backup at `file` is replaced. Anything else there is refused. */
export function backUp(path: string, file: string): void {
  assertNotSameFile(path, file);
  try {
    assertOurs(file);
    if (existsSync(`${file}-wal`)) throw new Error('in use');
  } catch {
    throw new OperatorError(
      `${file} exists and is not a backup, so it was left as it is. Name another file.`,
    );
  }
  inspecting(path, (database) => {
    assertNotEmpty(database);
    copyDatabase(database, file);
  });
}

/** Makes `incoming` the database at `path`. Returns where the database that was there, if any, has been moved. */
export function putInPlace(
  incoming: string,
  path: string,
  now: number,
  moreSuffixes: string[] = [],
): string | null {
  const aside = `${path}.replaced-${new Date(now).toISOString().replace(/\W/g, '')}`;
  // The log is moved too: it has the old database's last writes, and would corrupt the new file.
  const moved = ['', '-wal', '-shm', ...moreSuffixes].filter((suffix) => existsSync(path + suffix));
  for (const suffix of moved) renameSync(path + suffix, aside + suffix);
  // Litestream's metadata is about the old file. Without it, Litestream starts with a full copy of the new one.
  rmSync(join(dirname(path), `.${basename(path)}-litestream`), { recursive: true, force: true });
  renameSync(incoming, path);
  return moved.includes('') ? aside : null;
}

interface Restored {
  /** Where the database that was there, if any, has been moved. */
  aside: string | null;
  /** How many of the backup's subscribers had unsubscribed since. Null if no database had that information. */
  departed: number | null;
  /** If so, `departed` is known only up to when the instance's copy was last updated. */
  wasStandby: boolean;
}

function tryCarryOver(path: string, incoming: string, now: number): number | null {
  try {
    return carryOver(path, incoming, now);
  } catch {
    // A damaged database is the usual reason for a restore, so it must not stop one.
    return null;
  }
}

function copyBackup(file: string, to: string): void {
  try {
    inspecting(file, (backup) => {
      assertSound(backup, { whole: true });
      assertNotEmpty(backup);
      copyDatabase(backup, to);
    });
  } catch (error) {
    if (!(error instanceof CorruptDatabase)) throw error;
    throw new OperatorError(
      `The backup ${file} is corrupt or cut short (${error.finding}). Nothing was changed. Copy it again, or restore another one.`,
    );
  }
}

/** Puts a backup in the database's place. */
export function restore(written: string, file: string, now: number): Restored {
  const path = existsSync(written) ? realpathSync(written) : written;
  assertNotSameFile(path, file);
  assertWritable(path);
  const release = takeLock(path);
  try {
    const incoming = `${path}.incoming`;
    copyBackup(file, incoming);
    const wasStandby = isWithOtherInstance(path);
    const [latest = path] = wasStandby ? standbyCopiesOf(path) : [];
    const departed = tryCarryOver(latest, incoming, now);
    markAsOnlyCopy(path);
    return { aside: putInPlace(incoming, path, now, [STAND_IN_SUFFIX]), departed, wasStandby };
  } finally {
    release();
  }
}

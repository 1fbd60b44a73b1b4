import { accessSync, closeSync, constants, existsSync, mkdirSync, openSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import Database from 'better-sqlite3';
import { codeOf, describeFileError } from '@/lib/base/core/errors';
import { isDiskFull } from './disk';
import { diskFull, explained, refuse } from './inspect';

export function assertWritable(path: string): void {
  let place = dirname(path);
  try {
    mkdirSync(place, { recursive: true });
    accessSync(place, constants.R_OK | constants.W_OK);
    for (place of [path, `${path}-wal`, `${path}-shm`, `${path}.lock`].filter(existsSync))
      closeSync(openSync(place, 'r+'));
  } catch (error) {
    if (isDiskFull(path, error)) throw diskFull(path);
    throw refuse(
      path,
      `${place} is not writable, since ${describeFileError(error)}. Fix that, or change storage.sqlite_path.`,
    );
  }
}

/** A lock that can follow its file. */
export class DatabaseLock {
  constructor(
    private readonly path: string,
    public release: () => void = takeLock(path),
  ) {}

  /** For when the lock's file may have been deleted. */
  takeAgain(): void {
    this.release();
    this.release = takeLock(this.path);
  }
}

/**
 * Locks the database for this process, and returns the function that releases the lock. The operating system holds the
 * lock for the process, so a crash leaves nothing to clean up.
 */
export function takeLock(path: string): () => void {
  let lock: Database.Database | undefined;
  try {
    lock = new Database(`${existsSync(path) ? realpathSync(path) : path}.lock`, { timeout: 0 });
    lock.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    return () => void lock?.close();
  } catch (error) {
    lock?.close();
    if (codeOf(error) !== 'SQLITE_BUSY') throw explained(path, error);
    throw refuse(
      path,
      'another statuspage process is already using it, and only one may write to it. Stop that one first.',
    );
  }
}

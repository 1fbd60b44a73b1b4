// The files by which a database shows that it belongs to instances with a standby.
import { existsSync, rmSync } from 'node:fs';

/** The folder in which an instance keeps its copies of the replica. */
export const STANDBY_SUFFIX = '.standby';
/** A database with this file beside it is in the replica, and so may be replaced by the replica's content. */
export const REPLICATED_SUFFIX = '.replicated';

/** Whether the database that belongs at `path` is with another instance. */
export function isWithOtherInstance(path: string): boolean {
  return !existsSync(path) && existsSync(path + STANDBY_SUFFIX);
}

export function isReplicated(path: string): boolean {
  return existsSync(path + REPLICATED_SUFFIX) || isWithOtherInstance(path);
}

/** Call it before writing to a database that nothing replicates. */
export function markAsOnlyCopy(path: string): void {
  rmSync(path + REPLICATED_SUFFIX, { force: true });
}

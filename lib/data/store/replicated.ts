// The files by which a database shows that it belongs to instances with a standby.
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';

/** The folder in which an instance keeps its copies of the replica. */
export const STANDBY_SUFFIX = '.standby';
/** A database with this file beside it is in the replica, and so may be replaced by the replica's content. */
export const REPLICATED_SUFFIX = '.replicated';

/** In that folder: the database as it was when the instance was last active, and the folders of copies that follow the replica. */
export const FORMER_FILE = 'former.db';
export const FOLLOWED = { folderPrefix: 'followed-', file: 'statuspage.db' };

export function followedFoldersIn(folder: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names.flatMap((name) => (name.startsWith(FOLLOWED.folderPrefix) ? join(folder, name) : []));
}

/** The copies that a standby has of the database that belongs at `path`, the newest kind first. */
export function standbyCopiesOf(path: string): string[] {
  const folder = path + STANDBY_SUFFIX;
  const followed = followedFoldersIn(folder).map((each) => join(each, FOLLOWED.file));
  return [...followed, join(folder, FORMER_FILE)].filter((each) => existsSync(each));
}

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

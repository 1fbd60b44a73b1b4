// A database with a replica counts its confirmations, in the header field `user_version`. Of two files from one line of
// descent, the one with the higher count has all that was confirmed in the other.
import type Database from 'better-sqlite3';
import { assertSound, inspecting } from './inspect';

function confirmationsIn(database: Database.Database): number {
  return database.pragma('user_version', { simple: true }) as number;
}

export function countConfirmation(database: Database.Database): void {
  database.transaction(() => database.pragma(`user_version = ${confirmationsIn(database) + 1}`)).immediate();
}

/** False if the file at `path` is damaged, lost commits in a power cut, or is from an earlier snapshot of the disk. */
export function hasAllConfirmedIn(restored: string, path: string): boolean {
  const needed = inspecting(restored, confirmationsIn);
  try {
    return inspecting(path, (database) => {
      assertSound(database);
      return confirmationsIn(database) >= needed;
    });
  } catch {
    return false;
  }
}

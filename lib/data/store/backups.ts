// Backups on a schedule.
import { mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { nextOccurrences } from '@/lib/base/core/recurrence';
import { copyDatabase, removePartialCopies } from './copies';
import { sizeOf } from './db';
import { inMegabytes, spaceIn } from './disk';
import { assertSound, inspecting } from './inspect';

/** Only files with such a name are ever deleted. */
function isBackup(name: string): boolean {
  return /^statuspage-\d{8}T\d{6}Z\.db$/.test(name);
}

export interface BackupJob {
  path: string;
  directory: string;
  keep: number;
  now: number;
}

/** Writes a copy, checks it, and only then deletes the oldest backups. Returns the path of the copy. */
export function makeBackup({ path, directory, keep, now }: BackupJob): string {
  mkdirSync(directory, { recursive: true });
  removePartialCopies(directory, isBackup);
  const name = `statuspage-${new Date(now).toISOString().replace(/[-:]|\.\d+/g, '')}.db`;
  // Not through `inspecting`: it opens and closes the file by itself, which would drop this process's locks on it.
  const database = new Database(path, { readonly: true, fileMustExist: true });
  try {
    const neededBytes = sizeOf(database);
    const freeBytes = spaceIn(directory)?.freeBytes ?? Infinity;
    // Without this check, the backup could fill a disk that the database may share.
    if (freeBytes < 1.1 * neededBytes)
      throw new Error(
        `It needs ${inMegabytes(neededBytes)}, and ${directory} has ${inMegabytes(freeBytes)} free.`,
      );
    copyDatabase(database, join(directory, name), (copy) =>
      inspecting(copy, (opened) => assertSound(opened, { whole: true })),
    );
  } finally {
    database.close();
  }
  const names = readdirSync(directory).filter(isBackup).sort();
  // A backup with a later date was made under a wrong clock. It is deleted first, or it would displace a real one for
  // ever.
  const older = [...names.filter((each) => each > name), ...names.filter((each) => each < name)];
  for (const each of older.slice(0, Math.max(0, older.length - keep + 1))) rmSync(join(directory, each));
  return join(directory, name);
}

/** Whether the schedule has called for a backup since the newest one. */
export function isBackupOverdue(
  { directory, schedule }: { directory: string; schedule: string },
  timezone: string,
  now: number,
): boolean {
  try {
    const times = readdirSync(directory)
      .filter(isBackup)
      .map((name) => statSync(join(directory, name)).mtimeMs);
    const [dueAt = Infinity] = nextOccurrences(schedule, timezone, Math.max(0, ...times), 1);
    return dueAt < now;
  } catch {
    // There is no backup yet. If the directory cannot be used, the attempt says why.
    return true;
  }
}

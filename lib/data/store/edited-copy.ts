// The database has a copy of the editable file, so whoever restores the database gets that file back too.
import { existsSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import Database from 'better-sqlite3';
import { replaceFile } from '@/lib/base/host/replace-file';
import { readEdited } from '@/lib/data/config/edited';
import { loadConfig } from '@/lib/data/config/load';

/** The database may be of an older format, since this runs before an upgrade. */
export function editedCopyIn(path: string): string | undefined {
  const database = new Database(path, { readonly: true });
  try {
    const hasTable = database.prepare(`SELECT 1 FROM sqlite_schema WHERE name = 'edited_copy'`).get();
    return hasTable ? (database.prepare('SELECT text FROM edited_copy').pluck().get() as string) : undefined;
  } finally {
    database.close();
  }
}

/**
 * Writes the copy to the editable file, if that is gone or empty. A file that is there may be newer, so it is never
 * replaced: with `besideAs`, a copy that differs is written beside it, with that ending. Returns the path that was written.
 */
export function putBackEdited(configFile: string, besideAs?: string): string | undefined {
  const { editable, storage } = loadConfig(configFile, { only: ['editable', 'storage'] });
  if (!editable || !existsSync(storage.sqlite_path)) return undefined;
  const present = readEdited(editable.path).trim();
  if (present && !besideAs) return undefined;
  const copy = editedCopyIn(storage.sqlite_path);
  if (!copy || copy.trim() === present) return undefined;
  const path = present ? editable.path + besideAs : editable.path;
  mkdirSync(dirname(path), { recursive: true });
  replaceFile(path, copy);
  return path;
}

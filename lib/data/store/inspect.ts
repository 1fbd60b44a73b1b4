// Checks whether a file is a database that we can use. Nothing here changes the file.
import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Database from 'better-sqlite3';
import { readMigrationFiles } from 'drizzle-orm/migrator';
import { codeOf, describeFileError, messageOf, OperatorError } from '@/lib/base/core/errors';
import { INSTALL_ROOT } from '@/lib/base/host/install';
import { sizeOf } from './db';
import { isDiskFull } from './disk';
import { isWithOtherInstance } from './replicated';

/** "STPG", in the file's header, distinguishes our databases from those of other programs. */
export const APPLICATION_ID = 0x53545047;
const APPLICATION_ID_OFFSET = 68;
const HEADER_BYTES = 100;
/** Above this size the bulk tables are not read at start-up, which would take minutes. */
const FULL_CHECK_BYTES = 256 * 2 ** 20;
const BULK_TABLES = ['results', 'unpacked_results', 'result_blocks', 'latency_hours', 'location_hours'];
export const MIGRATIONS_FOLDER = join(INSTALL_ROOT, 'drizzle');

export function refuse(path: string, cause: string): OperatorError {
  return new OperatorError(`Cannot use the database ${path}: ${cause}`);
}

export class CorruptDatabase extends OperatorError {
  constructor(
    path: string,
    readonly finding: string,
  ) {
    super(
      `Cannot use the database ${path}: it is corrupt (${finding}). It was left untouched. Put a backup in its place with "statuspage restore FILE", or move it away.`,
    );
  }
}

export function diskFull(path: string): OperatorError {
  return refuse(
    path,
    `the disk is full. Free some space in ${dirname(path)}, and start again. Do not delete the -wal file, which holds the latest data.`,
  );
}

/** Whatever went wrong with the database at `path`, in the operator's words. */
export function explained(path: string, error: unknown): OperatorError {
  if (error instanceof OperatorError) return error;
  if (/^SQLITE_(CORRUPT|NOTADB)/.test(codeOf(error))) return new CorruptDatabase(path, messageOf(error));
  if (isDiskFull(path, error)) return diskFull(path);
  const unbuilt = /bindings file|NODE_MODULE_VERSION/.test(messageOf(error));
  const rebuild = `npm rebuild --allow-scripts=better-sqlite3 better-sqlite3`;
  return refuse(
    path,
    unbuilt
      ? `the SQLite module is not built for this Node. Run "${rebuild}" in ${INSTALL_ROOT}.`
      : messageOf(error),
  );
}

/** Reads only the header, since even opening another program's database could change it. */
export function assertOurs(path: string): void {
  if (!existsSync(path)) return;
  const header = Buffer.alloc(HEADER_BYTES);
  let descriptor;
  try {
    descriptor = openSync(path, 'r');
    if (readSync(descriptor, header) === 0) return;
  } catch (error) {
    throw refuse(path, `${describeFileError(error)}.`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (!header.toString('latin1').startsWith('SQLite format 3\0')) {
    throw refuse(path, `it is not a SQLite database, or is corrupt. It was left untouched. Check the path.`);
  }
  if (header.readUInt32BE(APPLICATION_ID_OFFSET) !== APPLICATION_ID) {
    throw refuse(path, `it belongs to another program. It was left untouched. Check the path.`);
  }
}

function column<Value>(database: Database.Database, query: string): Value[] {
  return database.prepare(query).pluck().all() as Value[];
}

export function tablesOf(database: Database.Database): string[] {
  return column(database, `SELECT name FROM sqlite_schema WHERE type = 'table'`);
}

/** Whether an upgrade has yet to finish: see pack-results.ts. */
export function hasUnpackedResults(database: Database.Database): boolean {
  return tablesOf(database).includes('unpacked_results');
}

export function assertSound(database: Database.Database, { whole = false } = {}): void {
  const small = tablesOf(database).filter((name) => /^\w+$/.test(name) && !BULK_TABLES.includes(name));
  for (const scope of !whole && sizeOf(database) > FULL_CHECK_BYTES ? small : ['1']) {
    const [finding = 'ok'] = column<string>(database, `PRAGMA quick_check(${scope})`);
    if (finding !== 'ok') throw new CorruptDatabase(database.name, finding.split('\n').at(-1) ?? finding);
  }
}

/** The format that this release writes. */
export function currentFormat(): number {
  return readMigrationFiles({ migrationsFolder: MIGRATIONS_FOLDER }).length;
}

/** How many migrations the database has had, and how many it lacks. A database from a newer release is refused. */
export function formatOf(
  database: Database.Database,
  migrationsFolder = MIGRATIONS_FOLDER,
): { format: number; behind: number } {
  const applied = tablesOf(database).includes('__drizzle_migrations')
    ? column<number>(database, 'SELECT created_at FROM __drizzle_migrations')
    : [];
  const known = readMigrationFiles({ migrationsFolder }).map(({ folderMillis }) => folderMillis);
  if (Math.max(...applied) > Math.max(...known)) {
    throw refuse(
      database.name,
      'it was written by a newer release. It was left untouched. Upgrade, or restore a backup.',
    );
  }
  return { format: applied.length, behind: known.length - applied.length };
}

/** Looks at a database of ours that must exist, and that the service may be using. */
export function inspecting<Value>(path: string, work: (database: Database.Database) => Value): Value {
  if (isWithOtherInstance(path))
    throw refuse(
      path,
      'this instance is a standby. Run the command on the active one, which "statuspage status" names.',
    );
  if (!existsSync(path))
    throw refuse(path, 'it does not exist, or its folder is closed to this user. Check the path.');
  assertOurs(path);
  let database: Database.Database | undefined;
  try {
    database = new Database(path, { readonly: true });
    // Each page is read once, and a cache of the usual 16 MB would stay with the process.
    database.pragma('cache_size = -512');
    return work(database);
  } catch (error) {
    throw explained(path, error);
  } finally {
    database?.close();
  }
}

import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  mkdirSync,
  openSync,
  readSync,
  realpathSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import Database from 'better-sqlite3';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import { migrate } from 'drizzle-orm/better-sqlite3/migrator';
import { readMigrationFiles } from 'drizzle-orm/migrator';
import { codeOf, fileTrouble, messageOf, OperatorError } from '@/lib/core/errors';
import { INSTALL_ROOT } from '@/lib/host/install';

/** "STPG", in the file's header. It tells our databases from other programs'. */
const APPLICATION_ID = 0x53545047;
const APPLICATION_ID_OFFSET = 68;
const HEADER_BYTES = 100;
/** Above this size the two bulk tables are not read at start-up, which would take minutes. */
const FULL_CHECK_BYTES = 256 * 2 ** 20;
const MIGRATIONS = { migrationsFolder: join(INSTALL_ROOT, 'drizzle') };

const ELSEWHERE = 'Move it away, or set storage.sqlite_path to another file.';

function refuse(path: string, cause: string): OperatorError {
  return new OperatorError(`Cannot use the database ${path}: ${cause}`);
}

function corrupt(path: string, finding: string): OperatorError {
  return refuse(
    path,
    `it is corrupt (${finding}). It was left untouched. Restore a backup, or move it away.`,
  );
}

function assertWritable(path: string): void {
  let place = dirname(path);
  try {
    mkdirSync(place, { recursive: true });
    accessSync(place, constants.R_OK | constants.W_OK);
    for (place of [path, `${path}-wal`, `${path}-shm`].filter(existsSync)) closeSync(openSync(place, 'r+'));
  } catch (error) {
    throw refuse(
      path,
      `${place} is not writable, since ${fileTrouble(error)}. Fix that, or change storage.sqlite_path.`,
    );
  }
}

/** From the header alone: opening another program's database could already change it. */
function assertOurs(path: string): void {
  if (!existsSync(path)) return;
  const header = Buffer.alloc(HEADER_BYTES);
  let descriptor;
  try {
    descriptor = openSync(path, 'r');
    if (readSync(descriptor, header) === 0) return;
  } catch (error) {
    throw refuse(path, `${fileTrouble(error)}.`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (!header.toString('latin1').startsWith('SQLite format 3\0')) {
    throw refuse(path, `it is not a SQLite database, or is corrupt. It was left untouched. ${ELSEWHERE}`);
  }
  if (header.readUInt32BE(APPLICATION_ID_OFFSET) !== APPLICATION_ID) {
    throw refuse(path, `it belongs to another program. It was left untouched. ${ELSEWHERE}`);
  }
}

/** The operating system holds this lock for the process, so a crash leaves nothing to clean up. */
function takeLock(path: string): Database.Database {
  const lock = new Database(`${existsSync(path) ? realpathSync(path) : path}.lock`, { timeout: 0 });
  try {
    lock.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    return lock;
  } catch (error) {
    lock.close();
    if (codeOf(error) !== 'SQLITE_BUSY') throw error;
    throw refuse(path, 'another statuspage process is already using it. Two would send every alert twice.');
  }
}

function assertSound(path: string): void {
  const database = new Database(path, { readonly: true });
  const column = <Value>(query: string): Value[] => database.prepare(query).pluck().all() as Value[];
  try {
    const tables = column<string>(`SELECT name FROM sqlite_schema WHERE type = 'table'`);
    const [bytes = 0] = column<number>(
      'SELECT page_count * page_size FROM pragma_page_count, pragma_page_size',
    );
    const small = tables.filter((name) => /^\w+$/.test(name) && !['results', 'latency_hours'].includes(name));
    for (const scope of bytes > FULL_CHECK_BYTES ? small : ['1']) {
      const [finding = 'ok'] = column<string>(`PRAGMA quick_check(${scope})`);
      if (finding !== 'ok') throw corrupt(path, finding.split('\n').at(-1) ?? finding);
    }
    if (!tables.includes('__drizzle_migrations')) return;
    const [applied] = column<number | null>('SELECT max(created_at) FROM __drizzle_migrations');
    if ((applied ?? 0) > Math.max(...readMigrationFiles(MIGRATIONS).map((each) => each.folderMillis))) {
      throw refuse(
        path,
        'it was written by a newer release. It was left untouched. Upgrade, or restore a backup.',
      );
    }
  } finally {
    database.close();
  }
}

function upgrade(path: string): void {
  // Reasons and addresses are for admins, so a new file is not for other users of the machine.
  if (!existsSync(path)) closeSync(openSync(path, 'a', 0o640));
  const database = new Database(path);
  try {
    if (database.pragma('application_id', { simple: true }) !== APPLICATION_ID) {
      // Before WAL mode, so that the mark is in the main file from its first byte on.
      database.exec(`PRAGMA application_id = ${APPLICATION_ID}; PRAGMA auto_vacuum = INCREMENTAL; VACUUM`);
    }
    database.pragma('journal_mode = WAL');
    // A migration that rebuilds a table must not cascade into the rows that refer to it.
    database.pragma('foreign_keys = OFF');
    migrate(drizzle(database), MIGRATIONS);
  } finally {
    database.close();
  }
}

/**
 * Makes the database at `path` this process's own and brings it up to date, or refuses it with the cause.
 * Returns the function that gives it up.
 */
export function claimDatabase(path: string): () => void {
  assertWritable(path);
  assertOurs(path);
  let lock: Database.Database | undefined;
  try {
    lock = takeLock(path);
    if (existsSync(path)) assertSound(path);
    upgrade(path);
    return () => void lock?.close();
  } catch (error) {
    lock?.close();
    if (error instanceof OperatorError) throw error;
    if (/^SQLITE_(CORRUPT|NOTADB)/.test(codeOf(error))) throw corrupt(path, messageOf(error));
    const unbuilt = /bindings file|NODE_MODULE_VERSION/.test(messageOf(error));
    const rebuild = `the SQLite module is not built for this Node. Run "npm rebuild better-sqlite3" in ${INSTALL_ROOT}.`;
    throw refuse(path, unbuilt ? rebuild : messageOf(error));
  }
}

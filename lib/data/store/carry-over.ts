// What must survive a restore. Both files may be in any format, and the backup must keep its own, so this is plain SQL.
import Database from 'better-sqlite3';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { addressDigest } from './departures';
import { inspecting, tablesOf } from './inspect';
import { REQUEST_SCRUB } from './scrub';

interface Departure {
  digest: string;
  at: number;
  /** These two are from format 17 on. */
  by?: string;
  token_digest?: string | null;
}

interface Person {
  id: number;
  email: string;
  page: string;
  url: string | undefined;
  since: number;
}

interface Contents {
  lastIds: Map<string, number>;
  installation: string | undefined;
  people: Person[];
  /** Undefined for a format that does not record them. */
  departures: Departure[] | undefined;
}

function rowsOf<Row>(database: Database.Database, table: string, columns: string): Row[] | undefined {
  return tablesOf(database).includes(table)
    ? (database.prepare(`SELECT ${columns} FROM ${table}`).all() as Row[])
    : undefined;
}

function read(database: Database.Database): Contents {
  const sequences = rowsOf<{ name: string; seq: number }>(database, 'sqlite_sequence', 'name, seq') ?? [];
  return {
    lastIds: new Map(sequences.map(({ name, seq }) => [name, seq])),
    installation: rowsOf<{ value: string }>(database, 'salts', 'value')?.[0]?.value,
    people: (
      rowsOf<Omit<Person, 'page'> & Partial<Person>>(
        database,
        'subscribers',
        '*, coalesce(confirmed_at, asked_at) AS since',
      ) ?? []
    ).map(({ id, email, page = DEFAULT_PAGE, url, since }) => ({ id, email, page, url, since })),
    departures: rowsOf<Departure>(database, 'departures', '*'),
  };
}

/**
 * For a format that does not record departures: the backup's subscribers whose ids the replaced database has used, and
 * whom it no longer has.
 */
function inferDepartures(replaced: Contents, backup: Contents, now: number): Departure[] {
  if (replaced.installation !== backup.installation) return [];
  const present = new Set(replaced.people.map(({ email }) => email));
  return backup.people
    .filter(({ id, email }) => id <= (replaced.lastIds.get('subscribers') ?? 0) && !present.has(email))
    .map((person) => ({ digest: addressDigest(person), at: now }));
}

function removeDeparted(
  database: Database.Database,
  people: readonly Person[],
  departures: readonly Departure[],
): number {
  if (departures.length === 0) return 0;
  database.exec(
    'CREATE TABLE IF NOT EXISTS `departures` (`digest` text PRIMARY KEY NOT NULL, `at` integer NOT NULL)',
  );
  const hasFormat17 = tablesOf(database).includes('pending_scrub');
  const insert = database.prepare(
    `INSERT OR REPLACE INTO departures VALUES (:digest, :at${hasFormat17 ? ', :by, :token_digest' : ''})`,
  );
  for (const departure of departures) insert.run({ by: 'owner', token_digest: null, ...departure });
  if (hasFormat17) database.exec(REQUEST_SCRUB);
  const leftAt = new Map(departures.map(({ digest, at }) => [digest, at]));
  const gone = people.filter((person) => person.since <= (leftAt.get(addressDigest(person)) ?? -Infinity));
  for (const { id } of gone) database.prepare('DELETE FROM subscribers WHERE id = ?').run(id);
  return gone.length;
}

/**
 * Copies two things from the replaced database into the copy of a backup: who has unsubscribed since, and which ids are
 * used, so that a mailed link never opens another incident. Returns how many subscribers were removed, or null if the
 * replaced database was started from scratch and so cannot know. Throws if `replacedPath` cannot be read.
 */
export function carryOver(replacedPath: string, copyPath: string, now: number): number | null {
  const replaced = inspecting(replacedPath, read);
  const database = new Database(copyPath);
  try {
    database.exec('PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON');
    return database.transaction(() => {
      const backup = read(database);
      const tables = tablesOf(database);
      for (const [name, seq] of replaced.lastIds) {
        if (!tables.includes(name) || seq <= (backup.lastIds.get(name) ?? 0)) continue;
        database.prepare('DELETE FROM sqlite_sequence WHERE name = ?').run(name);
        database.prepare('INSERT INTO sqlite_sequence VALUES (?, ?)').run(name, seq);
      }
      const departures = replaced.departures ?? inferDepartures(replaced, backup, now);
      const departed = removeDeparted(database, backup.people, departures);
      const isOtherInstallation =
        backup.installation !== undefined && replaced.installation !== backup.installation;
      return isOtherInstallation ? null : departed;
    })();
  } finally {
    database.close();
  }
}

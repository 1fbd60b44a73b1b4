// A database in memory for a drill. It starts with what the real one knows of targets, maintenance and subscribers.
import Database from 'better-sqlite3';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import { migrate } from 'drizzle-orm/better-sqlite3/migrator';
import { NOTHING_ANNOUNCED } from '@/lib/base/core/alert';
import { NEW_TARGET } from '@/lib/base/core/state-machine';
import { MIGRATIONS_FOLDER } from './inspect';
import { Store } from './store';

type Row = Record<string, unknown>;

export interface Scratch {
  store: Store;
  /** Subscribers who get the same mail are copied as one. This has, by that one's id, how many they are. */
  headcounts: Map<number, number>;
}

/** SQLite takes the other columns from the row that has the lowest id. */
const ONE_OF_EACH_KIND = `SELECT min(id), count(*) AS headcount, * FROM subscribers
  WHERE confirmed_at IS NOT NULL AND suspended_at IS NULL AND coalesce(lapses_at, :now) >= :now
  GROUP BY page, kind = 'email', channel, access, login, target_keys`;

function insert(database: Database.Database, table: string, rows: Row[], overrides: Row = {}): void {
  const columns = (database.pragma(`table_info(${table})`) as { name: string }[]).map(({ name }) => name);
  const statement = database.prepare(`INSERT INTO ${table} VALUES (${columns.map(() => '?').join()})`);
  for (const row of rows) statement.run(columns.map((name) => ({ ...row, ...overrides })[name]));
}

function copy(
  source: Database.Database,
  scratch: Database.Database,
  now: number,
  isReplay: boolean,
): Scratch['headcounts'] {
  const all = (table: string): Row[] => source.prepare(`SELECT * FROM ${table}`).all() as Row[];
  const healthy = { state: JSON.stringify(NEW_TARGET), alert_state: JSON.stringify(NOTHING_ANNOUNCED) };
  insert(scratch, 'targets', all('targets'), {
    ...healthy,
    ...(isReplay && { paused_at: null, mute: null }),
  });
  // Past windows stand as they were, whatever their rule says today.
  insert(scratch, 'maintenance_windows', all('maintenance_windows'), isReplay ? { source: null } : {});
  if (isReplay) return new Map();
  for (const table of ['maintenance_plans', 'session_counters']) insert(scratch, table, all(table));
  const subscribers = source.prepare(ONE_OF_EACH_KIND).all({ now }) as (Row & {
    id: number;
    headcount: number;
  })[];
  insert(scratch, 'subscribers', subscribers, { lapses_at: null, language: null, confirmed_at: 0 });
  return new Map(subscribers.map(({ id, headcount }) => [id, headcount]));
}

/** Every target starts without an outage. A replay has no subscribers, and none of today's pauses and mutes. */
export function scratchOf(
  real: Store | undefined,
  now: number,
  { isReplay }: { isReplay: boolean },
): Scratch {
  const scratch = new Database(':memory:');
  const source = real && new Database(real.path, { readonly: true });
  try {
    scratch.pragma('foreign_keys = OFF');
    migrate(drizzle(scratch), { migrationsFolder: MIGRATIONS_FOLDER });
    const headcounts = source?.transaction(() => copy(source, scratch, now, isReplay))() ?? new Map();
    return { store: new Store(':memory:', { image: scratch.serialize() }), headcounts };
  } finally {
    source?.close();
    scratch.close();
  }
}

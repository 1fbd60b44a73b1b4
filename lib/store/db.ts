import type { Database } from 'better-sqlite3';
import { sql, type SQL, type SQLWrapper } from 'drizzle-orm';
import type { BetterSQLite3Database } from 'drizzle-orm/better-sqlite3';

export type Db = BetterSQLite3Database & { $client: Database };

/** A named parameter of a prepared statement, usable wherever SQL is. */
export function parameter(name: string): SQL {
  return sql`${sql.placeholder(name)}`;
}

/** A list for `IN`, as one parameter: SQLite limits their number. */
export function among(values: readonly (string | number)[]): SQL {
  return sql`(SELECT value FROM json_each(${JSON.stringify(values)}))`;
}

/** The start of the step that a time falls into. */
export function bucketOf(at: SQLWrapper, stepMs: number): SQL<number> {
  return sql<number>`${at} - ${at} % ${stepMs}`;
}

export function sizeOf(database: Database): number {
  return Number(
    database.prepare('SELECT page_count * page_size FROM pragma_page_count, pragma_page_size').pluck().get(),
  );
}

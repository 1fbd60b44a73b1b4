import type { Database, Statement } from 'better-sqlite3';
import { getTableColumns, getTableName, sql, type SQL } from 'drizzle-orm';
import type { BetterSQLite3Database } from 'drizzle-orm/better-sqlite3';
import type { SQLiteColumn, SQLiteTable } from 'drizzle-orm/sqlite-core';

/** Reasons and addresses are for admins, so our files are not for other users of the machine. */
export const DATABASE_MODE = 0o640;

export type Db = BetterSQLite3Database & { $client: Database };

/** A named parameter of a prepared statement, usable wherever SQL is. */
export function parameter(name: string): SQL {
  return sql`${sql.placeholder(name)}`;
}

/** A list for `IN`, as one parameter: SQLite limits their number. */
export function among(values: readonly (string | number)[]): SQL {
  return sql`(SELECT value FROM json_each(${JSON.stringify(values)}))`;
}

/** For the clauses of a `RowReader`. The parameter is a list, as JSON. */
export const IN_LIST = 'IN (SELECT value FROM json_each(?))';

/** Gives the prepared statement for a text of SQL, and prepares each only once. */
export function statementCache(
  db: Db,
  prepare = (text: string): Statement => db.$client.prepare(text),
): (text: string) => Statement {
  const statements = new Map<string, Statement>();
  return (text) => {
    let statement = statements.get(text);
    if (!statement) statements.set(text, (statement = prepare(text)));
    return statement;
  };
}

/** Takes what follows `SELECT … FROM table`, and its parameters. */
export type RowReader<Table extends SQLiteTable> = (
  clauses: string,
  ...parameters: unknown[]
) => Table['$inferSelect'][];

/**
 * For the queries behind every render and every result. Building a query and mapping its rows takes drizzle several
 * times as long as SQLite takes to run it.
 */
export function rowReader<Table extends SQLiteTable>(db: Db, table: Table): RowReader<Table> {
  const columns = Object.entries(getTableColumns(table));
  const select = `SELECT ${columns.map(([, { name }]) => `"${name}"`).join()} FROM ${getTableName(table)}`;
  const statement = statementCache(db, (clauses) => db.$client.prepare(`${select} ${clauses}`).raw());
  const nulls = Object.fromEntries(columns.map(([key]) => [key, null]));
  return (clauses, ...parameters) => {
    return (statement(clauses).all(...parameters) as unknown[][]).map((values) => {
      const row: Record<string, unknown> = { ...nulls };
      columns.forEach(([key, column], index) => {
        if (values[index] !== null) row[key] = column.mapFromDriverValue(values[index]);
      });
      return row;
    });
  };
}

/** As `rowReader`, for a statement that gives no rows. */
export function statementRunner(db: Db): (text: string, ...parameters: unknown[]) => void {
  const statement = statementCache(db);
  return (text, ...parameters) => void statement(text).run(...parameters);
}

/** As `rowReader`, for changing the row with an id. A field that is undefined stays as it is. */
export function rowUpdater<Table extends SQLiteTable>(
  db: Db,
  table: Table,
  idColumn: SQLiteColumn,
): (id: number, changes: Partial<Table['$inferSelect']>) => void {
  const columns = Object.entries(getTableColumns(table));
  const run = statementRunner(db);
  return (id, changes: Record<string, unknown>) => {
    const changed = columns.filter(([key]) => changes[key] !== undefined);
    run(
      `UPDATE ${getTableName(table)} SET ${changed.map(([, { name }]) => `"${name}" = ?`).join()} WHERE "${idColumn.name}" = ?`,
      ...changed.map(([key, column]) =>
        changes[key] === null ? null : column.mapToDriverValue(changes[key]),
      ),
      id,
    );
  };
}

/** The database's size in bytes, without its free pages, which include the reserve. */
export function sizeOf(database: Database): number {
  const query = `SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, pragma_page_size`;
  return Number(database.prepare(query).pluck().get());
}

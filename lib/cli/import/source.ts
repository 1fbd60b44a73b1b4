import {
  accessSync,
  chmodSync,
  constants,
  copyFileSync,
  existsSync,
  realpathSync,
  rmSync,
  statSync,
} from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { codeOf, describeFileError, messageOf, OperatorError } from '@/lib/base/core/errors';
import { refusal } from './yaml-file';

const PARTS = ['', '-wal', '-journal'];
const COPY_ATTEMPTS = 5;

export type SourceRow = Partial<Record<string, string | number | null>>;

/** Copies the database with its WAL or journal. Tries again if the other program wrote to it during the copy. */
function copyConsistently(path: string, copy: string): void {
  const stamp = (): string =>
    PARTS.map((part) => statSync(path + part, { throwIfNoEntry: false }))
      .map((stats) => `${stats?.size} ${stats?.mtimeMs}`)
      .join();
  for (let attempt = 0; attempt < COPY_ATTEMPTS; attempt++) {
    const before = stamp();
    for (const part of PARTS) {
      rmSync(copy + part, { force: true });
      if (!existsSync(path + part)) continue;
      copyFileSync(path + part, copy + part, constants.COPYFILE_FICLONE);
      chmodSync(copy + part, 0o600);
    }
    if (stamp() === before) return;
  }
  throw new Error('it keeps changing. Stop the program that writes to it');
}

/** Another tool's database. We read a copy, since even a reader leaves files beside a database in WAL mode. */
export class SourceDatabase {
  private readonly database: Database.Database;

  constructor(
    private readonly path: string,
    scratchFolder: string,
  ) {
    const copy = join(scratchFolder, 'source.db');
    try {
      accessSync(path, constants.R_OK);
      if (!statSync(path).isFile()) throw new Error('it is not a file');
      copyConsistently(realpathSync(path), copy);
    } catch (error) {
      throw this.refusal(describeFileError(error));
    }
    this.database = new Database(copy);
    const [{ quick_check: finding } = {}] = this.rows('PRAGMA quick_check(1)');
    if (finding !== 'ok') throw this.refusal(`it is damaged (${String(finding).split('\n').at(-1)})`);
  }

  refusal(cause: string): OperatorError {
    return refusal(this.path, cause);
  }

  rows(query: string, ...values: unknown[]): SourceRow[] {
    try {
      return this.database.prepare(query).all(...values) as SourceRow[];
    } catch (error) {
      if (codeOf(error) === 'SQLITE_NOTADB') throw this.refusal('it is not a SQLite database');
      throw this.refusal(`it is damaged (${messageOf(error)})`);
    }
  }

  has(table: string, ...columns: string[]): boolean {
    const names = this.rows('SELECT name FROM pragma_table_info(?)', table).map(({ name }) => name);
    return names.length > 0 && columns.every((column) => names.includes(column));
  }

  /** Every row of a table, and none if this version of the tool lacks it. */
  table(name: string): SourceRow[] {
    return this.has(name) ? this.rows(`SELECT * FROM "${name}" ORDER BY rowid`) : [];
  }

  assertFrom(tool: string, tables: Record<string, string[]>): void {
    for (const [table, columns] of Object.entries(tables)) {
      if (this.has(table, ...columns)) continue;
      const other = this.has('heartbeat') ? 'kuma' : this.has('checks', 'checked_at') ? 'statuspage' : null;
      const hint = other && !this.has(table) ? `. Try "statuspage import ${other}"` : '';
      throw this.refusal(
        `it is not a database of ${tool}, which has a table ${table}(${columns.join(', ')})${hint}`,
      );
    }
  }

  close(): void {
    this.database.close();
  }
}

/** A column's text, with NULL as empty. */
export function textOf(value: SourceRow[string]): string {
  return String(value ?? '');
}

// A stand-in for a database that cannot be written: a copy of the rows that recording and alerting need. The worker
// continues in the copy with the same code and the same ids, and the rows are written back later. The copy is a file of
// its own, so that it survives a kill. It is in memory only if no file can be written.
import { accessSync, closeSync, existsSync, openSync, renameSync, rmSync } from 'node:fs';
import Database from 'better-sqlite3';
import { DAY_MS, HOUR_MS } from '@/lib/base/core/duration';
import { codeOf } from '@/lib/base/core/errors';
import { DATABASE_MODE } from './db';

export const STAND_IN_SUFFIX = '.unsaved';
const MAX_BYTES = 256 * 2 ** 20;
/** The limit on blocks of single results. Uptime and the hourly latency do not depend on those blocks. */
export const MAX_UNSAVED_BLOCKS = 20_000;

const UNSETTLED = `target_key IN (SELECT key FROM targets WHERE state ->> 'outage' IS NOT NULL OR alert_state LIKE '%"flapping"%')`;
const OF_ANY_TARGET = 'target_key IN (SELECT key FROM targets)';

/** The hours that a new result, or the closing of an open block, may add to. */
function growingHours(table: string, now: number): string {
  return `(target_key, at) IN (
    SELECT key, at FROM targets LEFT JOIN open_blocks ON open_blocks.target_key = key CROSS JOIN disk.${table} AS hours
    WHERE hours.target_key = key AND at >= min(coalesce(first_at, ${now}), ${now}) - ${3 * HOUR_MS})`;
}

/**
 * The tables that the worker writes or reads, each with a condition for the rows that it needs. A condition may use the
 * tables above it.
 */
function rowsToCopy(now: number): Record<string, string> {
  // Past the longest join and relapse windows.
  const recently = now - 2 * DAY_MS;
  return {
    ...{
      targets: '1',
      former_ids: '1',
      absences: '1',
      channels: '1',
      locations: '1',
      waits: '1',
      pings: '1',
    },
    ...{ inbound_senders: '1', inbound_targets: '1', inbound_alerts: '1' },
    ...{ clock: '1', session_counters: '1', salts: '1' },
    ...{ maintenance_plans: '1', maintenance_windows: '1', open_blocks: '1', result_blocks: '0' },
    latency_hours: growingHours('latency_hours', now),
    location_hours: growingHours('location_hours', now),
    value_hours: growingHours('value_hours', now),
    spans: `(${OF_ANY_TARGET} AND ended_at > ${recently}) OR ${UNSETTLED}`,
    incidents: `coalesce(resolved_at, ${now}) > ${recently} OR id IN (SELECT incident_id FROM disk.outages WHERE coalesce(ended_at, ${now}) > ${recently})`,
    incident_targets: 'incident_id IN (SELECT id FROM incidents)',
    incident_updates: 'incident_id IN (SELECT id FROM incidents)',
    impacts: 'incident_id IN (SELECT id FROM incidents)',
    // Only the newest row, so that a new row gets an id that is free.
    corrections: 'id = (SELECT max(id) FROM disk.corrections)',
    reviews: `due_at IS NOT NULL OR topic IN (SELECT 'incident:' || id FROM incidents)`,
    outages: `coalesce(ended_at, ${now}) > ${recently} OR incident_id IN (SELECT id FROM incidents) OR ${UNSETTLED}`,
    // Old NOTICEs are copied, since the row is what keeps a NOTICE from being sent again.
    alerts: `created_at > ${recently} OR ${UNSETTLED} OR id IN (SELECT alert_id FROM disk.deliveries WHERE state = 'pending')
      OR NOT (key LIKE 'down:%' OR key LIKE 'ended:%' OR key LIKE 'reminder:%' OR key LIKE 'worsened:%')`,
    deliveries: 'alert_id IN (SELECT id FROM alerts)',
    affected: 'alert_id IN (SELECT id FROM alerts)',
  };
}

function column(database: Database.Database, query: string): string[] {
  return database.prepare(query).pluck().all() as string[];
}

function primaryKeyOf(database: Database.Database, table: string): string {
  const query = `SELECT '"' || name || '"' FROM pragma_table_info('${table}', 'main') WHERE pk > 0`;
  return column(database, query).join();
}

/** Read from the stand-in itself, since an older release may have made it. */
function copiedTables(database: Database.Database): string[] {
  return column(database, `SELECT substr(name, 8) FROM main.sqlite_schema WHERE name GLOB 'copied_*'`);
}

/** The database at `path` is opened anew each time, since SQLite remembers that a connection was read-only. */
function withDisk<Value>(database: Database.Database, path: string, work: () => Value): Value {
  // Attaching a file that is gone would make an empty one.
  accessSync(path);
  database.prepare('ATTACH ? AS disk').run(path);
  try {
    // With foreign keys on, replacing a row would delete the rows that refer to it.
    database.pragma('foreign_keys = OFF');
    return database.transaction(work)();
  } finally {
    database.exec('PRAGMA foreign_keys = ON; DETACH disk');
  }
}

function open(source: string | Buffer): Database.Database {
  return new Database(source, { timeout: 50 }).exec(
    `PRAGMA temp_store = MEMORY; PRAGMA max_page_count = ${MAX_BYTES / 4096}`,
  );
}

function copyRows(database: Database.Database, now: number): void {
  const schema = `SELECT sql FROM disk.sqlite_schema WHERE type IN ('table', 'index') AND name NOT LIKE 'sqlite%' ORDER BY type DESC`;
  for (const statement of column(database, schema)) database.exec(statement);
  database.exec('INSERT INTO main.sqlite_sequence SELECT * FROM disk.sqlite_sequence');
  for (const [table, rows] of Object.entries(rowsToCopy(now)))
    database.exec(`
      INSERT INTO main.${table} SELECT * FROM disk.${table} WHERE ${rows};
      CREATE TABLE copied_${table} AS SELECT ${primaryKeyOf(database, table)} FROM main.${table}`);
}

function copyInto(file: string, path: string, now: number): Database.Database {
  const database = open(file);
  try {
    withDisk(database, path, () => copyRows(database, now));
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}

/** Compares the random salts, which differ for each installation. */
function isCopyOf(database: Database.Database, path: string): boolean {
  const foreignSalts = 'SELECT value FROM main.salts EXCEPT SELECT value FROM disk.salts';
  return withDisk(database, path, () => column(database, foreignSalts).length === 0);
}

export class StandIn {
  private constructor(
    private readonly path: string,
    public database: Database.Database,
  ) {}

  /** Throws if the database at `path` cannot even be read. */
  static copy(path: string, now: number): StandIn {
    try {
      closeSync(openSync(path + STAND_IN_SUFFIX, 'w', DATABASE_MODE));
      return new StandIn(path, copyInto(path + STAND_IN_SUFFIX, path, now));
    } catch {
      return new StandIn(path, copyInto(':memory:', path, now));
    }
  }

  /** The stand-in that an earlier worker could not write back, if there is one. */
  static leftFor(path: string): StandIn | undefined {
    const file = path + STAND_IN_SUFFIX;
    if (!existsSync(file)) return undefined;
    let database: Database.Database | undefined;
    let isEmpty = false;
    try {
      database = open(file);
      isEmpty = column(database, 'SELECT name FROM sqlite_schema').length === 0;
      if (!isEmpty && isCopyOf(database, path)) return new StandIn(path, database);
    } catch (error) {
      // A damaged stand-in must not keep us from starting.
      if (!/^SQLITE_(CORRUPT|NOTADB)/.test(codeOf(error))) throw error;
    }
    database?.close();
    if (isEmpty) rmSync(file);
    else renameSync(file, `${file}-unusable`);
    return undefined;
  }

  get isInMemory(): boolean {
    return this.database.memory;
  }

  /** For when the stand-in's own file cannot be written either. The file stays, with what it has so far. */
  moveToMemory(): void {
    const onFile = this.database;
    this.database = open(onFile.serialize());
    onFile.close();
  }

  /**
   * Writes the rows back in one transaction. On success the stand-in's file is deleted, and the caller must close
   * `database`.
   */
  writeBack(): void {
    const { database, path } = this;
    withDisk(database, path, () => {
      for (const table of copiedTables(database)) {
        const key = primaryKeyOf(database, table);
        database.exec(`
          DELETE FROM disk.${table} WHERE (${key}) IN (SELECT * FROM copied_${table} EXCEPT SELECT ${key} FROM main.${table});
          INSERT OR REPLACE INTO disk.${table} SELECT * FROM main.${table}`);
      }
    });
    rmSync(path + STAND_IN_SUFFIX, { force: true });
  }

  /** Deletes the oldest blocks of results above `MAX_UNSAVED_BLOCKS`. */
  trim(): void {
    this.database.exec(
      `DELETE FROM result_blocks WHERE last_at < (
        SELECT last_at FROM result_blocks ORDER BY last_at DESC LIMIT 1 OFFSET ${MAX_UNSAVED_BLOCKS - 1})`,
    );
  }
}

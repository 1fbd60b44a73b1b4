// A stand-in for a database that cannot be written: a copy, in memory, of the rows that recording and alerting need.
// The worker goes on in it with the same code and the same ids, and its rows are written back later.
import { accessSync } from 'node:fs';
import Database from 'better-sqlite3';
import { DAY_MS, HOUR_MS } from '@/lib/core/duration';

const MAX_BYTES = 256 * 2 ** 20;
/** Of single results. Uptime and the hourly latency do not depend on them. */
export const MAX_UNSAVED_BLOCKS = 20_000;

const UNSETTLED = `target_key IN (SELECT key FROM targets WHERE state ->> 'confirmed' = 'down' OR alert_state LIKE '%"flapping"%')`;
const OF_ANY_TARGET = 'target_key IN (SELECT key FROM targets)';

/** The hours that a new result, or the closing of an open block, may add to. */
function growingHours(table: string, now: number): string {
  return `(target_key, at) IN (
    SELECT key, at FROM targets LEFT JOIN open_blocks ON open_blocks.target_key = key CROSS JOIN disk.${table} AS hours
    WHERE hours.target_key = key AND at >= min(coalesce(first_at, ${now}), ${now}) - ${3 * HOUR_MS})`;
}

/** The tables that the worker writes or decides by, each with the rows that it needs. Each may use those above it. */
function rowsToCopy(now: number): Record<string, string> {
  // Past the longest join and relapse windows.
  const recently = now - 2 * DAY_MS;
  return {
    ...{ targets: '1', former_ids: '1', channels: '1', locations: '1', waits: '1', pings: '1' },
    ...{ maintenance_plans: '1', maintenance_windows: '1', open_blocks: '1', result_blocks: '0' },
    latency_hours: growingHours('latency_hours', now),
    location_hours: growingHours('location_hours', now),
    spans: `(${OF_ANY_TARGET} AND ended_at > ${recently}) OR ${UNSETTLED}`,
    incidents: `coalesce(resolved_at, ${now}) > ${recently} OR id IN (SELECT incident_id FROM disk.outages WHERE coalesce(ended_at, ${now}) > ${recently})`,
    incident_targets: 'incident_id IN (SELECT id FROM incidents)',
    incident_updates: 'incident_id IN (SELECT id FROM incidents)',
    impacts: 'incident_id IN (SELECT id FROM incidents)',
    // Its newest row, so that a new one gets an id that is free.
    corrections: 'id = (SELECT max(id) FROM disk.corrections)',
    reviews: `due_at IS NOT NULL OR topic IN (SELECT 'incident:' || id FROM incidents)`,
    outages: `coalesce(ended_at, ${now}) > ${recently} OR incident_id IN (SELECT id FROM incidents) OR ${UNSETTLED}`,
    // An old NOTICE is what keeps it from being sent again.
    alerts: `created_at > ${recently} OR ${UNSETTLED} OR id IN (SELECT alert_id FROM disk.deliveries WHERE state = 'pending')
      OR NOT (key LIKE 'down:%' OR key LIKE 'ended:%' OR key LIKE 'reminder:%')`,
    deliveries: 'alert_id IN (SELECT id FROM alerts)',
    affected: 'alert_id IN (SELECT id FROM alerts)',
  };
}

export class MemoryCopy {
  readonly database = new Database(':memory:');
  /** The columns of each copied table's primary key. */
  private readonly keys = new Map<string, string>();

  /** It throws if the file cannot be read either. */
  constructor(
    private readonly path: string,
    now: number,
  ) {
    const { database } = this;
    database.exec(
      `PRAGMA temp_store = MEMORY; PRAGMA busy_timeout = 50; PRAGMA max_page_count = ${MAX_BYTES / 4096}`,
    );
    try {
      this.withDisk(() => this.copy(now));
    } catch (error) {
      database.close();
      throw error;
    }
  }

  /** All or nothing. It opens the file anew, since SQLite remembers that a connection was read-only. */
  writeBack(): void {
    this.withDisk(() => {
      for (const [table, key] of this.keys)
        this.database.exec(`
          DELETE FROM disk.${table} WHERE (${key}) IN (SELECT * FROM temp.copied_${table} EXCEPT SELECT ${key} FROM main.${table});
          INSERT OR REPLACE INTO disk.${table} SELECT * FROM main.${table}`);
    });
  }

  /** Deletes the oldest single results that are too many. */
  trim(): void {
    this.database.exec(
      `DELETE FROM result_blocks WHERE last_at < (
        SELECT last_at FROM result_blocks ORDER BY last_at DESC LIMIT 1 OFFSET ${MAX_UNSAVED_BLOCKS - 1})`,
    );
  }

  private copy(now: number): void {
    const { database } = this;
    const column = (query: string): string[] => database.prepare(query).pluck().all() as string[];
    for (const statement of column(
      `SELECT sql FROM disk.sqlite_schema WHERE type IN ('table', 'index') AND name NOT LIKE 'sqlite%' ORDER BY type DESC`,
    ))
      database.exec(statement);
    database.exec('INSERT INTO main.sqlite_sequence SELECT * FROM disk.sqlite_sequence');
    for (const [table, rows] of Object.entries(rowsToCopy(now))) {
      const key = column(`SELECT '"' || name || '"' FROM pragma_table_info('${table}') WHERE pk > 0`).join();
      this.keys.set(table, key);
      database.exec(`
        INSERT INTO main.${table} SELECT * FROM disk.${table} WHERE ${rows};
        CREATE TEMP TABLE copied_${table} AS SELECT ${key} FROM main.${table}`);
    }
  }

  /** Without foreign keys, or replacing a row would delete those that refer to it. */
  private withDisk(work: () => void): void {
    const { database } = this;
    // Attaching a file that is gone would make an empty one.
    accessSync(this.path);
    database.prepare('ATTACH ? AS disk').run(this.path);
    try {
      database.pragma('foreign_keys = OFF');
      database.transaction(work)();
    } finally {
      database.exec('PRAGMA foreign_keys = ON; DETACH disk');
    }
  }
}

// The part of migration 0008 that SQL cannot do. The migration renames the table with a row for each result, and this
// code moves its rows into blocks. Each batch is a transaction, so after a kill the next start continues from there.
import type { Database } from 'better-sqlite3';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import { CHECK_STATUSES } from '@/lib/base/core/types';
import { hasUnpackedResults } from './inspect';
import { MAX_BLOCK_RESULTS, type SingleResult } from './result-block';
import { ResultQueries } from './results';
import { RollupQueries } from './rollups';

const BATCH_ROWS = 250 * MAX_BLOCK_RESULTS;

type Row = [
  at: number,
  status: number,
  latencyMs: number,
  reason: string | null,
  detail: string | null,
  value: number | null,
  latencies: string | null,
];

function fromRow([at, status, latencyMs, reason, detail, value, latencies]: Row): SingleResult {
  return {
    at: Math.round(at),
    latencyMs: Math.max(0, Math.round(latencyMs)),
    status: CHECK_STATUSES[status] ?? 'unknown',
    reason,
    detail,
    value,
    latencies: latencies === null ? null : (JSON.parse(latencies) as SingleResult['latencies']),
    isPolled: true,
  };
}

/** `progress` is called before each batch, and once at the end. */
export function packResults(database: Database, progress: (done: number, total: number) => void): void {
  if (!hasUnpackedResults(database)) return;
  const db = drizzle(database);
  const results = new ResultQueries(db, new RollupQueries(db));
  const firstKey = database.prepare('SELECT min(target_key) FROM unpacked_results').pluck();
  const select = database.prepare(`SELECT at, status, latency_ms, reason, detail, value, latencies
    FROM unpacked_results WHERE target_key = ? ORDER BY at LIMIT ${BATCH_ROWS}`);
  const remove = database.prepare('DELETE FROM unpacked_results WHERE target_key = ? AND at <= ?');
  // These results are in the rollups already.
  const packBatch = database.transaction((key: number): number => {
    const rows = select.raw().all(key) as Row[];
    results.addClosed(key, rows.map(fromRow));
    return remove.run(key, rows.at(-1)?.[0]).changes;
  });

  const total = database.prepare('SELECT count(*) FROM unpacked_results').pluck().get() as number;
  for (let done = 0; done < total; done += packBatch.immediate(firstKey.get() as number))
    progress(done, total);
  database.exec('DROP TABLE unpacked_results');
  if (total > 0) progress(total, total);
}

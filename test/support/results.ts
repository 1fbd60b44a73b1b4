// Single results, read from a database file by tests that look past the API.
import Database from 'better-sqlite3';
import { decodeBlock } from '@/lib/data/store/result-block';

/** Of all targets, in no order. */
export function resultsIn(database) {
  return database
    .prepare(
      'SELECT target_key, bytes FROM result_blocks UNION ALL SELECT target_key, bytes FROM open_blocks',
    )
    .all()
    .flatMap(({ target_key, bytes }) => decodeBlock(bytes).map((result) => ({ key: target_key, ...result })));
}

export function resultsAt(path) {
  const database = new Database(path, { readonly: true });
  try {
    return resultsIn(database);
  } finally {
    database.close();
  }
}

/** Adds failures with long reasons to the first target of a database in format 2, one for each millisecond from `from`. */
export function addOldResults(path, count, from = 0) {
  new Database(path)
    .exec(
      `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})
      INSERT INTO results (target_key, at, status, latency_ms, reason) SELECT 1, ${from} + i, 2, i % 997, hex(randomblob(100)) FROM n`,
    )
    .close();
}

// A database that has been in use for a while.
import Database from 'better-sqlite3';
import { DAY_MS, MINUTE_MS } from '@/lib/base/core/duration';
import type { Period } from '@/lib/base/core/types';
import type { Target } from '@/lib/data/config/config';
import { loadConfig } from '@/lib/data/config/load';
import { claimDatabase } from '@/lib/data/store/prepare';
import { toSingleResult } from '@/lib/data/store/results';
import { Store } from '@/lib/data/store/store';
import { identityOf } from '@/lib/threads/worker/history-matching';

const RESULTS_FOR_MS = 7 * DAY_MS;
/** Of those, for a bench that checks more often than anyone does for a week. */
const MIN_INTERVAL_MS = 10_000;

/** A public target has an outage of up to 40 minutes, with its incident, once in `everyMs`. */
function addUptime(
  store: Store,
  target: Target,
  index: number,
  { from: since, to: now }: Period,
  everyMs: number,
): void {
  let from = since;
  const { key } = store.targets.add(identityOf(target), from);
  const first = target.public ? from + Math.round(((index * 0.618 + 0.1) % 1) * everyMs) : now;
  for (let startedAt = first; startedAt < now - DAY_MS / 4; startedAt += everyMs) {
    const endedAt = startedAt + (1 + ((index + startedAt) % 40)) * MINUTE_MS;
    store.spans.add(key, { state: 'up', from, to: startedAt });
    store.spans.add(key, { state: 'down', from: startedAt, to: endedAt });
    const incidentId = store.incidents.open({ origin: 'automatic', startedAt, resolvedAt: endedAt });
    store.incidents.addTarget(incidentId, key);
    store.outages.change(store.outages.open(key, startedAt, 'It refused.').id, {
      endedAt,
      endedBy: 'recovery',
      incidentId,
    });
    from = endedAt;
  }
  store.spans.add(key, { state: 'up', from, to: now });
}

function addResults(store: Store, key: number, intervalMs: number, now: number): void {
  for (let due = now - RESULTS_FOR_MS; due < now - intervalMs; due += intervalMs) {
    const at = due + 3 * Math.random();
    const latencyMs = 80 + 20 * Math.random() + 200 * Math.random() ** 20;
    store.results.add(key, toSingleResult({ at, latencyMs, status: 'up', reason: null, detail: null }));
  }
}

/** Storing a billion results one by one would take hours. */
function copyResultsOfFirstTarget(path: string): void {
  const database = new Database(path).exec('PRAGMA journal_mode = DELETE; PRAGMA foreign_keys = OFF');
  for (const [table, columns] of Object.entries({
    open_blocks: 'first_at, bytes',
    result_blocks: 'last_at, bytes',
    latency_hours: 'at, count, sum_ms, min_ms, max_ms, sketch',
  }))
    database.exec(`
      CREATE TEMP TABLE first AS SELECT ${columns} FROM ${table};
      INSERT INTO ${table} (target_key, ${columns})
      SELECT key, first.* FROM targets NOT INDEXED CROSS JOIN first WHERE key > 1;
      DROP TABLE first`);
  database.exec('PRAGMA journal_mode = WAL').close();
}

/** Gives each target `days` of uptime, and a week of single results at the scheduler's interval. */
export function seed(file: string, days: number, outageEveryDays = 30): void {
  const { storage, scheduler, targets } = loadConfig(file);
  const release = claimDatabase(storage.sqlite_path);
  const store = new Store(storage.sqlite_path);
  const now = Date.now();
  store.write(() => {
    targets.forEach((target, index) =>
      addUptime(store, target, index, { from: now - days * DAY_MS, to: now }, outageEveryDays * DAY_MS),
    );
    addResults(store, 1, Math.max(scheduler.interval_ms, MIN_INTERVAL_MS), now);
  });
  store.close();
  copyResultsOfFirstTarget(storage.sqlite_path);
  release();
}

import Database from 'better-sqlite3';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import { IncidentQueries } from './incidents';
import { OutageQueries } from './outages';
import { OutboxQueries } from './outbox';
import { PurgeQueries } from './purge';
import { ResultQueries } from './results';
import { SpanQueries } from './spans';
import { TargetQueries } from './targets';

/** Short, because waiting blocks the thread. A write that finds the database locked is tried again later. */
const BUSY_TIMEOUT_MS = 50;
const WAL_LIMIT_BYTES = 8 * 2 ** 20;
const CACHE_KIB = 4096;

/** One connection to a database that `claimDatabase` has prepared. */
export class Store {
  readonly targets: TargetQueries;
  readonly spans: SpanQueries;
  readonly results: ResultQueries;
  readonly outages: OutageQueries;
  readonly incidents: IncidentQueries;
  readonly outbox: OutboxQueries;
  readonly purge: PurgeQueries;
  private readonly database: Database.Database;

  constructor(path: string) {
    this.database = new Database(path, { fileMustExist: true, timeout: BUSY_TIMEOUT_MS });
    this.database.exec(`
      PRAGMA foreign_keys = ON;
      PRAGMA synchronous = NORMAL;
      PRAGMA cache_size = -${CACHE_KIB};
      PRAGMA journal_size_limit = ${WAL_LIMIT_BYTES}`);
    const db = drizzle(this.database);
    this.targets = new TargetQueries(db);
    this.spans = new SpanQueries(db);
    this.results = new ResultQueries(db);
    this.outages = new OutageQueries(db);
    this.incidents = new IncidentQueries(db);
    this.outbox = new OutboxQueries(db);
    this.purge = new PurgeQueries(db);
  }

  /** All or nothing. */
  write<Value>(work: () => Value): Value {
    return this.database.transaction(work).immediate();
  }

  /** Every query in `work` sees the same moment. */
  read<Value>(work: () => Value): Value {
    return this.database.transaction(work).deferred();
  }

  close(): void {
    this.database.close();
  }
}

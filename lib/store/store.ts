import Database from 'better-sqlite3';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import { ChannelQueries } from './channels';
import { sizeOf } from './db';
import { IncidentQueries } from './incidents';
import { formatOf, inspecting, refuse } from './inspect';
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
  readonly channels: ChannelQueries;
  readonly purge: PurgeQueries;
  private readonly database: Database.Database;

  constructor(path: string, { readonly = false } = {}) {
    this.database = new Database(path, { readonly, fileMustExist: true, timeout: BUSY_TIMEOUT_MS });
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
    this.channels = new ChannelQueries(db);
    this.purge = new PurgeQueries(db);
  }

  /** For a command beside the service, which may or may not be running. */
  static forReading(path: string): Store {
    return inspecting(path, (database) => {
      if (formatOf(database).behind === 0) return new Store(path, { readonly: true });
      throw refuse(
        path,
        'it is in the format of an older release. Start the service once, which upgrades it.',
      );
    });
  }

  /** All or nothing. */
  write<Value>(work: () => Value): Value {
    return this.database.transaction(work).immediate();
  }

  /** Every query in `work` sees the same moment. */
  read<Value>(work: () => Value): Value {
    return this.database.transaction(work).deferred();
  }

  sizeBytes(): number {
    return sizeOf(this.database);
  }

  close(): void {
    this.database.close();
  }
}

import { setTimeout as pause } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import { codeOf, isStorageError, storageFailed } from '@/lib/core/errors';
import { AdminQueries } from './admin';
import { BacklogQueries } from './backlog';
import { ChannelQueries } from './channels';
import { CheckinQueries } from './checkins';
import { CorrectionQueries } from './corrections';
import { sizeOf } from './db';
import { DeliveryQueries } from './deliveries';
import { IncidentQueries } from './incidents';
import { formatOf, hasUnpackedResults, inspecting, refuse } from './inspect';
import { LocationQueries } from './locations';
import { MailingQueries } from './mailings';
import { MaintenanceQueries } from './maintenance';
import { MemoryCopy } from './memory';
import { OutageQueries } from './outages';
import { OutboxQueries } from './outbox';
import { OverlayQueries } from './overlays';
import { PositionQueries } from './positions';
import { PurgeQueries } from './purge';
import { ResultQueries } from './results';
import { ReviewQueries } from './reviews';
import { RollupQueries } from './rollups';
import { SpanQueries } from './spans';
import { SubscriberQueries } from './subscribers';
import { TargetQueries } from './targets';
import { UpdateQueries } from './updates';
import { UpgradeQueries } from './upgrades';

/** Short, because waiting blocks the thread. A write that finds the database locked is tried again later. */
const BUSY_TIMEOUT_MS = 50;
/** For the thread that serves, which tries without waiting: five seconds in all. */
const RETRIES = { count: 250, pauseMs: 20 };
const WAL_LIMIT_BYTES = 8 * 2 ** 20;
/** Small, since the system caches the file too. */
const CACHE_KIB = 2048;

function open(path: string, readonly: boolean): Database.Database {
  return new Database(path, { readonly, fileMustExist: true, timeout: BUSY_TIMEOUT_MS }).exec(`
    PRAGMA foreign_keys = ON;
    PRAGMA synchronous = NORMAL;
    PRAGMA cache_size = -${CACHE_KIB};
    PRAGMA journal_size_limit = ${WAL_LIMIT_BYTES}`);
}

/** One connection to a database that `claimDatabase` has prepared. */
export class Store {
  targets!: TargetQueries;
  spans!: SpanQueries;
  results!: ResultQueries;
  rollups!: RollupQueries;
  checkins!: CheckinQueries;
  locations!: LocationQueries;
  outages!: OutageQueries;
  incidents!: IncidentQueries;
  outbox!: OutboxQueries;
  backlog!: BacklogQueries;
  channels!: ChannelQueries;
  updates!: UpdateQueries;
  maintenance!: MaintenanceQueries;
  overlays!: OverlayQueries;
  subscribers!: SubscriberQueries;
  mailings!: MailingQueries;
  positions!: PositionQueries;
  reviews!: ReviewQueries;
  deliveries!: DeliveryQueries;
  corrections!: CorrectionQueries;
  upgrades!: UpgradeQueries;
  admin!: AdminQueries;
  purge!: PurgeQueries;
  /** For the thread that serves: why the worker is in memory, if it is. A write made meanwhile could be overwritten. */
  whyHeld: () => string | undefined = () => undefined;
  private database!: Database.Database;
  private memory: MemoryCopy | undefined;
  /** The connection to the file, while it is not in use. */
  private file: Database.Database | undefined;

  constructor(
    readonly path: string,
    { readonly = false } = {},
  ) {
    this.connect(open(path, readonly));
  }

  /** While it is, it has only what recording and alerting need. */
  get isInMemory(): boolean {
    return this.memory !== undefined;
  }

  /** For a command beside the service, which may or may not be running. */
  static beside(path: string, { readonly }: { readonly: boolean }): Store {
    return inspecting(path, (database) => {
      if (formatOf(database).behind === 0 && !hasUnpackedResults(database))
        return new Store(path, { readonly });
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

  /** As `write`, for the thread that serves: it never blocks on a lock, and refuses with a 503 if it cannot write. */
  async writeWhenUnlocked<Value>(work: () => Value): Promise<Value> {
    for (let tries = 1; ; tries++) {
      const cause = this.whyHeld();
      if (cause !== undefined && tries === RETRIES.count) throw storageFailed(cause);
      this.database.pragma('busy_timeout = 0');
      try {
        if (cause === undefined) return this.write(work);
      } catch (error) {
        if (!isStorageError(error)) throw error;
        if (!codeOf(error).startsWith('SQLITE_BUSY') || tries === RETRIES.count) throw storageFailed(error);
      } finally {
        this.database.pragma(`busy_timeout = ${BUSY_TIMEOUT_MS}`);
      }
      await pause(RETRIES.pauseMs);
    }
  }

  /** Every query in `work` sees the same moment. */
  read<Value>(work: () => Value): Value {
    return this.database.transaction(work).deferred();
  }

  sizeBytes(): number {
    return sizeOf(this.database);
  }

  /** From now on nothing is written to the file, until `moveToDisk` succeeds. */
  moveToMemory(now: number): void {
    this.memory = new MemoryCopy(this.path, now);
    this.file = this.database;
    this.connect(this.memory.database);
  }

  /** If it throws, all stays in memory. */
  moveToDisk(): void {
    const { memory } = this;
    memory?.trim();
    memory?.writeBack();
    this.connect(open(this.path, false));
    for (const old of [memory?.database, this.file]) old?.close();
    this.memory = this.file = undefined;
  }

  close(): void {
    this.database.close();
    this.file?.close();
  }

  private connect(database: Database.Database): void {
    const db = drizzle(database);
    this.database = database;
    this.targets = new TargetQueries(db);
    this.spans = new SpanQueries(db);
    this.rollups = new RollupQueries(db);
    this.results = new ResultQueries(db, this.rollups);
    this.checkins = new CheckinQueries(db);
    this.locations = new LocationQueries(db);
    this.outages = new OutageQueries(db);
    this.incidents = new IncidentQueries(db);
    this.outbox = new OutboxQueries(db);
    this.backlog = new BacklogQueries(db);
    this.channels = new ChannelQueries(db);
    this.updates = new UpdateQueries(db);
    this.maintenance = new MaintenanceQueries(db);
    this.overlays = new OverlayQueries(db, () => this.upgrades.timelinesSince());
    this.subscribers = new SubscriberQueries(db);
    this.mailings = new MailingQueries(db);
    this.positions = new PositionQueries(db);
    this.reviews = new ReviewQueries(db);
    this.deliveries = new DeliveryQueries(db);
    this.corrections = new CorrectionQueries(db);
    this.upgrades = new UpgradeQueries(db);
    this.admin = new AdminQueries(db);
    this.purge = new PurgeQueries(db, this.results);
  }
}

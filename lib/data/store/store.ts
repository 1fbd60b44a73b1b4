import { setTimeout as pause } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import { ApiError, codeOf, isStorageError, storageFailed } from '@/lib/base/core/errors';
import type { Replica } from '@/lib/base/core/standby';
import { AdminQueries } from './admin';
import { BacklogQueries } from './backlog';
import { ChannelQueries } from './channels';
import { CheckinQueries } from './checkins';
import { ClockQueries } from './clock';
import { CorrectionQueries } from './corrections';
import { sizeOf } from './db';
import { DeliveryQueries } from './deliveries';
import { DepartureQueries } from './departures';
import { DraftQueries } from './drafts';
import { FollowQueries } from './follows';
import { InboundQueries } from './inbound';
import { IncidentQueries } from './incidents';
import { formatOf, hasUnpackedResults, inspecting, refuse } from './inspect';
import { LocationQueries } from './locations';
import { MailCountQueries } from './mail-counts';
import { MailingQueries } from './mailings';
import { MaintenanceQueries } from './maintenance';
import { OpenFiles } from './open-files';
import { OutageQueries } from './outages';
import { OutboxQueries } from './outbox';
import { OverlayQueries } from './overlays';
import { PositionQueries } from './positions';
import { PurgeQueries } from './purge';
import { freeBytesIn, refillReserve } from './reserve';
import { ResultQueries } from './results';
import { ReviewQueries } from './reviews';
import { RollupQueries } from './rollups';
import { emptyLog, scrubSubscribers } from './scrub';
import { SessionQueries } from './sessions';
import { SignUpQueries } from './sign-ups';
import { SpanQueries } from './spans';
import { StandIn } from './stand-in';
import { SubscriberQueries } from './subscribers';
import { TargetQueries } from './targets';
import { UpdateQueries } from './updates';
import { UpgradeQueries } from './upgrades';

/** Short, because waiting blocks the thread. A write that finds the database locked is tried again later. */
const BUSY_TIMEOUT_MS = 50;
/** For the web thread, which retries instead of blocking on a lock: five seconds in all. */
const RETRIES = { count: 250, pauseMs: 20 };
const WAL_LIMIT_BYTES = 8 * 2 ** 20;
/** Small, since the system caches the file too. */
const CACHE_KIB = 2048;

function open(source: string | Buffer, readonly: boolean): Database.Database {
  return new Database(source, { readonly, fileMustExist: true, timeout: BUSY_TIMEOUT_MS }).exec(`
    PRAGMA foreign_keys = ON;
    PRAGMA secure_delete = ON;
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
  inbound!: InboundQueries;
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
  signUps!: SignUpQueries;
  follows!: FollowQueries;
  departures!: DepartureQueries;
  mailCounts!: MailCountQueries;
  drafts!: DraftQueries;
  mailings!: MailingQueries;
  positions!: PositionQueries;
  reviews!: ReviewQueries;
  deliveries!: DeliveryQueries;
  corrections!: CorrectionQueries;
  upgrades!: UpgradeQueries;
  admin!: AdminQueries;
  sessions!: SessionQueries;
  clock!: ClockQueries;
  purge!: PurgeQueries;
  /** For the web thread: why the worker is on a stand-in, if it is. A write made meanwhile could be overwritten. */
  writeBlockReason: () => string | undefined = () => undefined;
  /** For the web thread of an instance that has a standby. */
  replica: Replica | undefined;
  files!: OpenFiles;
  private file!: Database.Database;
  private standIn: StandIn | undefined;

  /** With `image`, the store works on those bytes in memory, and has no file. */
  constructor(
    readonly path: string,
    { readonly = false, image }: { readonly?: boolean; image?: Buffer } = {},
  ) {
    this.openFile(readonly, image);
  }

  /** On a stand-in, the store has only what recording and alerting need. */
  get isOnStandIn(): boolean {
    return this.standIn !== undefined;
  }

  /** Whether a stop would lose what was written. */
  get isInMemory(): boolean {
    return this.standIn?.isInMemory ?? false;
  }

  private get database(): Database.Database {
    return this.standIn?.database ?? this.file;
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

  /** Runs `work` in one transaction. */
  write<Value>(work: () => Value): Value {
    return this.database.transaction(work).immediate();
  }

  /**
   * As `writeWhenUnlocked`, for a change that is confirmed to a person. If there is a replica, the change is in it when
   * this resolves. `onCommit` runs even if the replica then fails.
   */
  async writeConfirmed<Value>(work: () => Value, onCommit?: (value: Value) => void): Promise<Value> {
    await this.confirmOrThrow('replica_behind', 'Nothing was changed, since the replica cannot be written.');
    const value = await this.writeWhenUnlocked(work);
    onCommit?.(value);
    await this.confirmOrThrow(
      'not_replicated',
      'The change was made, but is lost if another instance takes over now. Before you repeat it, check if it is there.',
    );
    return value;
  }

  /**
   * As `write`, for the web thread. The change is on the disk when this resolves, even if the power fails. Never blocks on a lock, and throws a 503 if it cannot write.
   */
  async writeWhenUnlocked<Value>(work: () => Value): Promise<Value> {
    for (let tries = 1; ; tries++) {
      const cause = this.files.areInPlace() ? this.writeBlockReason() : 'its file was deleted or replaced';
      if (cause !== undefined && tries === RETRIES.count) throw storageFailed(cause);
      this.file.exec('PRAGMA busy_timeout = 0; PRAGMA synchronous = FULL');
      try {
        if (cause === undefined) return this.write(work);
      } catch (error) {
        if (!isStorageError(error)) throw error;
        if (!codeOf(error).startsWith('SQLITE_BUSY') || tries === RETRIES.count) throw storageFailed(error);
      } finally {
        this.file.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}; PRAGMA synchronous = NORMAL`);
      }
      await pause(RETRIES.pauseMs);
    }
  }

  /** Every query in `work` sees the same moment. */
  read<Value>(work: () => Value): Value {
    return this.database.transaction(work).deferred();
  }

  /** For a reader that only some configs load, and that therefore brings its own queries. */
  inspect<Value>(work: (database: Database.Database) => Value): Value {
    return work(this.database);
  }

  sizeBytes(): number {
    return sizeOf(this.file);
  }

  /** The size including the free pages. */
  pageBytes(): number {
    return sizeOf(this.file) + freeBytesIn(this.file);
  }

  refillReserve(): void {
    refillReserve(this.file, this.files.logPath);
  }

  /** See ./scrub.ts. Returns whether there was anything to scrub. `emptyLog` must follow. */
  scrub(): boolean {
    return scrubSubscribers(this.file);
  }

  emptyLog(): boolean {
    return emptyLog(this.file);
  }

  /** Lets the next write use the log from its beginning, which needs no more room. */
  restartLog(): void {
    this.file.pragma('wal_checkpoint(RESTART)');
  }

  /** From now on nothing is written to the file, until `moveToFile` succeeds. */
  moveToStandIn(now: number): void {
    this.standIn = StandIn.copy(this.path, now);
    this.connect();
  }

  /** Continues in the stand-in that an earlier worker has left, if there is one. */
  resumeStandIn(): void {
    this.standIn = StandIn.leftFor(this.path);
    if (this.standIn) this.connect();
  }

  /** For when the stand-in's own file cannot be written. */
  moveToMemory(): void {
    this.standIn?.moveToMemory();
    this.connect();
  }

  /** Writes the stand-in back to the file. If this throws, the store stays on the stand-in. */
  moveToFile(): void {
    const { standIn } = this;
    try {
      standIn?.writeBack();
    } catch (error) {
      standIn?.trim();
      throw error;
    }
    this.standIn = undefined;
    standIn?.database.close();
    this.reopen();
  }

  /**
   * For a database whose files were deleted or replaced. If another file was there, returns where that has been moved.
   */
  putBack(now: number): string | null {
    const aside = this.files.putBack(this.file, now);
    this.reopen();
    return aside;
  }

  /** Opens whichever file is at the path now. */
  reopen(): void {
    const old = this.file;
    this.openFile(false);
    old.close();
  }

  close(): void {
    this.standIn?.database.close();
    this.file.close();
  }

  private async confirmOrThrow(code: string, message: string): Promise<void> {
    try {
      await this.replica?.confirm();
    } catch {
      // The reason names the bucket, and the caller may be a visitor. The log has it.
      throw new ApiError(503, code, message);
    }
  }

  private openFile(readonly: boolean, image?: Buffer): void {
    this.file = open(image ?? this.path, readonly);
    this.connect();
    this.files = new OpenFiles(this.path);
  }

  private connect(): void {
    const db = drizzle(this.database);
    this.targets = new TargetQueries(db);
    this.spans = new SpanQueries(db);
    this.rollups = new RollupQueries(db);
    this.results = new ResultQueries(db, this.rollups);
    this.checkins = new CheckinQueries(db);
    this.inbound = new InboundQueries(db);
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
    this.signUps = new SignUpQueries(db);
    this.follows = new FollowQueries(db);
    this.departures = new DepartureQueries(db);
    this.mailCounts = new MailCountQueries(db);
    this.drafts = new DraftQueries(db);
    this.mailings = new MailingQueries(db);
    this.positions = new PositionQueries(db);
    this.reviews = new ReviewQueries(db);
    this.deliveries = new DeliveryQueries(db);
    this.corrections = new CorrectionQueries(db);
    this.upgrades = new UpgradeQueries(db);
    this.admin = new AdminQueries(db);
    this.sessions = new SessionQueries(db);
    this.clock = new ClockQueries(db, this.targets, this.spans, this.results);
    this.purge = new PurgeQueries(db, this.results);
  }
}

import cron, { type ScheduledTask } from 'node-cron';
import { runCheck } from '@/checkers/run';
import { Sender } from '@/lib/alerts/sender';
import type { Config } from '@/lib/config/config';
import { SECOND_MS } from '@/lib/core/duration';
import { messageOf } from '@/lib/core/errors';
import type { Log } from '@/lib/core/log';
import type { WorkerFigures } from '@/lib/core/types';
import type { Store } from '@/lib/store/store';
import { Canary } from './canary';
import { purge } from './housekeeping';
import { Recorder, type Reading, type Recorded } from './recorder';
import { CRON_OPTIONS, Scheduler } from './scheduler';

/** Results that come within this time share a transaction. */
const BATCH_MS = 50;
/** Results kept while the database cannot be written. Beyond that, the time is no data. */
const MOST_UNSAVED = 50_000;
/** At an hour that no zone skips or repeats. */
const PURGE_SCHEDULE = '17 4 * * *';
/** For an instance that is never running at that hour. */
const FIRST_PURGE_MS = 60 * SECOND_MS;

/** Everything that the worker does: check, record, alert and purge. */
export class Monitor {
  private readonly recorder: Recorder;
  private readonly scheduler: Scheduler;
  private readonly sender: Sender;
  private readonly canary = new Canary(runCheck, () => this.scheduler.checkNow(this.canaryKey));
  private canaryKey: number | undefined;
  private readonly stopping = new AbortController();
  private readonly ticker: NodeJS.Timeout;
  private readonly firstPurge: NodeJS.Timeout;
  private dailyPurge: ScheduledTask | undefined;
  private batchTimer: NodeJS.Timeout | undefined;
  private unsaved: Reading[] = [];
  private unapplied: Config | undefined;
  private storageError: string | undefined;

  constructor(
    private readonly store: Store,
    private config: Config,
    private readonly log: Log,
    /** Called at least once a second. */
    private readonly beat: (figures: WorkerFigures) => void,
  ) {
    this.recorder = new Recorder(store, log);
    this.sender = new Sender(store, config, log);
    this.scheduler = new Scheduler(
      (target) => this.canary.check(target),
      (reading) => {
        if (this.unsaved.length < MOST_UNSAVED) this.unsaved.push(reading);
        if (!this.storageError) this.batchTimer ??= setTimeout(() => this.save(), BATCH_MS);
      },
    );
    this.ticker = setInterval(() => this.tick(), SECOND_MS);
    this.firstPurge = setTimeout(() => void this.purge(), FIRST_PURGE_MS);
    this.configure(config);
  }

  configure(config: Config): void {
    this.unapplied = config;
    this.tick();
  }

  /** Stores what has come in, and lets a mail that is under way finish. Checks under way are forgotten. */
  async stop(): Promise<void> {
    this.stopping.abort();
    clearInterval(this.ticker);
    clearTimeout(this.firstPurge);
    void this.dailyPurge?.destroy();
    this.save();
    this.scheduler.stop();
    await this.sender.stop();
  }

  private tick(): void {
    this.save();
    this.beat({ healthy: !this.storageError, ...this.scheduler.figures() });
    this.sender.deliver().then(
      () => this.noteAllSaved(),
      (error: unknown) => this.noteStorageError(error),
    );
  }

  /** A storage error is never a check result: what could not be written waits for the next tick. */
  private save(): void {
    clearTimeout(this.batchTimer);
    this.batchTimer = undefined;
    if (this.unsaved.length === 0 && !this.unapplied) return;
    try {
      const recorded = this.recorder.record(this.unsaved);
      this.unsaved = [];
      this.reschedule(recorded);
      if (this.unapplied) this.apply(this.unapplied);
      this.noteAllSaved();
    } catch (error) {
      this.noteStorageError(error);
    }
  }

  private reschedule({ states, storm, toCheck }: Recorded): void {
    for (const [key, state] of states) this.scheduler.update(key, state);
    for (const key of toCheck) this.scheduler.checkNow(key);
    if (storm) this.scheduler.hasten();
  }

  private apply(config: Config): void {
    const watched = this.recorder.configure(config, Date.now());
    const canary = watched.find(({ target }) => target.id === config.scheduler.canary);
    this.canaryKey = canary?.key;
    this.canary.configure(canary?.target);
    this.scheduler.configure(watched);
    this.sender.configure(config);
    this.config = config;
    this.unapplied = undefined;
    void this.dailyPurge?.destroy();
    const { timezone } = config.page;
    this.dailyPurge = cron.schedule(PURGE_SCHEDULE, () => this.purge(), { ...CRON_OPTIONS, timezone });
  }

  private noteAllSaved(): void {
    if (!this.storageError || this.unsaved.length > 0 || this.unapplied) return;
    this.log.info({}, 'The database can be written again');
    this.storageError = undefined;
  }

  private noteStorageError(error: unknown): void {
    const cause = messageOf(error);
    if (cause !== this.storageError) this.log.error({ cause }, `Cannot write to the database: ${cause}`);
    this.storageError = cause;
  }

  private async purge(): Promise<void> {
    try {
      const rows = await purge(this.store, this.config, Date.now(), this.stopping.signal);
      this.log.debug({ rows }, `Purged ${rows} old rows`);
    } catch (error) {
      this.log.warn({}, `The purge stopped, and will run again tomorrow: ${messageOf(error)}`);
    }
  }
}

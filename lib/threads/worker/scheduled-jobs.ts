import cron, { type ScheduledTask } from 'node-cron';
import type { OwnNotice } from '@/lib/base/core/alert';
import { MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import { cleanText } from '@/lib/base/core/secrets';
import { entryOf, runOnThread } from '@/lib/base/host/threads';
import type { Config } from '@/lib/data/config/config';
import { relayOf } from '@/lib/data/config/sections/notifier';
import { isBackupOverdue, type BackupJob } from '@/lib/data/store/backups';
import { Store } from '@/lib/data/store/store';
import { tokensOf } from '@/lib/io/mail/smtp-connection';
import { purge } from './housekeeping';

/** At an hour that no zone skips or repeats. */
const DAILY_SCHEDULE = '17 4 * * *';
/** node-cron skips a run that it reaches later than this, as after the machine slept. */
const CRON_OPTIONS = { missedExecutionTolerance: MINUTE_MS, suppressMissedWarning: true };
/** The daily jobs also run this long after the start, for an instance that is never running at that hour. */
const FIRST_RUN_MS = 60 * SECOND_MS;

/** The worker's jobs that run on a schedule: the purge, the backup, and renewing the mail server's login. */
export class ScheduledJobs {
  private tasks: ScheduledTask[] = [];
  private readonly firstRun = setTimeout(
    () => void Promise.all([this.runDaily(), this.makeUpBackup()]),
    FIRST_RUN_MS,
  );
  private readonly stopping = new AbortController();
  private isBackingUp = false;
  private backupFailingSince: number | undefined;

  constructor(
    private readonly store: Store,
    private config: Config,
    private readonly log: Log,
    private readonly notify: (notice: OwnNotice) => void,
    /** Called before a purge. A clock jump can trigger a job before the worker's tick has noticed that jump. */
    private readonly watchClock: () => void,
  ) {}

  configure(config: Config): void {
    const { backup } = config.storage;
    const options = { ...CRON_OPTIONS, timezone: config.page.timezone };
    this.config = config;
    for (const task of this.tasks) void task.destroy();
    this.tasks = [cron.schedule(DAILY_SCHEDULE, () => this.runDaily(), options)];
    if (backup) this.tasks.push(cron.schedule(backup.schedule, () => this.backUp(backup), options));
  }

  stop(): void {
    this.stopping.abort();
    clearTimeout(this.firstRun);
    for (const task of this.tasks) void task.destroy();
  }

  private async runDaily(): Promise<void> {
    await Promise.all([this.purge(), this.renewMailLogin()]);
  }

  /** Makes a backup that fell due while we were stopped. */
  private async makeUpBackup(): Promise<void> {
    const { backup } = this.config.storage;
    if (backup && isBackupOverdue(backup, this.config.page.timezone, Date.now())) await this.backUp(backup);
  }

  private async renewMailLogin(): Promise<void> {
    const relay = relayOf(this.config);
    const tokens = tokensOf(relay);
    try {
      await tokens?.keepAlive();
    } catch (error) {
      const reason = cleanText(messageOf(error), [...relay.secrets, ...(tokens?.secrets() ?? [])]);
      this.log.warn({}, `The mail server's OAuth2 token could not be renewed. ${reason}`);
    }
  }

  private async purge(): Promise<void> {
    if (this.store.isOnStandIn) return;
    try {
      this.watchClock();
      const rows = await purge(this.store, this.config, Date.now(), this.stopping.signal);
      this.log.debug({ rows }, `Purged ${rows} old rows`);
    } catch (error) {
      this.log.warn({}, `The purge stopped, and will run again tomorrow: ${messageOf(error)}`);
    }
  }

  private async backUp({ directory, keep }: Pick<BackupJob, 'directory' | 'keep'>): Promise<void> {
    if (this.isBackingUp) return;
    this.isBackingUp = true;
    try {
      const job: BackupJob = { path: this.store.path, directory, keep, now: Date.now() };
      const file = await runOnThread<string>(entryOf('backup'), job);
      this.backupFailingSince = undefined;
      this.log.info({ file }, `Backed the database up to ${file}`);
    } catch (error) {
      const reason = `The backup to ${directory} failed: ${messageOf(error)}`;
      this.log.error({}, reason);
      this.notify({
        kind: 'backup-failing',
        name: 'The database',
        since: (this.backupFailingSince ??= Date.now()),
        reason,
      });
    } finally {
      this.isBackingUp = false;
    }
  }
}

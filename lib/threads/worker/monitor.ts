import { checkers } from '@/checkers/registry';
import { runCheck, type Check } from '@/checkers/run';
import type { OwnNotice, ProblemEnd } from '@/lib/base/core/alert';
import { DAY_MS, HOUR_MS, SECOND_MS } from '@/lib/base/core/duration';
import type { Log } from '@/lib/base/core/log';
import type { ConfigRejection } from '@/lib/base/core/types';
import type { Config } from '@/lib/data/config/config';
import type { Target } from '@/lib/data/config/sections/target';
import type { Store } from '@/lib/data/store/store';
import type { WorkerState } from '@/lib/data/store/unsaved';
import { SilentLocations } from '@/lib/domain/alerts/silent-locations';
import { Canary, type CanaryResult } from './canary';
import { Checkins } from './checkins';
import { ClockWatch } from './clock-watch';
import type { InboundTargets } from './inbound';
import { OwnNotices } from './own-notices';
import { Recorder, type Recorded } from './recorder';
import { ResultBatch } from './result-batch';
import { Rounds } from './rounds';
import { ScheduledJobs } from './scheduled-jobs';
import { Scheduler } from './scheduler';
import { Scrubber } from './scrubber';
import { Sender } from './sender';
import type { StandbyDuties } from './standby-duties';
import { StorageHealth } from './storage-health';
import type { MonitoredTarget } from './target-result';

/** Ticks this far apart mean that the machine slept, or that its clock stepped. */
const AWAY_MS = 10 * SECOND_MS;

/** Everything that the worker does: check, record, alert and purge. */
export class Monitor {
  private readonly recorder: Recorder;
  private readonly scheduler: Scheduler;
  private readonly checkins: Checkins;
  /** Loaded when a config first has an inbound target. */
  private inbound: InboundTargets | undefined;
  private readonly rounds: Rounds;
  private readonly silences: SilentLocations;
  private readonly sender: Sender;
  private readonly scrubber: Scrubber;
  private readonly canary = new Canary(runCheck, () => this.scheduler.checkNow(this.canaryKey));
  private canaryKey: number | undefined;
  private readonly ticker: NodeJS.Timeout;
  private readonly jobs: ScheduledJobs;
  private readonly batch = new ResultBatch(() => this.save());
  private unapplied: Config | undefined;
  /** When the maintenance windows next need looking at. */
  private nextSyncAt = 0;
  private readonly notices = new OwnNotices();
  /**
   * While the store is on a stand-in: the time from which spans are reported, and the keys of the targets whose changes
   * have not been sent to the web thread yet.
   */
  private onStandIn = { since: 0, changed: new Set<number>() };
  private readonly storage: StorageHealth;
  private readonly clock: ClockWatch;
  private tickedAt = Date.now();

  constructor(
    private readonly store: Store,
    private config: Config,
    private readonly log: Log,
    /** Called at least once a second. */
    private readonly reportStats: (stats: WorkerState) => void,
    private readonly standby?: StandbyDuties,
  ) {
    const notify = (notice: OwnNotice): void => this.notices.add(notice);
    this.storage = new StorageHealth(store, log, notify, (to) => this.noteMove(to));
    this.clock = new ClockWatch(store, log, notify);
    this.jobs = new ScheduledJobs(store, config, log, notify, () => this.watchClock(Date.now()));
    this.recorder = new Recorder(store, log);
    this.checkins = new Checkins(store, this.recorder, Date.now());
    this.rounds = new Rounds((target) => this.canary.check(target), log);
    this.silences = new SilentLocations(store);
    this.sender = new Sender(store, config, log, standby?.sending);
    this.scrubber = new Scrubber(store);
    this.scheduler = new Scheduler(
      (target, key) => this.check(target, key),
      (targetResult, waitMs) => {
        this.batch.add(targetResult, waitMs);
        if (targetResult.result.uplinkLost) this.checkins.markPingsUnreachable(Date.now());
      },
    );
    this.ticker = setInterval(() => {
      this.storage.tick(Date.now());
      this.tick();
    }, SECOND_MS);
    this.storage.start(Date.now());
    this.configure(config);
  }

  configure(config: Config): void {
    this.unapplied = config;
    this.tick();
  }

  refresh(what: 'targets' | 'windows'): void {
    if (what === 'targets') this.unapplied ??= this.config;
    this.nextSyncAt = 0;
    this.tick();
  }

  checkNow(key: number): void {
    this.scheduler.checkNow(key);
  }

  takePings(): void {
    this.checkins.notePing();
    this.batch.saveWithin();
  }

  noteRefusedPing({ id, at, cause }: { id: string; at: number; cause: string }): void {
    this.storage.noteFailure(cause);
    this.checkins.noteRefusedPing(id, at);
  }

  takeEvent(sender: string): void {
    this.inbound?.noteEvent(sender);
    this.batch.saveWithin();
  }

  /** One NOTICE for all refusals in a row, since they share their `since`. */
  reportRejection({ since, message, hasFallback }: ConfigRejection): void {
    this.notify({ kind: 'config', name: 'file', since, reason: message, hasFallback });
  }

  notify(notice: OwnNotice | ProblemEnd): void {
    this.notices.add(notice);
    this.tick();
  }

  retry(): void {
    this.sender.configure({ ...this.config });
    this.tick();
  }

  /** Stores what has come in, and lets a mail that is under way finish. Checks under way are forgotten. */
  async stop(): Promise<void> {
    clearInterval(this.ticker);
    this.jobs.stop();
    this.checkins.noteStop();
    this.inbound?.noteStop();
    this.batch.isDue = true;
    this.save();
    this.scheduler.stop();
    await Promise.all([this.sender.stop(), this.rounds.stop()]);
    this.storage.stop();
  }

  private async check(target: Target, key: number): Promise<CanaryResult> {
    if (!checkers[target.type].keepsCursor) return this.rounds.check(target);
    let cursor: Check['cursor'];
    // If the cursor cannot be read, the check starts without one, and the recorder ignores its findings.
    this.tryWriting(() => (cursor = this.store.targets.get(key)?.cursor));
    return this.rounds.check({ ...target, ...(cursor && { cursor }) });
  }

  private tick(): void {
    this.save();
    if (!this.batch.isUrgent) this.tryWriting(() => this.recorder.tick(Date.now()));
    if (this.config.cluster.locations.length > 0) this.tryWriting(() => this.recordContacts(this.config));
    this.tryWriting(() => this.scrubber.tick());
    this.tryWriting(() => this.standby?.tick(this.store, Date.now()));
    this.report(this.store.isOnStandIn);
    this.sender.deliver().catch((error: unknown) => this.storage.noteFailure(error));
  }

  private report(isOnStandIn: boolean): void {
    const { store, storage, onStandIn } = this;
    const rows = isOnStandIn ? store.targets.withKeys([...onStandIn.changed]) : [];
    const targets = new Map(
      rows.map((row) => [row.id, { row, spans: store.spans.since(row.key, onStandIn.since) }]),
    );
    onStandIn.changed.clear();
    this.reportStats({
      healthy: storage.isHealthy,
      filesId: store.files.id,
      ...this.scheduler.stats(),
      mailingError: this.sender.mail.error,
      unsaved: isOnStandIn ? { cause: storage.cause, targets } : undefined,
    });
  }

  private noteMove(to: 'stand-in' | 'file'): void {
    if (to === 'stand-in') {
      this.onStandIn = { since: Date.now() - DAY_MS, changed: new Set() };
      // Report before the copy is made, so that the web thread writes nothing that the copy would miss.
      this.report(true);
    } else {
      // Apply the config and read the pings again, for the rows that the stand-in did not have.
      this.unapplied ??= this.config;
      this.checkins.notePing();
    }
  }

  /** A storage error is never a check result: what could not be written waits for the next tick. */
  private tryWriting(work: () => void): boolean {
    try {
      work();
      return true;
    } catch (error) {
      this.storage.noteFailure(error);
      return false;
    }
  }

  private save(): void {
    const now = Date.now();
    this.noteTime(now);
    const isApplied = this.tryWriting(() => {
      this.watchClock(now);
      if (this.batch.isDue || this.batch.isUrgent || this.unapplied)
        this.reschedule(this.batch.save((results) => this.recorder.record(results)));
      if (this.unapplied) this.apply(this.unapplied);
    });
    if (!isApplied) return;
    // Each on its own, so that a fault in one does not stop the others.
    if (this.isSyncDue()) this.tryWriting(() => this.syncMaintenance());
    if (this.checkins.needsUpdate(now))
      this.tryWriting(() => this.reschedule(this.checkins.evaluate(Date.now)));
    if (this.inbound) this.followInbound(this.inbound);
    if (this.notices.isWaiting)
      this.tryWriting(() => this.notices.enqueue({ store: this.store, config: this.config, now }));
  }

  private followInbound(inbound: InboundTargets): void {
    const record = (): void => {
      const cannotStore = this.store.isOnStandIn ? 'storage' : undefined;
      this.tryWriting(() =>
        this.reschedule(inbound.record(Date.now(), this.canary.isLost ? 'uplink' : cannotStore)),
      );
    };
    record();
    inbound.match(Date.now()).then(
      (hasRead) => hasRead && record(),
      (error: unknown) => this.storage.noteFailure(error),
    );
  }

  private configureInbound(watched: readonly MonitoredTarget[], config: Config): void {
    if (this.inbound) this.inbound.configure(watched, config, Date.now());
    else if (!config.targets.some(({ type }) => type === 'inbound'))
      this.store.inbound.keepOnly([], [], Date.now());
    else
      void import('./inbound').then((loaded) => {
        this.inbound ??= new loaded.InboundTargets(this.store, this.recorder);
        this.refresh('targets');
      });
  }

  private watchClock(now: number): void {
    // If dates were corrected, apply the config again, since the scheduler also has the targets' states.
    if (this.clock.tick(now)) this.unapplied ??= this.config;
  }

  private noteTime(now: number): void {
    const wasAway = Math.abs(now - this.tickedAt) > AWAY_MS;
    if (wasAway) this.silences.noteAbsence();
    if (wasAway || this.storage.isFailing || this.canary.isLost) this.checkins.markPingsUnreachable(now);
    this.tickedAt = now;
  }

  private recordContacts(config: Config): void {
    this.silences.record(this.rounds.contacts(), config, Date.now());
  }

  /**
   * A sync is also due if `nextSyncAt` is further ahead than it is ever set, which means that the clock has stepped
   * back.
   */
  private isSyncDue(): boolean {
    return this.nextSyncAt <= Date.now() || this.nextSyncAt > Date.now() + HOUR_MS;
  }

  private syncMaintenance(): void {
    const { nextAt, toCheck } = this.recorder.syncMaintenance(Date.now());
    this.nextSyncAt = nextAt;
    for (const key of toCheck) this.scheduler.checkNow(key);
  }

  private reschedule({ states, shouldExpedite, toCheck, recheckWithinMs }: Recorded): void {
    for (const [key, state] of states) this.scheduler.update(key, state);
    if (this.store.isOnStandIn) for (const key of states.keys()) this.onStandIn.changed.add(key);
    for (const key of toCheck) this.scheduler.checkNow(key);
    if (shouldExpedite) this.scheduler.expediteChecks();
    if (recheckWithinMs !== undefined) this.scheduler.recheckFailing(recheckWithinMs);
  }

  private apply(config: Config): void {
    const watched = this.recorder.configure(config, Date.now());
    const canary = watched.find(({ target }) => target.id === config.scheduler.canary);
    this.canaryKey = canary?.key;
    this.rounds.configure(config.cluster);
    this.recordContacts(config);
    this.canary.configure(canary?.target);
    const polled = watched.filter(({ target }) => !checkers[target.type].fedBy);
    this.scheduler.configure(polled);
    this.checkins.configure(watched, config);
    this.configureInbound(watched, config);
    this.sender.configure(config);
    this.standby?.configure(watched, config);
    this.nextSyncAt = 0;
    this.config = config;
    this.unapplied = undefined;
    this.jobs.configure(config);
  }
}

import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { CheckLimiter } from '@/checkers/limiter';
import { MINUTE_MS } from '@/lib/base/core/duration';
import { isFailure } from '@/lib/base/core/levels';
import { HUB, needsProbes } from '@/lib/base/core/locations';
import { needsRecheck, type TargetState } from '@/lib/base/core/state-machine';
import type { WorkerStats } from '@/lib/base/core/types';
import type { Target } from '@/lib/data/config/config';
import { ANSWER_WITHIN_MS } from '@/lib/domain/cluster/messages';
import type { CanaryResult } from './canary';
import { CronTimer } from './cron-timer';
import { maxWaitMs, steadyUntil } from './result-batch';
import type { MonitoredTarget, TargetResult } from './target-result';

/** Targets that are all due at once, as on the first start, begin this far apart. */
const RAMP_STEP_MS = 10;
/** Checks that fall due this close together begin together, since waking the thread costs more than a check. */
const SLOT_MS = 20;
/** A check that took this long, or timed out, marks its target as one that may hang. */
const SUSPECT_AFTER_MS = 2000;

interface ScheduledTarget {
  key: number;
  target: Target;
  /** Where in its interval the target is checked, from 0 to 1. */
  phase: number;
  failing: boolean;
  suspect: boolean;
  running: boolean;
  /**
   * Set if the target must be checked again as soon as the current run ends, for example because its config changed.
   */
  again: boolean;
  /** On the monotonic clock, as are all times here but those in a result. */
  startedAt: number;
  dueAt: number;
  /** When another target's outage last brought its check forward. */
  expeditedAt: number;
  /** When another target's recovery last brought its check forward. */
  recheckedAt: number;
  /** On the wall clock: until when a pass changes nothing, and so need not be stored at once. */
  steadyUntil: number;
  /** The target was changed or a check was requested, so someone is waiting for the next result. */
  isAwaited: boolean;
  timer?: NodeJS.Timeout;
  cron?: CronTimer | undefined;
}

/** Reads like the wall clock at start-up, but never steps. */
function monotonicNow(): number {
  return performance.timeOrigin + performance.now();
}

/** From 0 to 1, and always the same for an id. */
function phaseOf(id: string): number {
  return createHash('sha256').update(id).digest().readUInt32BE() / 2 ** 32;
}

/** A change to any of these calls for a check at once. */
function scheduleKeyOf({ type, options, locations, schedule, timezone }: Target): unknown {
  return [type, options, locations, schedule, schedule && timezone];
}

/** How late the next result may be. Two rounds in a row may each have to wait for a probe that has died. */
function slackMs(target: Target): number {
  return needsProbes(target) ? 2 * (target.timeout_ms + ANSWER_WITHIN_MS) : target.timeout_ms;
}

/** How long a result from `at` applies. `upcoming` has the next two runs of a target with a cron schedule. */
export function validityOf(
  target: Target,
  at: number,
  upcoming: readonly number[] = [],
): { validUntil: number; staleAt: number } {
  const [validUntil = at + target.interval_ms, second = at + 2 * target.interval_ms] = upcoming.map((run) =>
    Math.max(run, at),
  );
  return { validUntil, staleAt: second + slackMs(target) };
}

/** After a restart: when the next check is due, going by the interval that the stored result was made under. */
function nextDueAt({ cron: task }: ScheduledTarget, { last }: TargetState): number {
  if (!last) return -Infinity;
  if (task) return task.upcoming()[0] === last.validUntil ? Infinity : -Infinity;
  return monotonicNow() + last.validUntil - Date.now();
}

/** Decides when each target is checked. Runs of one target never overlap, and missed runs are not made up. */
export class Scheduler {
  private entries = new Map<number, ScheduledTarget>();
  private checks = 0;
  /** The worst lag by minute, so that a scrape once a minute misses none. */
  private readonly lags = new Map<number, number>();

  constructor(
    /** Must settle, and never reject. */
    private readonly check: (target: Target, key: number) => Promise<CanaryResult>,
    /** `waitMs` is how long the result may wait to be stored. */
    private readonly report: (targetResult: TargetResult, waitMs: number) => void,
    private readonly limiter = new CheckLimiter(),
  ) {}

  /** Starts, changes and stops schedules. A target that did not change keeps its schedule. */
  configure(watched: readonly MonitoredTarget[]): void {
    const previous = this.entries;
    this.entries = new Map();
    let dueNowCount = 0;
    for (const { key, target, state } of watched) {
      const known = previous.get(key);
      previous.delete(key);
      const entry = known ?? this.resume(key, target, state);
      this.entries.set(key, entry);
      if (known && isDeepStrictEqual(known.target, target)) continue;

      const changed = !isDeepStrictEqual(scheduleKeyOf(entry.target), scheduleKeyOf(target));
      entry.target = target;
      entry.isAwaited = true;
      entry.again ||= changed && entry.running;
      this.startCron(entry);
      const dueAt = changed
        ? -Infinity
        : Math.min(this.nextRun(entry), known?.dueAt ?? nextDueAt(entry, state));
      const stepMs = Math.min(RAMP_STEP_MS, target.recheck_ms / watched.length);
      this.arm(entry, dueAt > monotonicNow() ? dueAt : monotonicNow() + stepMs * dueNowCount++);
    }
    for (const entry of previous.values()) {
      clearTimeout(entry.timer);
      entry.cron?.stop();
    }
  }

  /** Takes the target's state after a stored result, which decides between interval and recheck. */
  update(key: number, state: TargetState): void {
    const entry = this.entries.get(key);
    if (entry) entry.steadyUntil = steadyUntil(state);
    if (!entry || entry.failing === needsRecheck(state)) return;
    entry.failing = needsRecheck(state);
    this.arm(entry, this.nextRun(entry));
  }

  /** Checks a target now, unless it is being checked. */
  checkNow(key: number | undefined): void {
    const entry = key === undefined ? undefined : this.entries.get(key);
    if (!entry) return;
    entry.isAwaited = true;
    this.run(entry);
  }

  /** Brings the polled targets' next checks forward: spread over one recheck, and at most once an interval. */
  expediteChecks(): void {
    const now = monotonicNow();
    for (const entry of this.entries.values()) {
      const { target, phase, failing, running, expeditedAt } = entry;
      const dueAt = now + phase * target.recheck_ms;
      if (
        target.schedule ||
        failing ||
        running ||
        now - expeditedAt < target.interval_ms ||
        dueAt >= entry.dueAt
      )
        continue;
      entry.expeditedAt = now;
      this.arm(entry, dueAt);
    }
  }

  /**
   * After a recovery: checks the other failing targets within `withinMs`, so that any that have recovered too share one
   * message. Each target is brought forward at most once in its recheck interval.
   */
  recheckFailing(withinMs: number): void {
    const now = monotonicNow();
    for (const entry of this.entries.values()) {
      const { target, phase, failing, running, startedAt, recheckedAt } = entry;
      if (!failing || startedAt + target.recheck_ms <= now + withinMs) continue;
      if (now - recheckedAt < target.recheck_ms) continue;
      entry.recheckedAt = now;
      if (running) entry.again = true;
      else this.arm(entry, Math.min(entry.dueAt, now + phase * withinMs));
    }
  }

  stats(): Omit<WorkerStats, 'healthy'> {
    for (const minute of this.lags.keys())
      if (minute < monotonicNow() / MINUTE_MS - 2) this.lags.delete(minute);
    return { checks: this.checks, lagMs: Math.round(Math.max(0, ...this.lags.values())) };
  }

  stop(): void {
    this.configure([]);
  }

  private resume(key: number, target: Target, state: TargetState): ScheduledTarget {
    const agoMs = state.last ? Date.now() - state.last.at : Infinity;
    const startedAt = agoMs >= 0 ? monotonicNow() - agoMs : -Infinity;
    const flags = { failing: needsRecheck(state), suspect: false, running: false, again: false };
    return {
      key,
      target,
      phase: phaseOf(target.id),
      startedAt,
      dueAt: -Infinity,
      expeditedAt: -Infinity,
      recheckedAt: -Infinity,
      steadyUntil: 0,
      isAwaited: false,
      ...flags,
    };
  }

  private startCron(entry: ScheduledTarget): void {
    const { schedule, timezone } = entry.target;
    entry.cron?.stop();
    entry.cron = schedule ? new CronTimer(schedule, timezone, () => this.run(entry)) : undefined;
  }

  /** When the next check is due. Infinity if the target's cron timer starts it instead. */
  private nextRun({ target, phase, failing, startedAt }: ScheduledTarget): number {
    if (failing || startedAt === -Infinity) return startedAt + target.recheck_ms;
    if (target.schedule) return Infinity;
    // A timer may fire a moment early, and must not find its own slot still ahead.
    const after = startedAt + 5;
    const offset = Math.floor((phase * target.interval_ms) / SLOT_MS) * SLOT_MS;
    return (Math.floor((after - offset) / target.interval_ms) + 1) * target.interval_ms + offset;
  }

  private arm(entry: ScheduledTarget, dueAt: number): void {
    clearTimeout(entry.timer);
    // `dueAt` is never in the past, so that waiting for the target's previous run does not count as scheduler lag.
    entry.dueAt = Math.max(dueAt, monotonicNow());
    if (dueAt === Infinity || entry.running) return;
    entry.timer = setTimeout(() => this.run(entry), Math.max(0, Math.ceil(dueAt - monotonicNow())));
  }

  private run(entry: ScheduledTarget): void {
    if (entry.running) return;
    entry.running = true;
    clearTimeout(entry.timer);
    const dueAt = Math.min(entry.dueAt, monotonicNow());
    const isCurrent = (): boolean => this.entries.get(entry.key) === entry;
    const job = async (): Promise<void> => {
      if (!isCurrent()) return;
      const { key, target } = entry;
      entry.startedAt = monotonicNow();
      const minute = Math.floor(entry.startedAt / MINUTE_MS);
      this.lags.set(minute, Math.max(this.lags.get(minute) ?? 0, entry.startedAt - dueAt));
      const occurrences = entry.cron?.upcoming();
      const result = await this.check(target, key);
      this.checks++;
      if (!isCurrent()) return;

      const validity = validityOf(target, result.at, occurrences);
      entry.suspect = result.latencyMs >= Math.min(SUSPECT_AFTER_MS, target.timeout_ms - 1);
      entry.failing ||= isFailure(result.status) || result.uplinkLost === true;
      const { again, isAwaited } = entry;
      Object.assign(entry, { running: false, again: false, isAwaited: again });
      this.arm(
        entry,
        again
          ? monotonicNow()
          : Math.min(this.nextRun(entry), monotonicNow() + (result.recheckInMs ?? Infinity)),
      );
      const observed = Object.assign(validity, result);
      const waitMs = isAwaited ? 0 : maxWaitMs(observed, entry.steadyUntil, Date.now());
      this.report({ key, target, result: observed }, waitMs);
    };
    // A round that runs only on probes opens no connection from here, so it skips the limiter.
    if (entry.target.locations?.includes(HUB) === false) void job();
    else this.limiter.run(job, entry.suspect);
  }
}

import { checkinOptions } from '@/checkers/checkin';
import {
  afterAbsence,
  afterDeadline,
  afterPing,
  afterRefusedPing,
  nextRunFrom,
  type CheckinRules,
  type ExpectedRun,
  type Ping,
} from '@/lib/base/core/checkin';
import { SECOND_MS } from '@/lib/base/core/duration';
import { groupBy } from '@/lib/base/core/lists';
import { cleanText } from '@/lib/base/core/secrets';
import { statusAt, type TargetState } from '@/lib/base/core/state-machine';
import type { CheckResult } from '@/lib/base/core/types';
import type { Config, Target } from '@/lib/data/config/config';
import type { Store } from '@/lib/data/store/store';
import type { TargetRow } from '@/lib/data/store/targets';
import { Routing } from '@/lib/domain/alerts/routing';
import type { Recorded, Recorder } from './recorder';
import type { MonitoredTarget, TargetResult } from './target-result';

/** Time for the worker's tick to record a missed deadline, before the page shows the target as having no data. */
const SLACK_MS = 5 * SECOND_MS;
/** While a run is due, we store this often that we are listening. After a crash, that shows how long we were not. */
const NOTE_LISTENING_MS = 10 * SECOND_MS;

interface CheckinJob {
  key: number;
  target: Target;
  rules: CheckinRules;
  /** The lengths of downtime at which an alert or a mail is due. */
  thresholdsMs: number[];
  /** When the check-in must next be evaluated, if no ping comes. */
  nextAt: number;
}

/** Turns check-ins' pings and deadlines into results. */
export class Checkins {
  private jobs: CheckinJob[] = [];
  private hasNewPings = true;
  /** The time of the last ping that we failed to store, by target id. */
  private readonly refusedAt = new Map<string, number>();
  private evaluatedAt = -Infinity;

  constructor(
    private readonly store: Store,
    private readonly recorder: Recorder,
    private listeningSince: number,
  ) {}

  configure(watched: readonly MonitoredTarget[], config: Config): void {
    const routing = new Routing(config);
    this.jobs = watched.flatMap(({ key, target }): CheckinJob | [] => {
      const options = checkinOptions(target);
      if (!options) return [];
      const { schedule, timezone, degraded_after_ms } = target;
      const { max_silence_ms, grace_ms } = options;
      const thresholdsMs = [
        routing.thresholdOf(target),
        ...routing.routesOf(target).map((each) => each.thresholdMs),
      ];
      const rules = { schedule, timezone, max_silence_ms, grace_ms, degraded_after_ms };
      return { key, target, rules, thresholdsMs, nextAt: -Infinity };
    });
    this.store.checkins.keepOnly(this.jobs.map(({ key }) => key));
    this.hasNewPings = true;
  }

  notePing(): void {
    this.hasNewPings = true;
  }

  noteRefusedPing(id: string, at: number): void {
    this.refusedAt.set(id, at);
    this.hasNewPings = true;
  }

  /** Makes the next `evaluate` store, for each run that is due, that we were listening until then. */
  noteStop(): void {
    for (const job of this.jobs) job.nextAt = -Infinity;
  }

  /** Records that pings may not have reached us until `now`. */
  markPingsUnreachable(now: number): void {
    this.listeningSince = now;
  }

  needsUpdate(now: number): boolean {
    return this.hasNewPings || now < this.evaluatedAt || this.jobs.some(({ nextAt }) => nextAt <= now);
  }

  /** The clock is read inside the transaction, so that no ping is stored later with an earlier time. */
  evaluate(clock: () => number): Recorded {
    const { store } = this;
    const { recorded, nextAts, now } = store.write(() => {
      const at = clock();
      this.listeningSince = Math.min(this.listeningSince, at);
      const pings = groupBy(store.checkins.takePings(), ({ targetKey }) => `${targetKey}`);
      const due = this.jobs.filter(
        ({ key, target, nextAt }) =>
          pings.has(`${key}`) || this.refusedAt.has(target.id) || nextAt <= at || at < this.evaluatedAt,
      );
      const followed = due.map((job) => ({ job, ...this.follow(job, pings.get(`${job.key}`) ?? [], at) }));
      const outcome = this.recorder.record(followed.flatMap(({ targetResults }) => targetResults));
      const times = followed.map(({ job, wait }): [CheckinJob, number] => [
        job,
        Math.min(
          wait.deadline,
          Math.max(wait.dueAt, at + NOTE_LISTENING_MS),
          repeatAt(job, store.targets.get(job.key)?.state, at),
        ),
      ]);
      return { recorded: outcome, nextAts: times, now: at };
    });
    for (const [job, nextAt] of nextAts) job.nextAt = nextAt;
    this.refusedAt.clear();
    this.hasNewPings = false;
    this.evaluatedAt = now;
    return recorded;
  }

  /** A successful ping is valid until the next deadline. If the deadline moves, update that too. */
  private movePass({ key, state }: TargetRow, { deadline }: ExpectedRun, now: number): void {
    if (!state.last || state.outage || statusAt(state, now) === 'unknown') return;
    const last = { ...state.last, validUntil: deadline, staleAt: deadline + SLACK_MS };
    this.store.targets.setState(key, { ...state, last });
  }

  private follow(
    { key, target, rules }: CheckinJob,
    pings: readonly Ping[],
    now: number,
  ): { wait: ExpectedRun; targetResults: TargetResult[] } {
    const { store } = this;
    const stored = store.checkins.waitOf(key);
    const row = store.targets.get(key);
    const signature = JSON.stringify([
      rules.schedule && [rules.schedule, rules.timezone],
      rules.max_silence_ms,
      rules.grace_ms,
    ]);
    // Restart the wait from now if the rules have changed, or if it began in the future because the clock has stepped
    // back.
    const restartsWait = stored?.rules !== signature || stored.wait.since > now;
    let wait = restartsWait ? nextRunFrom(now, rules) : stored.wait;
    if (restartsWait && row) this.movePass(row, wait, now);
    let latest = row?.state.last && { status: row.state.last.status, reason: row.reason, detail: row.detail };
    const targetResults: TargetResult[] = [];

    const add = (
      verdict: Omit<CheckResult, 'latencyMs'>,
      more: Pick<TargetResult, 'isRepeat' | 'missedRun'> = {},
    ): void => {
      const { at, status } = verdict;
      const validUntil = status === 'down' ? at + target.recheck_ms : wait.deadline;
      latest = { status, reason: cleanText(verdict.reason, []), detail: verdict.detail };
      const validity = { validUntil, staleAt: validUntil + SLACK_MS };
      targetResults.push({
        key,
        target,
        ...more,
        result: { ...verdict, ...latest, latencyMs: 0, ...validity },
      });
    };
    const passDeadlines = (until: number): void => {
      while (wait.deadline < until) {
        const missed = afterDeadline(wait, this.listeningSince, rules);
        wait = missed.wait;
        // An outage keeps the reason that it began with.
        if (missed.verdict.status !== 'down' || latest?.status !== 'down')
          add(missed.verdict, { missedRun: missed.isDoubtful });
      }
    };
    const refusedAt = this.refusedAt.get(target.id);
    const calls: readonly (Ping | { at: number })[] =
      refusedAt === undefined ? pings : [{ at: refusedAt }, ...pings].sort((a, b) => a.at - b.at);
    for (const call of calls) {
      passDeadlines(call.at);
      const pinged = 'kind' in call ? afterPing(wait, call, rules) : afterRefusedPing(call.at, rules);
      wait = pinged.wait;
      if (pinged.verdict) add(pinged.verdict);
    }
    passDeadlines(now + 1);
    wait = { ...afterAbsence(wait, this.listeningSince), listenedAt: now };

    // Downtime counts only while it is observed, so repeat the last result of a target that is down.
    if (latest?.status === 'down' && targetResults.length === 0)
      add({ ...latest, at: now }, { isRepeat: true });
    store.checkins.saveWait({ targetKey: key, rules: signature, wait });
    return { wait, targetResults };
  }
}

/** When to repeat the result of a target that is down: after one `recheck`, or sooner if a threshold is reached. */
function repeatAt({ target, thresholdsMs }: CheckinJob, state: TargetState | undefined, now: number): number {
  const { outage, last } = state ?? {};
  if (!outage || last?.status !== 'down') return Infinity;
  const remaining = thresholdsMs.map((ms) => ms - outage.downMs).filter((ms) => ms > 0);
  return Math.min(last.at, now) + Math.min(target.recheck_ms, ...remaining);
}

// Runs checks on further threads, where there are many. Scheduling and storing stay on the worker thread.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { checkers } from '@/checkers/registry';
import { runCheck, type Check } from '@/checkers/run';
import type { Target } from '@/lib/config/config';
import { SECOND_MS } from '@/lib/core/duration';
import { messageOf } from '@/lib/core/errors';
import { HUB } from '@/lib/core/locations';
import type { Log } from '@/lib/core/log';
import type { CheckResult } from '@/lib/core/types';
import { INSTALL_ROOT } from '@/lib/host/install';
import type { CheckReply, CheckRequest } from './protocol';
import { phaseOf } from './scheduler';

/** Over HTTPS, that takes about half of a core. */
const CHECKS_A_SECOND_PER_THREAD = 200;
/** The worker thread could not store the results of more. */
const MAX_THREADS = 8;
const HUNG_AFTER_TICKS = 60;
const LOST = 'Our thread that ran the check stopped. If that happens again, look in the log.';

/** None below 100 checks a second. One core is left for the worker thread and the page. */
export function threadsFor(targets: readonly Target[], cores = availableParallelism()): number {
  const rate = targets
    .filter(({ schedule, locations }) => !schedule && (locations?.includes(HUB) ?? true))
    .reduce((sum, { interval_ms }) => sum + SECOND_MS / interval_ms, 0);
  return Math.min(Math.round(rate / CHECKS_A_SECOND_PER_THREAD), cores - 1, MAX_THREADS);
}

/** One thread. If it dies or hangs, its checks are unknown, and the next check starts another. */
class CheckThread {
  private worker: Worker | undefined;
  private readonly pending = new Map<number, (result: CheckResult) => void>();
  private unsent: CheckRequest[] = [];
  private lastId = 0;
  private silentTicks = 0;

  constructor(
    private readonly entry: string,
    private readonly log: Log,
  ) {}

  get isGone(): boolean {
    return this.worker === undefined;
  }

  run(check: Check): Promise<CheckResult> {
    this.worker ??= this.spawn();
    if (this.unsent.push([++this.lastId, check]) === 1) setImmediate(() => this.send());
    return new Promise((resolve) => this.pending.set(this.lastId, resolve));
  }

  tick(): void {
    if (!this.worker) return;
    if (++this.silentTicks < HUNG_AFTER_TICKS) this.worker.postMessage([]);
    else if (this.silentTicks === HUNG_AFTER_TICKS) {
      this.log.error({}, 'A check thread hangs, and is replaced');
      void this.worker.terminate();
    }
  }

  stopIfIdle(): void {
    if (this.pending.size === 0) void this.stop();
  }

  async stop(): Promise<void> {
    await this.worker?.terminate();
  }

  private send(): void {
    this.worker?.postMessage(this.unsent);
    this.unsent = [];
  }

  private spawn(): Worker {
    this.silentTicks = 0;
    return new Worker(this.entry, { resourceLimits: { maxYoungGenerationSizeMb: 24 } })
      .on('message', (replies: CheckReply[]) => {
        this.silentTicks = 0;
        for (const [id, result] of replies) {
          this.pending.get(id)?.(result);
          this.pending.delete(id);
        }
      })
      .on('error', (error) => this.log.error({}, `A check thread failed: ${messageOf(error)}`))
      .on('exit', () => {
        [this.worker, this.unsent] = [undefined, []];
        for (const resolve of this.pending.values())
          resolve({ status: 'unknown', at: Date.now(), latencyMs: 0, reason: LOST, detail: null });
        this.pending.clear();
      });
  }
}

export class CheckPool {
  private readonly threads: CheckThread[] = [];
  /** No longer needed. Each ends once its checks have. */
  private retired: CheckThread[] = [];

  constructor(
    private readonly log: Log,
    private readonly entry = join(INSTALL_ROOT, 'dist', 'check-thread.js'),
  ) {}

  resize(count: number): void {
    const { threads } = this;
    if (count !== threads.length) this.log.info({ threads: count }, `Threads for checks: ${count}`);
    while (threads.length < count) threads.push(new CheckThread(this.entry, this.log));
    this.retired.push(...threads.splice(count));
  }

  /** A target keeps to one thread, since some types remember what its last check saw. */
  run(target: Target): Promise<CheckResult> {
    const { threads } = this;
    const thread = threads[threads.length > 1 ? Math.floor(phaseOf(target.id) * threads.length) : 0];
    // These share limits between targets, or are given a cursor.
    if (!thread || checkers[target.type].onlyOnHub) return runCheck(target);
    const { type, options, timeout_ms, degraded_after_ms, down_after_ms, secrets } = target;
    return thread.run({ type, options, timeout_ms, degraded_after_ms, down_after_ms, secrets });
  }

  /** Once a second. */
  tick(): void {
    this.retired = this.retired.filter((thread) => !thread.isGone);
    for (const thread of this.retired) thread.stopIfIdle();
    for (const thread of [...this.threads, ...this.retired]) thread.tick();
  }

  async stop(): Promise<void> {
    await Promise.all([...this.threads, ...this.retired].map((thread) => thread.stop()));
  }
}

import { once } from 'node:events';
import type { Worker } from 'node:worker_threads';
import { SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import type { ConfigRejection } from '@/lib/base/core/types';
import { startThread } from '@/lib/base/host/threads';
import type { Config } from '@/lib/data/config/config';
import type { WorkerState } from '@/lib/data/store/unsaved';
import type { ToWorker, WorkerStart } from './protocol';

// Counted in our own ticks rather than in time, so that a machine that slept does not look like a hang.
const UNHEALTHY_AFTER_TICKS = 10;
const HUNG_AFTER_TICKS = 120;
const MAX_RESTART_MS = 30 * SECOND_MS;
/** Time for a mail that is under way to be accepted and marked. */
const STOP_WITHIN_MS = 3 * SECOND_MS;

const NO_WORKER: WorkerState = { healthy: false, lagMs: 0, checks: 0 };

/** Keeps one worker thread running. */
export class Supervisor {
  /** Settles when the first worker has reported, or has died. */
  readonly started: Promise<void>;
  private worker: Worker | undefined;
  private latest = NO_WORKER;
  private silentTicks = 0;
  private restartMs = SECOND_MS;
  private restart: NodeJS.Timeout | undefined;
  private readonly watchdog: NodeJS.Timeout;
  private stopping = false;

  constructor(
    private readonly entry: string,
    private readonly start: WorkerStart,
    private readonly log: Log,
    private readonly onReport: (state: WorkerState) => void = () => undefined,
  ) {
    const worker = this.spawn();
    this.started = new Promise((resolve) =>
      worker.once('message', () => resolve()).once('exit', () => resolve()),
    );
    this.watchdog = setInterval(() => {
      if (++this.silentTicks === HUNG_AFTER_TICKS) void this.worker?.terminate();
    }, SECOND_MS);
  }

  stats(): WorkerState {
    return { ...this.latest, healthy: this.latest.healthy && this.silentTicks < UNHEALTHY_AFTER_TICKS };
  }

  configure(config: Config): void {
    Object.assign(this.start, { config, rejection: undefined });
    this.post({ type: 'configure', config });
  }

  reportRejection(rejection: ConfigRejection): void {
    this.start.rejection = rejection;
    this.post({ type: 'config-rejected', rejection });
  }

  /** A worker that is not running misses nothing, since the next one reads the database when it starts. */
  post(message: ToWorker): void {
    this.worker?.postMessage(message);
  }

  async stop(): Promise<void> {
    this.stopping = true;
    clearInterval(this.watchdog);
    clearTimeout(this.restart);
    const { worker } = this;
    if (!worker) return;
    this.post({ type: 'stop' });
    await once(worker, 'exit', { signal: AbortSignal.timeout(STOP_WITHIN_MS) }).catch(() =>
      worker.terminate(),
    );
  }

  private spawn(): Worker {
    const spawnedAt = performance.now();
    const worker = startThread(this.entry, this.start);
    this.worker = worker;
    this.silentTicks = 0;
    worker.on('message', ({ unsaved, ...stats }: WorkerState) => {
      const known = this.latest.unsaved?.targets ?? [];
      this.latest = {
        ...stats,
        unsaved: unsaved && { ...unsaved, targets: new Map([...known, ...unsaved.targets]) },
      };
      this.silentTicks = 0;
      this.onReport(this.latest);
    });
    worker.on('error', (error) => this.log.error({}, `The worker failed: ${messageOf(error)}`));
    worker.on('exit', () => {
      this.worker = undefined;
      // The next worker continues on the stand-in, so the web thread must still make no writes.
      this.latest = { ...NO_WORKER, unsaved: this.latest.unsaved };
      if (this.stopping) return;
      if (performance.now() - spawnedAt > MAX_RESTART_MS) this.restartMs = SECOND_MS;
      this.log.error({}, `The worker stopped, and is restarted in ${this.restartMs / SECOND_MS} s`);
      this.restart = setTimeout(() => this.spawn(), this.restartMs);
      this.restartMs = Math.min(2 * this.restartMs, MAX_RESTART_MS);
    });
    return worker;
  }
}

// Runs the real recorder and the real queues on a clock of its own. Only the checks, their schedule and the sending are
// stand-ins, and time in which nothing can happen is skipped.
import { MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import type { Log } from '@/lib/base/core/log';
import { needsRecheck } from '@/lib/base/core/state-machine';
import type { CheckStatus } from '@/lib/base/core/types';
import type { Config } from '@/lib/data/config/config';
import type { Store } from '@/lib/data/store/store';
import type { Parcel } from '@/lib/domain/outbox/queue';
import { Recorder } from '@/lib/threads/worker/recorder';
import { Sender } from '@/lib/threads/worker/sender';
import type { MonitoredTarget, TargetResult } from '@/lib/threads/worker/target-result';

/** Between checks that can change no DOWN, where only DOWNs are counted. */
const COARSE_STEP_MS = 10 * MINUTE_MS;

/** The time between the worker's ticks: while a message or a review is waiting, and otherwise. */
const TICKS = {
  fine: { busyMs: SECOND_MS, quietMs: 30 * SECOND_MS },
  coarse: { busyMs: 10 * SECOND_MS, quietMs: Infinity },
};

/** What a check of the target would find at `at`, and until when that stays so. */
export type Script = (key: number, id: string, at: number) => { status: CheckStatus; until: number };

export interface Observer {
  log: Log;
  /** Set if only the number of DOWNs matters, and not the second of each message. */
  isCoarse: boolean;
  onSent?(parcel: Parcel, words: unknown): void;
  /** Called after each moment at which something may have happened. */
  onMoment?(changedKeys: number[]): void;
}

interface Scheduled extends MonitoredTarget {
  dueAt: number;
  /** The last check's status, and until when the script keeps it. */
  found: ReturnType<Script>;
}

export class Simulation {
  private readonly recorder: Recorder;
  private readonly sender: Sender;
  private readonly scheduled = new Map<number, Scheduled>();
  private syncAt: number;
  /** When targets that have recovered will have stayed up for the relapse window. */
  private steadyAts: number[] = [];

  constructor(
    private readonly store: Store,
    private readonly config: Config,
    public now: number,
    private readonly observer: Observer,
  ) {
    this.syncAt = now;
    this.recorder = new Recorder(store, observer.log);
    for (const watched of this.recorder.configure(config, now))
      if (watched.target.type !== 'combined')
        this.scheduled.set(watched.key, { ...watched, dueAt: now, found: { status: 'up', until: now } });
    this.sender = new Sender(store, config, observer.log, {
      now: () => this.now,
      async transport(parcel, words) {
        observer.onSent?.(parcel, words);
        const recipients = new Set(parcel.deliveries.map(({ recipient }) => recipient));
        return [...recipients].map((recipient) => ({ recipient, outcome: 'accepted', reply: '' }));
      },
    });
  }

  /** The ids of the targets that get results: all but those that are paused, manual or combined. */
  checkedIds(): Set<string> {
    return new Set([...this.scheduled.values()].map(({ target }) => target.id));
  }

  async runUntil(end: number, script: Script): Promise<void> {
    for (; this.now < end; this.now = Math.min(end, this.nextMoment())) {
      if (this.now >= this.syncAt) {
        const { nextAt, toCheck } = this.recorder.syncMaintenance(this.now);
        this.syncAt = nextAt;
        this.bringForward(toCheck);
      }
      const changedKeys = this.checkDue(script, end);
      this.recorder.tick(this.now);
      this.observer.onMoment?.(changedKeys);
      await this.sender.deliver();
    }
  }

  private checkDue(script: Script, end: number): number[] {
    const { now } = this;
    const due = [...this.scheduled.values()].filter(({ dueAt }) => dueAt <= now);
    for (const entry of due) {
      const { status, until } = script(entry.key, entry.target.id, now);
      entry.found = { status, until: Math.min(until, end) };
    }
    const { states, toCheck, recheckWithinMs } = this.recorder.record(
      due.map((entry) => this.resultOf(entry)),
    );
    for (const entry of due) {
      const state = states.get(entry.key) ?? entry.state;
      if (entry.state.outage && !state.outage)
        this.steadyAts.push(
          (entry.state.passes?.since ?? now) + this.config.incidents.relapse_window_ms + SECOND_MS,
        );
      entry.state = state;
      entry.dueAt = Math.min(now + this.stepMs(entry), entry.found.until);
    }
    this.bringForward(toCheck);
    if (recheckWithinMs !== undefined)
      for (const entry of this.scheduled.values())
        if (needsRecheck(entry.state)) entry.dueAt = Math.min(entry.dueAt, now + recheckWithinMs);
    return [...states.keys()];
  }

  private bringForward(keys: Iterable<number>): void {
    for (const key of keys) {
      const entry = this.scheduled.get(key);
      if (entry) entry.dueAt = Math.min(entry.dueAt, this.now + SECOND_MS);
    }
  }

  /** A result applies until the script changes, so the checks in between can be left out. */
  private resultOf({ key, target, found: { status, until } }: Scheduled): TargetResult {
    const validUntil = Math.max(this.now + target.interval_ms, until);
    const staleAt = validUntil + target.interval_ms + target.timeout_ms;
    const reason = status === 'up' ? null : 'This is a drill.';
    const result = { at: this.now, status, latencyMs: 0, reason, detail: null, validUntil, staleAt };
    return { key, target, result, isRepeat: true };
  }

  private stepMs({ key, target, state, found }: Scheduled): number {
    const { isCoarse } = this.observer;
    if (found.status === 'unknown') return Infinity;
    if (!needsRecheck(state)) {
      const isSettled = found.status === 'up' && state.confirmed === 'up' && !state.recent.includes('x');
      if (isSettled) return Infinity;
      return isCoarse && found.status === 'degraded' ? COARSE_STEP_MS : target.interval_ms;
    }
    const isOnlyWaiting =
      isCoarse &&
      state.outage !== null &&
      state.passes === null &&
      this.store.targets.get(key)?.alertState.channels.every(({ stage }) => stage === 'announced');
    return isOnlyWaiting ? COARSE_STEP_MS : target.recheck_ms;
  }

  private nextMoment(): number {
    const { store, now, observer } = this;
    const { busyMs, quietMs } = observer.isCoarse ? TICKS.coarse : TICKS.fine;
    const isBusy =
      store.outbox.pending().length > 0 ||
      (!observer.isCoarse && store.reviews.due(now + quietMs).length > 0);
    this.steadyAts = this.steadyAts.filter((at) => at > now);
    let next = Math.min(now + (isBusy ? busyMs : quietMs), this.syncAt, ...this.steadyAts);
    for (const { dueAt } of this.scheduled.values()) next = Math.min(next, dueAt);
    return next;
  }
}

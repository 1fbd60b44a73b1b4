import type { Channel } from '@/lib/alerts/channels/channel';
import { activeChannels } from '@/lib/alerts/channels/registry';
import { decide, decideHalt, type Decision } from '@/lib/alerts/decide';
import { dropUnaddressed, enqueue, readdress } from '@/lib/alerts/enqueue';
import type { Config, Target } from '@/lib/config/config';
import type { OutageEnding } from '@/lib/core/alert';
import type { Log } from '@/lib/core/log';
import {
  advance,
  halt,
  lastStatus,
  type Observation,
  type Step,
  type TargetState,
} from '@/lib/core/state-machine';
import { oneLine } from '@/lib/core/text';
import type { CheckResult } from '@/lib/core/types';
import type { Store } from '@/lib/store/store';
import type { TargetRow } from '@/lib/store/targets';
import { identityOf, matchHistory } from './identity';
import { tellCustomers } from './incidents';

/** A target that is being checked, with the key of its history. */
export interface Watched {
  key: number;
  target: Target;
  state: TargetState;
}

export interface Reading {
  key: number;
  target: Target;
  result: CheckResult & Observation;
}

/** Turns configs and results into history, outages, incidents and alerts. It keeps no state of its own. */
export class Recorder {
  private channels: Channel[] = [];

  constructor(
    private readonly store: Store,
    private readonly log: Log,
  ) {}

  /** Brings the database in line with `config`, in one transaction, and returns what is to be checked. */
  configure(config: Config, now: number): Watched[] {
    const { store } = this;
    const { watched, warnings } = store.write(() => {
      this.channels = activeChannels(config);
      const dropped = dropUnaddressed(store, this.channels, now);
      const stored = store.targets.all();
      const { rows, warnings } = matchHistory(config.targets.map(identityOf), stored);
      const kept = new Set(rows.values());
      for (const row of stored.filter((each) => each.removedAt === null && !kept.has(each))) {
        this.halt(row, 'removal', now);
        store.targets.change(row.key, { removedAt: now });
      }
      const watched = config.targets.flatMap((target) => this.adopt(target, rows.get(target.id), now));
      return { watched, warnings: [...warnings, ...dropped] };
    });
    for (const warning of warnings) this.log.warn({}, oneLine(warning));
    return watched;
  }

  /** Stores results with all that follows from them, in one transaction, and returns the new states. */
  record(readings: readonly Reading[]): Map<number, TargetState> {
    const changes: Reading[] = [];
    const states = new Map<number, TargetState>();
    this.store.write(() => {
      for (const reading of readings) {
        const row = this.store.targets.get(reading.key);
        if (!row) continue;
        const state = this.recordOne(row, reading);
        states.set(row.key, state);
        const status = lastStatus(state);
        const isNews =
          status !== lastStatus(row.state) && (status !== 'unknown' || reading.result.status === status);
        if (isNews) changes.push({ ...reading, result: { ...reading.result, status } });
      }
    });
    for (const { target, result } of readings) {
      const { status, latencyMs, reason } = result;
      this.log.debug(
        { target: target.id, status, latencyMs, reason },
        `Checked ${oneLine(target.name)}: ${status}`,
      );
    }
    for (const {
      target,
      result: { status, reason },
    } of changes) {
      const line = `${oneLine(target.name)} is ${status}${reason ? `. ${reason}` : ''}`;
      this.log[status === 'up' ? 'info' : 'warn']({ target: target.id, status, reason }, line);
    }
    return states;
  }

  private adopt(target: Target, known: TargetRow | undefined, now: number): Watched[] {
    const { store } = this;
    const identity = identityOf(target);
    const row = { ...(known ?? store.targets.add(identity, now)), ...identity, removedAt: null };
    if (known && JSON.stringify(known) !== JSON.stringify(row)) {
      store.targets.change(row.key, { ...identity, removedAt: null });
    }
    if (target.paused) {
      if (row.state.last) this.halt(row, 'pause', now);
      return [];
    }
    const outage = row.state.outage && store.outages.ongoing(row.key);
    if (outage) {
      if (target.public && outage.incidentId === null) tellCustomers(store, outage);
      readdress(store, this.channels, outage.id, now);
    }
    return [{ key: row.key, target, state: row.state }];
  }

  private halt(row: TargetRow, by: OutageEnding, now: number): void {
    const step = halt(row.state, now);
    const nothing = { latencyMs: null, reason: null, detail: null };
    this.apply({ ...row, ...nothing }, step, decideHalt(row.alertState, step, by), { at: now, by });
  }

  private recordOne(row: TargetRow, { target, result }: Reading): TargetState {
    const { at, status, speaksUntil, staleAt, latencyMs, reason, detail } = result;
    const step = advance(row.state, { at, status, speaksUntil, staleAt }, target);
    const policy = { thresholdMs: target.down_threshold_ms, enabled: this.channels.length > 0 };
    this.store.results.add(row.key, result);
    const latest = { ...row, latencyMs, reason, detail };
    this.apply(latest, step, decide(row.alertState, step, policy), { at, by: 'recovery' });
    return step.state;
  }

  private apply(
    row: TargetRow,
    step: Step,
    decision: Decision,
    { at, by }: { at: number; by: OutageEnding },
  ): void {
    const { store } = this;
    const { key, id, name, type, address, latencyMs, reason, detail } = row;
    store.targets.saveProgress(key, {
      state: step.state,
      alertState: decision.state,
      latencyMs,
      reason,
      detail,
    });
    for (const span of step.closed) store.spans.add(key, span);

    const outage = step.began
      ? store.outages.open(key, step.began.since, reason)
      : (row.state.outage ?? undefined) && store.outages.ongoing(key);
    if (outage && step.began && row.public) tellCustomers(store, outage);
    if (outage && step.state.last?.status === 'down' && outage.reason !== reason) {
      store.outages.change(outage.id, { reason });
    }
    if (outage && step.ended) {
      store.outages.change(outage.id, { endedAt: step.ended.endedAt, endedBy: by });
      if (outage.incidentId !== null) store.incidents.fitToOutages(outage.incidentId);
    }

    for (const news of decision.news) {
      const target = { id, name, type, address, public: row.public };
      const facts = { news, at, target, reason: news.kind === 'ended' ? (outage?.reason ?? null) : reason };
      enqueue(store, this.channels, facts, { targetKey: key, outageId: outage?.id });
    }
  }
}

import { Alerter, type Outcome, type Turn } from '@/lib/alerts/alerter';
import { adoptChannels } from '@/lib/alerts/enqueue';
import type { Config, Target } from '@/lib/config/config';
import type { OutageEnding } from '@/lib/core/alert';
import type { Log } from '@/lib/core/log';
import { advance, halt, type Observation, type Step, type TargetState } from '@/lib/core/state-machine';
import type { CheckResult } from '@/lib/core/types';
import type { OutageRow } from '@/lib/store/outages';
import type { Store } from '@/lib/store/store';
import type { TargetRow } from '@/lib/store/targets';
import { identityOf, matchHistory } from './identity';
import { tellCustomers } from './incidents';
import { Journal } from './journal';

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

/** What stored results mean for the schedule. */
export interface Recorded {
  states: Map<number, TargetState>;
  /** An outage was confirmed or the uplink was lost, so other targets may be failing too. */
  storm: boolean;
  /** The keys of the targets that should be checked now. */
  toCheck: Set<number>;
}

/** Turns configs and results into history, outages, incidents and alerts. All its state is in the database. */
export class Recorder {
  private alerter: Alerter | undefined;

  constructor(
    private readonly store: Store,
    private readonly log: Log,
  ) {}

  /** Brings the database in line with `config`, in one transaction, and returns what is to be checked. */
  configure(config: Config, now: number): Watched[] {
    const { store } = this;
    const keys = new Map<string, number>();
    const [alerter, journal] = [new Alerter(store, config, keys), new Journal()];
    const stop = (row: TargetRow, by: OutageEnding): void => {
      const stopped = { ...row, latencyMs: null, reason: null, detail: null };
      this.apply(stopped, halt(row.state, now), { at: now, by }, journal, (turn) =>
        alerter.afterHalt(turn, by),
      );
    };

    const watched = store.write(() => {
      const dropped = adoptChannels(store, alerter.routing.channels, now);
      const stored = store.targets.all();
      const { rows, warnings } = matchHistory(config.targets.map(identityOf), stored);
      for (const warning of [...warnings, ...dropped]) journal.warn(warning);
      const kept = new Set(rows.values());
      for (const row of stored.filter((each) => each.removedAt === null && !kept.has(each))) {
        stop(row, 'removal');
        store.targets.change(row.key, { removedAt: now });
      }
      return config.targets.flatMap((target) => {
        const row = this.adopt(target, rows.get(target.id), now);
        keys.set(target.id, row.key);
        if (target.paused && row.state.last) stop(row, 'pause');
        return target.paused ? [] : { key: row.key, target, state: row.state };
      });
    });
    this.alerter = alerter;
    journal.writeTo(this.log);
    return watched;
  }

  /** Stores results with all that follows from them, in one transaction. */
  record(readings: readonly Reading[]): Recorded {
    const { store, alerter } = this;
    const recorded: Recorded = { states: new Map(), storm: false, toCheck: new Set() };
    if (!alerter || readings.length === 0) return recorded;
    const journal = new Journal();
    store.write(() => {
      for (const { key, target, result } of readings) {
        const row = store.targets.get(key);
        if (!row) continue;
        const { latencyMs, reason, detail, ...observation } = result;
        const step = advance(row.state, observation, target);
        store.results.add(key, result);
        journal.result(target, result, row.state, step.state);
        const latest = { ...row, latencyMs, reason, detail };
        const { toCheck } = this.apply(latest, step, { at: result.at, by: 'recovery' }, journal, (turn) =>
          alerter.afterResult(target, turn),
        );

        recorded.states.set(key, step.state);
        recorded.storm ||= step.began !== null || (result.uplinkLost === true && !row.state.last?.uplinkLost);
        for (const cause of toCheck) recorded.toCheck.add(cause);
      }
    });
    journal.writeTo(this.log);
    return recorded;
  }

  private adopt(target: Target, known: TargetRow | undefined, now: number): TargetRow {
    const { store } = this;
    const identity = identityOf(target);
    const row = { ...(known ?? store.targets.add(identity, now)), ...identity, removedAt: null };
    if (known && JSON.stringify(known) !== JSON.stringify(row)) {
      store.targets.change(row.key, { ...identity, removedAt: null });
    }
    const outage = row.state.outage && target.public && !target.paused && store.outages.ongoing(row.key);
    if (outage && outage.incidentId === null) tellCustomers(store, outage);
    return row;
  }

  private apply(
    row: TargetRow,
    step: Step,
    { at, by }: { at: number; by: OutageEnding },
    journal: Journal,
    alert: (turn: Turn) => Outcome,
  ): Outcome {
    const { key, latencyMs, reason, detail } = row;
    for (const span of step.closed) this.store.spans.add(key, span);
    const outcome = alert({ row, step, outage: this.followOutage(row, step, by), at });
    this.store.targets.saveProgress(key, {
      state: step.state,
      alertState: outcome.state,
      latencyMs,
      reason,
      detail,
    });
    journal.decisions(row, outcome.notes);
    return outcome;
  }

  /** Keeps the outage's row and its incident up to date, and returns the row. */
  private followOutage(row: TargetRow, step: Step, by: OutageEnding): OutageRow | undefined {
    const { store } = this;
    const { key, reason } = row;
    if (!step.began && !row.state.outage) return undefined;
    const outage = step.began
      ? store.outages.open(key, step.began.since, reason)
      : store.outages.ongoing(key);
    if (!outage) return undefined;
    if (step.began && row.public) tellCustomers(store, outage);
    if (step.state.last?.status === 'down' && outage.reason !== reason) {
      outage.reason = reason;
      store.outages.change(outage.id, { reason });
    }
    if (step.ended) {
      store.outages.change(outage.id, { endedAt: step.ended.endedAt, endedBy: by });
      if (outage.incidentId !== null) store.incidents.fitToOutages(outage.incidentId);
    }
    return outage;
  }
}

import { checkers } from '@/checkers/registry';
import type { AlertState, OutageEnding } from '@/lib/base/core/alert';
import { isStorageError } from '@/lib/base/core/errors';
import { isFailure } from '@/lib/base/core/levels';
import type { Log } from '@/lib/base/core/log';
import { limitedToWindow } from '@/lib/base/core/overlays';
import { ignoringPlannedFailures } from '@/lib/base/core/planned-failures';
import { isRelapse } from '@/lib/base/core/spans';
import {
  advance,
  halt,
  isPresumed,
  needsRecheck,
  NEW_TARGET,
  presumedUp,
  type Observation,
  type TargetState,
  type Transition,
} from '@/lib/base/core/state-machine';
import type { Config, Target } from '@/lib/data/config/config';
import { credentialOf } from '@/lib/data/config/logins';
import { usersOf } from '@/lib/data/config/sections/auth';
import { configuredChannels } from '@/lib/data/config/sections/notifier';
import { periodOf } from '@/lib/data/store/maintenance';
import type { Store } from '@/lib/data/store/store';
import type { TargetRow } from '@/lib/data/store/targets';
import type { TxContext } from '@/lib/data/store/tx-context';
import { Alerter, type AlertDecisions, type TargetUpdate } from '@/lib/domain/alerts/alerter';
import { adoptChannels } from '@/lib/domain/alerts/enqueue';
import { recheckSpreadMs } from '@/lib/domain/alerts/grouping';
import { releaseCoveredOutages } from '@/lib/domain/incidents/automatic';
import { reviewWindows } from '@/lib/domain/maintenance/review';
import { nextTurn, planWindows } from '@/lib/domain/maintenance/windows';
import {
  adoptSubscriberChannels,
  endWithLogins,
  maintainSubscriptions,
} from '@/lib/domain/subscribers/standing';
import { Combiner } from './combiner';
import { warningsAboutStoredData } from './config-effects';
import { adoptTarget, identityOf, matchHistory } from './history-matching';
import { LogBuffer } from './log-buffer';
import { announceIfDue, applyTransition, maintenanceOf, publishIfDue, recordDegradation } from './outages';
import { hasLostItsCause, withIdleWholesPaused } from './paused-members';
import { saveResult, withLatest } from './results';
import { requestAllReviews, reviewDue } from './reviews';
import type { MonitoredTarget, TargetResult } from './target-result';

/** What stored results mean for the schedule. */
export interface Recorded {
  states: Map<number, TargetState>;
  /** An outage was confirmed or the uplink was lost, so other targets may be failing too. */
  shouldExpedite: boolean;
  /** The keys of the targets that should be checked now. */
  toCheck: Set<number>;
  /** After a recovery: the time within which the other failing targets should be checked. */
  recheckWithinMs?: number;
}

/** What follows from one stored result. */
interface Effects {
  step: Transition;
  shouldExpedite: boolean;
  toCheck: number[];
  /** The results of the combined services that the target is a member of. */
  following: TargetResult[];
}

/** What is used to record results under one config. */
interface RecorderContext {
  /** In this config, a target is paused if either the config file or the database says so. */
  config: Config;
  alerter: Alerter;
  combiner: Combiner;
}

function addEffects(
  recorded: Recorded,
  { key, target }: TargetResult,
  { step, shouldExpedite, toCheck }: Effects,
): void {
  recorded.states.set(key, step.state);
  if (step.ended)
    recorded.recheckWithinMs = Math.min(
      recorded.recheckWithinMs ?? Infinity,
      recheckSpreadMs(target.recheck_ms),
    );
  recorded.shouldExpedite ||= shouldExpedite;
  for (const cause of toCheck) recorded.toCheck.add(cause);
}

/** Turns configs and results into history, outages, incidents and alerts. All its state is in the database. */
export class Recorder {
  private context: RecorderContext | undefined;
  private syncedAt = Infinity;
  /** Whether the combined services have been judged under the present config. */
  private isCombined = false;
  /** The warnings from the last config, so that each reload does not repeat them. */
  private lastWarnings: string[] = [];
  /** The targets whose RECOVERY may be waiting for them to stay up, by key. */
  private readonly unsteady = new Map<number, Target>();

  constructor(
    private readonly store: Store,
    private readonly log: Log,
  ) {}

  /** Brings the database in line with `fileConfig`, in one transaction, and returns the targets to check. */
  configure(fileConfig: Config, now: number): MonitoredTarget[] {
    const { store } = this;
    const logBuffer = new LogBuffer();
    const [context, watched] = store.write((): [RecorderContext, MonitoredTarget[]] => {
      if (!store.isOnStandIn) store.upgrades.finish(fileConfig, now);
      // This must run before the targets are read, since renaming a channel changes the targets' stored rows.
      const dropped = adoptChannels(store, configuredChannels(fileConfig.notifier), now);
      const stored = store.targets.all();
      const { rows, warnings } = matchHistory(fileConfig.targets.map(identityOf), stored);
      const targets = withIdleWholesPaused(
        fileConfig.targets.map((target) =>
          rows.get(target.id)?.pausedAt ? { ...target, paused: true } : target,
        ),
      );
      store.sessions.adoptUsers(usersOf(fileConfig).map(credentialOf));
      const config = { ...fileConfig, targets };
      const keys = new Map<string, number>();
      const alerter = new Alerter(store, config, keys);
      for (const warning of [...warnings, ...dropped]) logBuffer.warn(warning);

      const stop = (row: TargetRow, by: OutageEnding): void => {
        const stopped = { ...row, latencyMs: null, reason: null, detail: null, verdicts: null };
        const step = halt(row.state, now);
        const targetUpdate = applyTransition({ store, config, now }, stopped, step, { by, maintenance: [] });
        this.save(targetUpdate, alerter.afterHalt(targetUpdate, by), logBuffer);
      };
      const kept = new Set(rows.values());
      for (const row of stored.filter((each) => each.removedAt === null && !kept.has(each))) {
        stop(row, 'removal');
        store.targets.change(row.key, { removedAt: now });
      }
      const adopted = targets.map((target) => ({
        target,
        row: adoptTarget(store, target, rows.get(target.id), now),
      }));
      const tx = { store, config, now };
      planWindows(tx);
      const byId = new Map(adopted.map((each) => [each.target.id, each]));
      const toWatch = adopted.flatMap(({ target, row }) => {
        keys.set(target.id, row.key);
        const isManual = checkers[target.type].fedBy === 'nothing';
        const mustStop =
          row.state.last !== null &&
          (target.paused || isManual !== isPresumed(row.state) || hasLostItsCause({ target, row }, byId));
        if (mustStop) stop(row, 'pause');
        const state = mustStop ? NEW_TARGET : row.state;
        if (target.paused) return [];
        this.noteUnsteady(row.key, target, row.alertState);
        if (isManual && !isPresumed(state)) store.targets.setState(row.key, presumedUp(now));
        if (state.outage)
          publishIfDue(tx, row, state, store.outages.ongoing(row.key), maintenanceOf(store, row, now));
        return isManual ? [] : { key: row.key, target, state };
      });
      // Subscribers' rows are not in a stand-in. The config is applied again once the file can be written.
      if (!store.isOnStandIn) {
        adoptSubscriberChannels(tx);
        endWithLogins(tx);
        requestAllReviews(tx);
        this.warnAboutStoredData(tx, logBuffer);
      }
      return [{ config, alerter, combiner: new Combiner(store, toWatch) }, toWatch];
    });
    this.context = context;
    this.isCombined = false;
    logBuffer.writeTo(this.log);
    return watched;
  }

  /** Stores results with all that follows from them, in one transaction. It throws only on a storage error. */
  record(targetResults: readonly TargetResult[]): Recorded {
    const { store, context } = this;
    if (!context || targetResults.length === 0)
      return { states: new Map(), shouldExpedite: false, toCheck: new Set() };
    try {
      return this.recordAll(targetResults, (targetResult, logBuffer) =>
        this.recordOne(context, targetResult, logBuffer),
      );
    } catch (error) {
      if (isStorageError(error)) throw error;
    }
    // One of the results caused the error. Retry with a savepoint for each, which is too slow to do every time.
    return this.recordAll(targetResults, (targetResult, logBuffer) => {
      const resultLog = new LogBuffer();
      try {
        const effects = store.write(() => this.recordOne(context, targetResult, resultLog));
        logBuffer.append(resultLog);
        return effects;
      } catch (error) {
        if (isStorageError(error)) throw error;
        logBuffer.discard(targetResult.target, error);
        return undefined;
      }
    });
  }

  /** Queues what falls due by time alone: the RECOVERY of an unsteady target, and mail to subscribers. */
  tick(now: number): void {
    const { store, context } = this;
    if (!context) return;
    // This waits for a tick, since by then the members that call us have caught up with the time that we were stopped.
    if (!this.isCombined) context.combiner.judgeAll(now, (targetResult) => this.record([targetResult]));
    this.isCombined = true;
    for (const [key, target] of this.unsteady) {
      const row = store.targets.get(key);
      const endedAt = row?.alertState.channels.find(({ stage }) => stage === 'unsteady')?.flapping?.endedAt;
      if (!row || !endedAt) this.unsteady.delete(key);
      else if (!isRelapse(endedAt, now, context.config.incidents.relapse_window_ms)) {
        const logBuffer = new LogBuffer();
        store.write(() => {
          const { state, notes } = context.alerter.afterWait(target, row, now);
          if (notes.length > 0) store.targets.setAlertState(key, state);
          logBuffer.decisions(row, notes);
        });
        logBuffer.writeTo(this.log);
      }
    }
    if (!store.isOnStandIn) {
      reviewDue({ store, config: context.config, now });
      maintainSubscriptions({ store, config: context.config, now });
    }
  }

  /** Makes and announces the windows that are due. `toCheck` has the failing targets whose window has just ended. */
  syncMaintenance(now: number): { nextAt: number; toCheck: number[] } {
    const { store, context, syncedAt } = this;
    const synced = store.write(() => {
      const tx = context && { store, config: context.config, now };
      if (tx) planWindows(tx);
      if (tx && !store.isOnStandIn) {
        releaseCoveredOutages(tx);
        reviewWindows(tx);
      }
      const ended = store.maintenance
        .since(syncedAt)
        .filter((window) => periodOf(window).to >= syncedAt && periodOf(window).to <= now);
      const failing = ended.length > 0 ? store.outages.allOngoing().map(({ targetKey }) => targetKey) : [];
      return {
        nextAt: nextTurn(store, now),
        toCheck: failing.filter((key) => ended.some(({ targetKeys }) => targetKeys?.includes(key) ?? true)),
      };
    });
    this.syncedAt = now;
    return synced;
  }

  private recordAll(
    targetResults: readonly TargetResult[],
    recordOne: (targetResult: TargetResult, logBuffer: LogBuffer) => Effects | undefined,
  ): Recorded {
    const recorded: Recorded = { states: new Map(), shouldExpedite: false, toCheck: new Set() };
    const logBuffer = new LogBuffer();
    this.store.write(() => {
      for (const first of targetResults) {
        const queue = [first];
        for (const targetResult of queue) {
          const effects = recordOne(targetResult, logBuffer);
          if (!effects) continue;
          addEffects(recorded, targetResult, effects);
          queue.push(...effects.following);
        }
      }
    });
    logBuffer.writeTo(this.log);
    return recorded;
  }

  private recordOne(
    { config, alerter, combiner }: RecorderContext,
    targetResult: TargetResult,
    logBuffer: LogBuffer,
  ): Effects | undefined {
    const { store } = this;
    const { key, target, result, isRepeat, missedRun } = targetResult;
    const row = store.targets.get(key);
    if (!row) return undefined;
    const { at, status, since, validUntil, staleAt, uplinkLost, expiring, findings, cursor, fromCursor } =
      result;
    const weight = status === 'partial' ? (result.share ?? config.incidents.partial_weight) : undefined;
    const observation: Observation = { at, status, since, weight, validUntil, staleAt, uplinkLost };
    // A check that began before the previous result was stored has read the same data again. Ignore its cursor and
    // findings: the next check will read whatever is new.
    const isNext = cursor === undefined || fromCursor === row.cursor;
    if (isNext && cursor !== undefined && cursor !== row.cursor) store.targets.change(key, { cursor });
    const isFailing = isFailure(status);
    const maintenance =
      isFailing || missedRun || needsRecheck(row.state) ? maintenanceOf(store, row, result.at) : [];
    const before = isFailing ? row.state : limitedToWindow(row.state, maintenance);
    const step = ignoringPlannedFailures(before, advance(before, observation, target), maintenance);
    if (!isRepeat) saveResult(store, key, target, result);
    logBuffer.result(target, result, row.state, step.state);
    const tx = { store, config, now: result.at };
    const targetUpdate = applyTransition(tx, isRepeat ? row : withLatest(row, target, result), step, {
      by: 'recovery',
      maintenance,
    });
    const outcome = alerter.afterResult(target, targetUpdate, {
      expiring,
      missedRun,
      findings: isNext ? findings : undefined,
    });
    this.save(targetUpdate, outcome, logBuffer);
    this.noteUnsteady(key, target, outcome.state);
    if (outcome.isOperatorAlerted) announceIfDue(tx, targetUpdate, alerter.routing.thresholdOf(target));
    recordDegradation(
      tx,
      targetUpdate,
      outcome.state.degraded?.since,
      alerter.routing.degradedThresholdOf(target),
    );
    const shouldExpedite = step.began !== null || (result.uplinkLost === true && !row.state.last?.uplinkLost);
    const following = combiner.resultsAfter(targetResult, row.state, step, outcome.notes.length > 0);
    return { step, shouldExpedite, toCheck: outcome.toCheck, following };
  }

  private warnAboutStoredData(tx: TxContext, logBuffer: LogBuffer): void {
    const warnings = warningsAboutStoredData(tx);
    for (const warning of warnings) if (!this.lastWarnings.includes(warning)) logBuffer.warn(warning);
    this.lastWarnings = warnings;
  }

  private noteUnsteady(key: number, target: Target, { channels }: AlertState): void {
    if (channels.some(({ stage }) => stage === 'unsteady')) this.unsteady.set(key, target);
  }

  private save(
    { row, step }: TargetUpdate,
    { state: alertState, notes }: AlertDecisions,
    logBuffer: LogBuffer,
  ): void {
    this.store.targets.saveProgress(row, step.state, alertState);
    logBuffer.decisions(row, notes);
  }
}

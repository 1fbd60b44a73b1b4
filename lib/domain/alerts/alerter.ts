import { checkers } from '@/checkers/registry';
import {
  NOTHING_ANNOUNCED,
  type AlertEvent,
  type AlertState,
  type ChannelState,
  type OutageEnding,
} from '@/lib/base/core/alert';
import { isFailure, isPass } from '@/lib/base/core/levels';
import { isMuted, problemSince } from '@/lib/base/core/mute';
import { isRelapse, overlapping, periodAt } from '@/lib/base/core/spans';
import { statusAt, type EndedOutage, type Outage, type Transition } from '@/lib/base/core/state-machine';
import type { CheckStatus, Finding, Expiring } from '@/lib/base/core/types';
import type { Config, Target } from '@/lib/data/config/config';
import type { OutageRow } from '@/lib/data/store/outages';
import type { Store } from '@/lib/data/store/store';
import type { TargetRow } from '@/lib/data/store/targets';
import { countFailuresSinceRecovery, explanationOf, isAnnounced, isUnchecked } from './causes';
import {
  decideEnded,
  decideOpen,
  decideSteady,
  unannounced,
  type MaintenanceExemption,
  type REASONS,
} from './decide';
import { decideDegraded } from './degraded';
import { downOf, enqueue } from './enqueue';
import { maxGroupWaitOf } from './grouping';
import { receivesAlertsOf, Routing } from './routing';
import { decideUnknown, decideUplink } from './unknown-results';

/** What just happened to a target. `row` has the latest reason, but the states from before this update. */
export interface TargetUpdate {
  row: TargetRow;
  step: Transition;
  outage: OutageRow | undefined;
  at: number;
  exemption: MaintenanceExemption;
}

/** What a result reports besides its status. */
interface AlertExtras {
  expiring: Expiring | Expiring[] | undefined;
  findings: Finding[] | undefined;
  /** A check-in missed its deadline, but we were not listening the whole time. Its job may or may not be dead. */
  missedRun: boolean | undefined;
}

type CauseRow = TargetRow & { target: Target; isPolled: boolean };

export interface DecisionNote {
  reason: keyof typeof REASONS;
  channel?: string;
  cause?: string | undefined;
}

export interface AlertDecisions {
  state: AlertState;
  /** The decisions to log. A reason is listed only when it is new. */
  notes: DecisionNote[];
  /** The keys of the dependencies that should be checked now. */
  toCheck: number[];
  /** The open outage's DOWN is queued, or none will be sent. Subscribers must not be notified before that. */
  isOperatorAlerted: boolean;
}

function unchanged({ alertState }: TargetRow): AlertDecisions {
  return { state: { ...alertState }, notes: [], toCheck: [], isOperatorAlerted: false };
}

/**
 * Collects the inputs of the pure decision functions, and queues the alerts that they return. Runs in the recorder's
 * transaction.
 */
export class Alerter {
  readonly routing: Routing;
  private readonly relapseWindowMs: number;

  constructor(
    private readonly store: Store,
    config: Config,
    /** The key of each configured target, by id. */
    private readonly keys: ReadonlyMap<string, number>,
  ) {
    this.routing = new Routing(config);
    this.relapseWindowMs = config.incidents.relapse_window_ms;
  }

  afterResult(
    target: Target,
    targetUpdate: TargetUpdate,
    { expiring, missedRun, findings = [] }: AlertExtras,
  ): AlertDecisions {
    const { row, step, at } = targetUpdate;
    const decisions = unchanged(row);
    const isFailing = isFailure(step.state.last?.status);
    const causes =
      (isFailing || step.state.outage) && this.routing.hasCauses(target) ? this.causesOf(target) : [];
    if (isFailing) {
      const since = step.state.outage?.since ?? step.state.failures?.since ?? at;
      decisions.toCheck = causes.filter((cause) => isUnchecked(cause, since, at)).map(({ key }) => key);
    }
    if (step.began) this.closeFlapping(row, decisions, step.began.since, target);
    const muted = isMuted({ ...row, state: step.state }, at);
    if (step.ended) this.close(targetUpdate, step.ended, 'recovery', decisions, target);
    else if (step.state.outage)
      this.continueOutage(target, targetUpdate, step.state.outage, causes, decisions);
    decisions.isOperatorAlerted =
      step.state.outage !== null &&
      (muted ||
        this.routing.routesOf(target).length === 0 ||
        decisions.state.channels.some(({ stage }) => stage === 'announced' || stage === 'named-under-cause'));

    if (missedRun && !targetUpdate.exemption.applies && !muted)
      for (const { channel } of this.routing.routesOf(target))
        if (!isAnnounced(decisions.state, channel))
          this.enqueueEvents(channel, [{ kind: 'missed', since: at }], targetUpdate, target);
    const events = this.decideNotices(target, targetUpdate, decisions.state, muted);
    if (expiring && !muted)
      for (const each of [expiring].flat()) events.push({ kind: 'certificate', since: at, ...each });
    if (!muted) events.push(...findings.map((finding) => ({ ...finding, since: at })));
    if (events.length > 0)
      for (const { channel } of this.routing.routesOf(target))
        this.enqueueEvents(channel, this.withoutShared(events, target, channel), targetUpdate, target);
    this.endMute(row, { state: step.state, alertState: decisions.state });
    return decisions;
  }

  /** Sends the RECOVERY of a flapping target once it has stayed up for the relapse window. */
  afterWait(target: Target, row: TargetRow, now: number): AlertDecisions {
    const decisions = unchanged(row);
    const isUp = isPass(statusAt(row.state, now)) && !isFailure(row.state.last?.status);
    if (isUp) this.closeFlapping(row, decisions, now, target);
    this.endMute(row, { state: row.state, alertState: decisions.state });
    return decisions;
  }

  afterHalt(targetUpdate: TargetUpdate, by: OutageEnding): AlertDecisions {
    const { row, step, at } = targetUpdate;
    const decisions = unchanged(row);
    if (step.ended) this.close(targetUpdate, step.ended, by, decisions);
    else this.closeFlapping(row, decisions, null);
    const { degraded } = row.alertState;
    if (degraded?.noticed)
      for (const { name } of this.routing.channels)
        if (this.store.outbox.find(name, `degraded:${row.key}:${degraded.since}`))
          this.enqueueEvents(
            name,
            [{ kind: 'degraded', since: degraded.since, until: at, isStopped: true }],
            targetUpdate,
            undefined,
          );
    return {
      ...decisions,
      state: { ...NOTHING_ANNOUNCED, lastRecoveredAt: decisions.state.lastRecoveredAt },
    };
  }

  /** Returns the NOTICE events for degraded and unknown results. Mutates `state`. */
  private decideNotices(
    target: Target,
    { row, step, at }: TargetUpdate,
    state: AlertState,
    muted: boolean,
  ): AlertEvent[] {
    const { degraded, events } = decideDegraded(state.degraded, step, {
      thresholdMs: this.routing.degradedThresholdOf(target),
      isAnnounced: state.channels.some(({ stage }) => stage === 'announced'),
      isMuted: muted,
      maintenanceEndSince: (from) =>
        overlapping(this.store.overlays.during({ from, to: at })(row).maintenance, { from, to: at + 1 }).at(
          -1,
        )?.to,
    });
    state.degraded = degraded;
    // A check-in is unknown only for a run that we missed, which is no lasting problem. A combined service is unknown
    // only because of its members, which get their own NOTICE.
    const { fedBy } = checkers[target.type];
    if (fedBy === 'pings' || fedBy === 'members') return events;
    const unknown = this.routing.isCanary(target)
      ? decideUplink(state.uncheckable, step, target.down_after_failures)
      : decideUnknown(state.uncheckable, step, muted ? Infinity : this.routing.thresholdOf(target));
    state.uncheckable = unknown.uncheckable;
    return [...events, ...unknown.events];
  }

  /** A degraded member degrades its combined service, whose NOTICE names the member. */
  private withoutShared(events: AlertEvent[], target: Target, channel: string): AlertEvent[] {
    const { routing } = this;
    const isShared = routing
      .wholesOf(target, channel)
      .some((whole) => routing.degradedThresholdOf(whole) !== null);
    return isShared ? events.filter(({ kind }) => kind !== 'degraded') : events;
  }

  private endMute(before: TargetRow, after: Pick<TargetRow, 'state' | 'alertState'>): void {
    if (
      before.mute?.untilRecovery &&
      problemSince(before) !== undefined &&
      problemSince(after) === undefined &&
      after.state.last?.status !== 'unknown'
    )
      this.store.targets.setMute(before.key, null);
  }

  /**
   * Ends flapping on each channel whose last recovery was more than the relapse window before `at`. With a null `at`,
   * ends it on every channel where the target has recovered.
   */
  private closeFlapping(row: TargetRow, decisions: AlertDecisions, at: number | null, target?: Target): void {
    decisions.state.channels = decisions.state.channels.flatMap((before): ChannelState | [] => {
      const { endedAt = null, outageId = 0 } = before.flapping ?? {};
      if (endedAt === null || (at !== null && isRelapse(endedAt, at, this.relapseWindowMs))) return before;
      const { state, events } = decideSteady(before);
      decisions.notes.push({ reason: state.stage, channel: state.channel });
      this.enqueueEvents(
        state.channel,
        events,
        { row, outage: this.store.outages.get(outageId), at: at ?? endedAt },
        target,
      );
      return [];
    });
  }

  private rowOf({ id }: Target): TargetRow | undefined {
    const key = this.keys.get(id);
    return key === undefined ? undefined : this.store.targets.get(key);
  }

  private readonly statusOf = (target: Target): CheckStatus | undefined =>
    this.rowOf(target)?.state.confirmed;

  /** Includes paused dependencies, because a pause ends an outage that other targets may have been listed under. */
  private causesOf(target: Target): CauseRow[] {
    return this.routing.causesOf(target, this.statusOf).flatMap((each) => {
      const row = this.rowOf(each);
      return row ? { ...row, target: each, isPolled: !checkers[each.type].fedBy } : [];
    });
  }

  private continueOutage(
    target: Target,
    targetUpdate: TargetUpdate,
    outage: Outage,
    causes: CauseRow[],
    decisions: AlertDecisions,
  ): void {
    const { row, step, at } = targetUpdate;
    const failuresSinceDependencyRecovered = countFailuresSinceRecovery(
      row.alertState.failuresSinceDependencyRecovered,
      step.state,
      causes,
    );
    const unconfirmed =
      failuresSinceDependencyRecovered && failuresSinceDependencyRecovered.count < target.down_after_failures
        ? 'confirming-afresh'
        : null;
    const states = new Map(decisions.state.channels.map((state) => [state.channel, state]));
    const routes = this.routing.routesOf(target);
    const overlaysOf = causes.length > 0 ? this.store.overlays.during({ from: at, to: at }) : undefined;
    const silent = new Set(
      causes.filter((cause) => isMuted(cause, at) || periodAt(overlaysOf?.(cause).maintenance ?? [], at)),
    );
    const isSilent = (whole: Target): boolean => [...silent].some((cause) => cause.target === whole);
    const muted =
      isMuted({ ...row, state: step.state }, at) || this.routing.isSilencedByWholes(target, isSilent);
    if (step.began && routes.length === 0) decisions.notes.push({ reason: 'no-channel' });
    // A channel that no longer gets this target's alerts must not wait for them, or send them later.
    for (const [channel, state] of states) {
      if (!routes.some((route) => route.channel === channel))
        states.set(channel, { ...state, isDownSuppressed: false, dueAt: null });
    }

    for (const { channel, thresholdMs, remindMs } of routes) {
      // A dependency that sends no alert on this channel, as under maintenance or muted, must not suppress this one.
      const routedCauses = causes.filter(
        (cause) =>
          !cause.target.paused &&
          receivesAlertsOf(cause.target, channel) &&
          (!silent.has(cause) || isAnnounced(cause.alertState, channel)),
      );
      const before = states.get(channel) ?? unannounced(channel);
      const isMember = this.routing.wholesOf(target, channel).length > 0;
      // A combined service is judged after its member, so it does not know yet of a failure that has just begun to count.
      const isNew = step.began !== null || before.stage === 'in-maintenance';
      const unexplained = isMember && isNew ? 'checking-cause' : unconfirmed;
      const { hold = unexplained, cause } = explanationOf(outage, routedCauses, channel, at) ?? {};
      const latencyMs = row.latencyMs ?? 0;
      const { state, events } = decideOpen(before, step, {
        thresholdMs,
        recheckMs: Math.max(target.recheck_ms, latencyMs),
        latencyMs,
        hold,
        exemption: targetUpdate.exemption,
        isMuted: muted,
        isMember,
        outageId: targetUpdate.outage?.id ?? 0,
        relapseWindowMs: this.relapseWindowMs,
        remindMs,
      });
      states.set(channel, state);
      if (state.stage !== before.stage)
        decisions.notes.push({
          reason: state.stage,
          channel,
          cause: state.stage === hold ? cause?.name : undefined,
        });
      // Reminders must not pile up behind a channel that is failing.
      if (events[0]?.kind !== 'reminder' || !this.store.outbox.hasPending(channel, row.key))
        this.enqueueEvents(channel, events, targetUpdate, target);
      if (events[0]?.kind === 'down') this.listUnder(row, channel, this.affectedBy(target, channel));
      else if (cause && hold === 'named-under-cause' && state.stage !== 'announced')
        this.listUnder(cause, channel, [row.key]);
    }
    Object.assign(decisions.state, { failuresSinceDependencyRecovered, channels: [...states.values()] });
  }

  private close(
    targetUpdate: TargetUpdate,
    ended: EndedOutage,
    by: OutageEnding,
    decisions: AlertDecisions,
    target?: Target,
  ): void {
    const channels = targetUpdate.row.alertState.channels.flatMap((before): ChannelState | [] => {
      const { channel } = before;
      if (!this.routing.channels.some(({ name }) => name === channel)) return [];
      const { state, events } = decideEnded(
        before,
        ended,
        by,
        this.store.outbox.isListed(targetUpdate.outage?.id ?? 0, channel),
        targetUpdate.exemption.ms,
      );
      decisions.notes.push({ reason: state.stage, channel });
      this.enqueueEvents(channel, events, targetUpdate, target);
      return state.earlier || state.flapping || state.recoveredAt !== undefined ? state : [];
    });
    Object.assign(decisions.state, {
      channels,
      failuresSinceDependencyRecovered: null,
      lastRecoveredAt: ended.endedAt,
    });
  }

  private affectedBy(target: Target, channel: string): number[] {
    return this.routing.dependantsOf(target, this.statusOf).flatMap((dependant) => {
      const row = receivesAlertsOf(dependant, channel) ? this.rowOf(dependant) : undefined;
      return row?.state.outage && !isAnnounced(row.alertState, channel) ? row.key : [];
    });
  }

  private listUnder(
    cause: Pick<TargetRow, 'key' | 'alertState'>,
    channel: string,
    keys: readonly number[],
  ): void {
    const { outages, outbox } = this.store;
    if (keys.length === 0) return;
    const flapping = cause.alertState.channels.find((each) => each.channel === channel)?.flapping;
    const down =
      downOf(this.store, outages.ongoing(cause.key)?.id, channel) ??
      downOf(this.store, flapping?.outageId, channel);
    for (const key of keys) {
      const outage = outages.ongoing(key);
      if (down && outage) outbox.addAffectedOutage(down.id, outage.id);
    }
  }

  private enqueueEvents(
    name: string,
    all: readonly AlertEvent[],
    { row, outage, at }: Pick<TargetUpdate, 'row' | 'outage' | 'at'>,
    target: Target | undefined,
  ): void {
    const channel = this.routing.channels.find((each) => each.name === name);
    if (!channel) return;
    const about = {
      key: row.key,
      id: row.id,
      name: row.name,
      type: row.type,
      address: row.address,
      public: row.public,
    };
    for (const event of all) {
      const reason = 'outage' in event ? (outage?.reason ?? null) : row.reason;
      const outageId = (event.kind === 'ended' ? event.flapping?.outageId : undefined) ?? outage?.id;
      const origin = { outageId, maxGroupWaitMs: target ? maxGroupWaitOf(event, target) : 0 };
      enqueue(this.store, channel, { event, at, about, reason }, origin, at + (row.latencyMs ?? 0));
    }
  }
}

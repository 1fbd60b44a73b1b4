// Turns members' results into results of the combined services that they belong to.
import { combinedOptions } from '@/checkers/combined';
import { checkers, isCheckedByUs, type CheckType } from '@/checkers/registry';
import { combine, hasVote, type DownWhen, type Member } from '@/lib/base/core/combine';
import { DAY_MS } from '@/lib/base/core/duration';
import { isFailure } from '@/lib/base/core/levels';
import { groupBy } from '@/lib/base/core/lists';
import { overlapping, periodAt } from '@/lib/base/core/spans';
import { lastStatus, statusAt, type TargetState, type Transition } from '@/lib/base/core/state-machine';
import type { Period } from '@/lib/base/core/types';
import type { Target } from '@/lib/data/config/config';
import type { Store } from '@/lib/data/store/store';
import type { TargetRow } from '@/lib/data/store/targets';
import type { MonitoredTarget, TargetResult } from './target-result';

/** "No data" stays true until a member says otherwise. */
const NO_DATA_VALID_MS = 365 * DAY_MS;

const UPLINK_LOST = {
  status: 'unknown',
  uplinkLost: true,
  reason: 'The canary fails, so some members cannot be checked.',
  detail: null,
} as const;

/** A combined service, with its members that are not paused. */
interface Whole {
  key: number;
  target: Target;
  downWhen: DownWhen;
  members: { key: number; target: Target }[];
  /** The time of its last result, and when that result goes stale. */
  judgedAt: number;
  staleAt: number;
}

interface MemberNow extends Member {
  state: TargetState;
  /** When the member's status began. */
  since: number;
  /** The member is about to get a result, and the one that it has says nothing about the present. */
  isAwaited: boolean;
}

/** A check-in's next result may be a day away, and so may the first result of any target that calls us. */
function isResultDue(type: CheckType, { last }: TargetState, at: number): boolean {
  if (!last) return isCheckedByUs(type);
  return checkers[type].fedBy !== 'pings' && at > last.staleAt;
}

function memberNow(
  { name, type }: Target,
  { state, reason }: Pick<TargetRow, 'state' | 'reason'>,
  at: number,
  maintenance: readonly Period[],
  wholeMaintenance: readonly Period[],
): MemberNow {
  const { last, open, outage, passes, weight } = state;
  const status = statusAt(state, at);
  const window = isFailure(status) && last ? periodAt(maintenance, last.at) : undefined;
  const from = open.findLast((span) => span.state === status)?.from ?? last?.at ?? at;
  const lastWindow = overlapping(maintenance, { from, to: at }).findLast(({ to }) => to <= at);
  // It must not count as failing after a window only because its recovery takes several checks to confirm.
  const isBackFromMaintenance =
    outage !== null &&
    passes !== null &&
    [...maintenance, ...wholeMaintenance].some(({ to }) => to > outage.since);
  return {
    name,
    status,
    reason,
    weight,
    state,
    since: lastWindow?.to ?? from,
    isInOutage: outage !== null,
    isInMaintenance: window !== undefined && !periodAt(wholeMaintenance, at),
    isAwaited: isResultDue(type, state, at) || (window?.to ?? Infinity) <= at || isBackFromMaintenance,
  };
}

/** A result is valid for as long as one of the results that it rests on is. */
function validityOf(members: readonly MemberNow[], at: number): { validUntil: number; staleAt: number } {
  const voters = members.filter(hasVote);
  const failing = voters.filter(({ status }) => isFailure(status));
  const results = (failing.length > 0 ? failing : voters).flatMap(({ state }) => state.last ?? []);
  return {
    validUntil: Math.max(at, ...results.map(({ validUntil }) => validUntil)),
    staleAt: Math.max(at, ...results.map(({ staleAt }) => staleAt)),
  };
}

/** It keeps no state that matters: every result is made from the members' stored rows. */
export class Combiner {
  private readonly wholes: Whole[];
  private readonly byMember: Map<number, { whole: Whole }[]>;

  constructor(
    private readonly store: Store,
    watched: readonly MonitoredTarget[],
  ) {
    const byId = new Map(watched.map(({ key, target }) => [target.id, { key, target }]));
    this.wholes = watched.flatMap(({ key, target }): Whole | [] => {
      const options = combinedOptions(target);
      if (!options) return [];
      const members = options.of.flatMap((id) => byId.get(id) ?? []);
      return { key, target, downWhen: options.down_when, members, judgedAt: -Infinity, staleAt: -Infinity };
    });
    const links = this.wholes.flatMap((whole) => whole.members.map(({ key }) => ({ key, whole })));
    this.byMember = groupBy(links, ({ key }) => key);
  }

  /** Judges every combined service after a change of the config. Each is recorded before the next, which may follow it. */
  judgeAll(now: number, record: (targetResult: TargetResult) => void): void {
    if (this.wholes.length === 0) return;
    this.store.write(() => {
      for (const whole of this.wholes) {
        const targetResult = this.judge(whole, { at: now, staleAt: now }, false);
        if (targetResult) record(targetResult);
      }
    });
  }

  /**
   * The results that follow from a member's stored result. While nothing changes, a combined service gets about one
   * result in each interval of its members. `hasAlertMoved` says that the member's alerting has reached a new stage, so
   * that the combined service's must catch up.
   */
  resultsAfter(
    { key, target, result }: TargetResult,
    before: TargetState,
    { state, continuous }: Transition,
    hasAlertMoved: boolean,
  ): TargetResult[] {
    const links = this.byMember.get(key);
    if (!links) return [];
    const hasStatusChanged = lastStatus(state) !== lastStatus(before) || state.weight !== before.weight;
    const hasChanged = hasStatusChanged || hasAlertMoved || !continuous;
    const isDue = ({ judgedAt, staleAt }: Whole): boolean =>
      hasChanged ||
      (before.last?.staleAt ?? Infinity) >= staleAt ||
      result.at >= judgedAt + target.interval_ms;
    return links.flatMap(({ whole }) =>
      isDue(whole) ? (this.judge(whole, result, hasStatusChanged) ?? []) : [],
    );
  }

  /** Undefined while a member is awaited. Without its vote, a restart would look like a recovery or a full outage. */
  private judge(
    whole: Whole,
    cause: { at: number; staleAt: number },
    hasMemberChanged: boolean,
  ): TargetResult | undefined {
    const { key, target, downWhen, judgedAt } = whole;
    // A slow check is stored after quicker ones that began later. That must not look like a clock that stepped back.
    const at = judgedAt > cause.at && judgedAt <= cause.staleAt ? judgedAt : cause.at;
    const members = this.membersNow(whole, at);
    // Until it has been judged, every member's result calls for another try.
    whole.staleAt = -Infinity;
    // The members learn one by one that our own uplink is lost, and the others' votes must not decide meanwhile.
    const isUplinkLost = members.some(({ state }) => state.last?.uplinkLost);
    if (!isUplinkLost && members.some(({ isAwaited }) => isAwaited)) return undefined;

    const verdict = isUplinkLost ? UPLINK_LOST : combine(members, downWhen);
    const forLong = { validUntil: at + NO_DATA_VALID_MS, staleAt: at + NO_DATA_VALID_MS };
    const validity = verdict.status === 'unknown' ? forLong : validityOf(members, at);
    // A status that follows from a member's change began with that change. One that follows from the config begins now.
    const starts = members.map((member) => (member.isInMaintenance ? at : member.since));
    const since = hasMemberChanged ? Math.max(...starts) : at;
    whole.judgedAt = at;
    whole.staleAt = validity.staleAt;
    return { key, target, result: { ...verdict, ...validity, at, since, latencyMs: 0 } };
  }

  private membersNow({ key, members }: Whole, at: number): MemberNow[] {
    const { targets, overlays } = this.store;
    const states = targets.statesOf(members.map((member) => member.key));
    const from = Math.min(...[...states.values()].map(({ state }) => state.outage?.since ?? Infinity));
    const overlaysOf = from === Infinity ? undefined : overlays.during({ from, to: at });
    const maintenanceOf = (targetKey: number): readonly Period[] => {
      const row = overlaysOf && targets.get(targetKey);
      return row ? overlaysOf(row).maintenance : [];
    };
    const wholeMaintenance = maintenanceOf(key);
    return members.flatMap((member) => {
      const stored = states.get(member.key);
      const maintenance = stored?.state.outage ? maintenanceOf(member.key) : [];
      return stored ? memberNow(member.target, stored, at, maintenance, wholeMaintenance) : [];
    });
  }
}

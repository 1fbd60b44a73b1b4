// Decides which alerts one result causes on one channel. Nothing here has side effects.
import type {
  AlertEvent,
  ChannelState,
  AlertStage,
  OutageEnding,
  SuppressionReason,
} from '@/lib/base/core/alert';
import { isFailure } from '@/lib/base/core/levels';
import { isRelapse } from '@/lib/base/core/spans';
import type { EndedOutage, Observation, Outage, Transition } from '@/lib/base/core/state-machine';

/** How maintenance windows affect an outage. */
export interface MaintenanceExemption {
  /** The current result fell inside a window. */
  applies: boolean;
  /** The part of the outage's downtime that fell inside windows, and does not count towards a threshold. */
  ms: number;
}

export interface Policy {
  thresholdMs: number;
  /** The time between results while the target fails. `latencyMs` is how long the last check took. */
  recheckMs: number;
  latencyMs: number;
  /** Why a failing dependency suppresses this target's DOWN. */
  hold: SuppressionReason | null;
  exemption: MaintenanceExemption;
  isMuted: boolean;
  /** A combined service's alerts stand for this target's, so a DOWN that was suppressed is never sent late. */
  isMember: boolean;
  outageId: number;
  relapseWindowMs: number;
  /** Undefined on a channel without reminders. */
  remindMs: number | undefined;
}

export interface AlertDecision {
  state: ChannelState;
  events: AlertEvent[];
}

export const REASONS: Record<AlertStage | 'no-channel', string> = {
  'no-channel': 'No DOWN will be sent: alerts are off, or its notify names no channel',
  'below-threshold': 'No DOWN yet: it has not been down for its threshold',
  'in-maintenance': 'No DOWN: it is under maintenance',
  muted: 'No DOWN: it is muted',
  unsteady: 'No RECOVERY yet: it is unsteady, and must stay up for the relapse window',
  'checking-cause': 'No DOWN yet: what it depends on is being checked',
  'cause-not-due': 'No DOWN of its own: what it depends on is down, and will be announced at its threshold',
  'named-under-cause': 'No DOWN of its own: it is named in the DOWN of what it depends on, or is a member of',
  'confirming-afresh': 'No DOWN yet: what it depends on is back, so its failure is being confirmed afresh',
  announced: 'Its DOWN is due',
  closed: 'The end of its outage is due',
  'ended-below-threshold': 'Nothing is sent: the outage ended before its threshold',
  'ended-under-cause': 'No RECOVERY of its own: it was listed under what it depends on',
};

export function unannounced(channel: string, stage: AlertStage = 'closed'): ChannelState {
  return { channel, stage, earlier: null, isDownSuppressed: false, dueAt: null };
}

/** For an outage that has had its DOWN: the alert that it is no longer partial, or a reminder. */
function decideFollowUp(
  before: ChannelState,
  current: Outage,
  { at, status }: Observation,
  { remindMs, isMuted, exemption }: Policy,
): AlertDecision {
  const state = { ...before, dueAt: null };
  // A pager knows an outage by its start, which for a flapping target is that of its DOWN.
  const outage = { ...current, since: before.flapping?.since ?? current.since };
  const isFull = !outage.isPartial && status === 'down';
  if (before.isAnnouncedAsPartial && isFull && !isMuted && !exemption.applies)
    return {
      state: { ...state, isAnnouncedAsPartial: undefined, ...(remindMs && { remindedAt: at }) },
      events: [{ kind: 'worsened', outage, ...(remindMs && { remindMs }) }],
    };
  if (remindMs === undefined) return { state, events: [] };
  const remindedAt = Math.min(before.remindedAt ?? at, at);
  return at - remindedAt < remindMs || isMuted || exemption.applies
    ? { state: { ...state, remindedAt }, events: [] }
    : { state: { ...state, remindedAt: at }, events: [{ kind: 'reminder', outage, remindMs }] };
}

function announce(
  { channel, recoveredAt, earlier }: ChannelState,
  outage: Outage,
  at: number,
  { relapseWindowMs, outageId, remindMs }: Policy,
): AlertDecision {
  const state: ChannelState = {
    ...unannounced(channel, 'announced'),
    ...(remindMs && { remindedAt: at }),
    ...(outage.isPartial && { isAnnouncedAsPartial: true }),
  };
  const down = { kind: 'down', outage, earlier, ...(remindMs && { remindMs }) } as const;
  if (recoveredAt === undefined || !isRelapse(recoveredAt, (earlier ?? outage).since, relapseWindowMs))
    return { state, events: [down] };
  const flapping = { outageId, since: outage.since, downMs: 0, count: 0, endedAt: null };
  return { state: { ...state, flapping }, events: [{ ...down, unsteadyMs: relapseWindowMs }] };
}

/** For a result during an outage. */
export function decideOpen(
  before: ChannelState,
  { began, state: { outage, last } }: Transition,
  policy: Policy,
): AlertDecision {
  const { thresholdMs, recheckMs, latencyMs, hold, exemption } = policy;
  // The target's last DOWN has had no RECOVERY yet, so this outage needs no new DOWN.
  if (before.stage === 'unsteady' && before.flapping)
    return {
      state: { ...before, stage: 'announced', flapping: { ...before.flapping, endedAt: null } },
      events: [],
    };
  if (!outage || !last || !isFailure(last.status)) return { state: { ...before, dueAt: null }, events: [] };
  if (before.stage === 'announced') return decideFollowUp(before, outage, last, policy);
  if (policy.isMuted)
    return {
      state: { ...before, stage: 'muted', earlier: null, isDownSuppressed: false, dueAt: null },
      events: [],
    };

  const isApart = began && before.earlier && began.since - before.earlier.endedAt >= thresholdMs;
  const earlier = isApart ? null : before.earlier;
  if (exemption.applies)
    return { state: { ...before, stage: 'in-maintenance', earlier, dueAt: null }, events: [] };
  const remainingMs = thresholdMs - (outage.downMs - exemption.ms) - (earlier?.downMs ?? 0);
  if (remainingMs <= 0 && !hold) return announce({ ...before, earlier }, outage, last.at, policy);

  const isExplained = hold === 'named-under-cause' || hold === 'cause-not-due';
  const dueAt = isExplained
    ? null
    : last.at + Math.max(1, Math.ceil(remainingMs / recheckMs)) * recheckMs + latencyMs;
  const stage = hold && remainingMs <= 0 ? hold : 'below-threshold';
  const events: AlertEvent[] = before.stage === 'in-maintenance' ? [{ kind: 'overrun', since: last.at }] : [];
  return {
    state: {
      ...before,
      stage,
      earlier,
      isDownSuppressed: before.isDownSuppressed || (remainingMs <= 0 && !policy.isMember),
      dueAt,
    },
    events,
  };
}

/** Closes the DOWN of a flapping target. `by` is how its last outage ended. */
export function decideSteady(
  { channel, flapping }: ChannelState,
  by: OutageEnding = 'recovery',
): AlertDecision {
  if (!flapping || flapping.endedAt === null) return { state: unannounced(channel), events: [] };
  const { since, downMs, endedAt, ...rest } = flapping;
  return {
    state: unannounced(channel),
    events: [{ kind: 'ended', outage: { since, downMs, endedAt }, by, flapping: rest }],
  };
}

/** For the end of an outage. `isListed` says whether this channel listed the outage under a dependency's DOWN. */
export function decideEnded(
  before: ChannelState,
  outage: EndedOutage,
  by: OutageEnding,
  isListed: boolean,
  exemptMs: number,
): AlertDecision {
  const { channel, stage, earlier, isDownSuppressed, flapping, recoveredAt } = before;
  if (flapping) {
    const sum = {
      ...flapping,
      downMs: flapping.downMs + outage.downMs,
      count: flapping.count + 1,
      endedAt: outage.endedAt,
    };
    const state = { ...before, stage: 'unsteady', flapping: sum } as const;
    return by === 'recovery' ? { state, events: [] } : decideSteady(state, by);
  }
  const end: AlertEvent = { kind: 'ended', outage, by };
  const closed = { ...unannounced(channel), recoveredAt: outage.endedAt };
  if (stage === 'announced') return { state: closed, events: [end] };
  if (stage === 'muted') return { state: unannounced(channel, 'muted'), events: [] };
  if (isListed) return { state: unannounced(channel, 'ended-under-cause'), events: [] };
  // The DOWN was suppressed for a dependency whose own DOWN was never sent, so send it late.
  if (isDownSuppressed) return { state: closed, events: [{ kind: 'down', outage, earlier }, end] };

  const { since = outage.since, downMs = 0, count = 0 } = earlier ?? {};
  const countedMs = outage.downMs - exemptMs;
  const sum =
    stage === 'in-maintenance' && countedMs <= 0
      ? earlier
      : { since, endedAt: outage.endedAt, downMs: downMs + countedMs, count: count + 1 };
  return {
    state: {
      ...unannounced(channel, 'ended-below-threshold'),
      earlier: by === 'recovery' ? sum : null,
      recoveredAt,
    },
    events: [],
  };
}

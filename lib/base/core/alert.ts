import type { EndedOutage, Outage } from './state-machine';
import type { Finding, Expiring } from './types';

export const OUTAGE_ENDINGS = ['recovery', 'pause', 'removal'] as const;
export type OutageEnding = (typeof OUTAGE_ENDINGS)[number];

export const DELIVERY_STATES = ['pending', 'delivered', 'failed', 'dropped'] as const;
export type DeliveryState = (typeof DELIVERY_STATES)[number];

/** Outages that ended without a DOWN, each beginning less than one threshold after the one before. */
interface EarlierOutages extends EndedOutage {
  count: number;
}

/** Why an outage that is past its threshold has no DOWN of its own. */
export type SuppressionReason =
  'named-under-cause' | 'cause-not-due' | 'checking-cause' | 'confirming-afresh';

/** How far alerting has got on one channel, for a target's latest outage. */
export type AlertStage =
  | SuppressionReason
  | 'below-threshold'
  | 'in-maintenance'
  | 'muted'
  | 'unsteady'
  | 'announced'
  | 'closed'
  | 'ended-below-threshold'
  | 'ended-under-cause';

/** Outages that share one DOWN and one RECOVERY, because each followed the one before within the relapse window. */
export interface Flapping extends Outage {
  /** The id of the first outage, for which the DOWN was sent. */
  outageId: number;
  /** How many of the outages have ended. `downMs` is their total downtime. */
  count: number;
  /** Null while one of the outages is open. */
  endedAt: number | null;
}

export interface ChannelState {
  channel: string;
  stage: AlertStage;
  earlier: EarlierOutages | null;
  /** The open outage has been past its threshold, but its DOWN was suppressed. */
  isDownSuppressed: boolean;
  /** When we expect to decide on the DOWN. Null if no DOWN is expected. */
  dueAt: number | null;
  /** The end of the outage for which this channel last got a RECOVERY. */
  recoveredAt?: number | undefined;
  flapping?: Flapping | undefined;
  /** This channel's DOWN was about a partial outage, and the channel has not heard of a full one. */
  isAnnouncedAsPartial?: true | undefined;
  /** When the DOWN or the last reminder was decided, on a channel that asks for reminders. */
  remindedAt?: number | undefined;
}

/** What is remembered about a target's alerts. It is stored as JSON, so renaming a field needs a migration. */
export interface AlertState {
  channels: ChannelState[];
  /** When the target's last outage ended. The targets that depend on it read this. */
  lastRecoveredAt: number | null;
  /** Failures in a row since one of the target's dependencies recovered. */
  failuresSinceDependencyRecovered: { after: number; count: number } | null;
  /** Set while results say `unknown`. */
  uncheckable: { since: number; count: number; noticed: boolean } | null;
  /** Set from when the target became degraded until it is up again. */
  degraded?: { since: number; noticed: boolean } | undefined;
}

export const NOTHING_ANNOUNCED: AlertState = {
  channels: [],
  lastRecoveredAt: null,
  failuresSinceDependencyRecovered: null,
  uncheckable: null,
};

/** What can go wrong with our own storage, clock, copies, mail and standbys. */
const OWN_PROBLEMS = [
  'storage-failing',
  'storage-low',
  'storage-full',
  'storage-replaced',
  'storage-overwritten',
  'clock',
  'backup-failing',
  'mirror-failing',
  'mailing-failing',
  'takeover',
  'replica-behind',
  'standby-missing',
] as const;
export type OwnProblem = (typeof OWN_PROBLEMS)[number];

/** `isOver` is set later, if the problem ends while its NOTICE is still waiting. */
type OwnProblemEvent = { kind: OwnProblem; since: number; isOver?: true };

export function isOwnProblem(event: AlertEvent): event is OwnProblemEvent {
  return OWN_PROBLEMS.some((kind) => kind === event.kind);
}

/** One NOTICE is sent for each `kind`, `name` and `since`. */
export interface OwnNotice {
  kind: OwnProblem | 'config';
  name: string;
  since: number;
  reason: string;
  hasFallback?: boolean | undefined;
}

/** Withdraws a problem's NOTICE, unless that has been sent. `name` and `since` narrow which of the kind are withdrawn. */
export interface ProblemEnd {
  kind: OwnProblem;
  name?: string;
  since?: number;
  isOver: true;
}

export type AlertEvent =
  /**
   * `unsteadyMs` is set for a DOWN soon after a RECOVERY. The next RECOVERY waits until the target has been up that
   * long.
   */
  | {
      kind: 'down';
      outage: Outage;
      earlier: EarlierOutages | null;
      unsteadyMs?: number;
      remindMs?: number;
      /** For an inherited DOWN: the former active instance's last result in this outage, and the downtime until then. */
      lastSeen?: { at: number; downMs: number };
    }
  | { kind: 'reminder'; outage: Outage; remindMs: number }
  /** An outage that was announced as partial has become a full one. */
  | { kind: 'worsened'; outage: Outage; remindMs?: number }
  /** With `flapping`, `outage` spans several outages. With `isInherited`, the DOWN came from a former active instance. */
  | {
      kind: 'ended';
      outage: EndedOutage;
      by: OutageEnding;
      flapping?: Pick<Flapping, 'outageId' | 'count'>;
      isInherited?: true;
    }
  /**
   * The target has been degraded for its threshold. With `until`, that has ended: the target is up, or with `isStopped`
   * it is no longer checked.
   */
  | { kind: 'degraded'; since: number; until?: number; isStopped?: true }
  /** We cannot check the target. With `until`, we can check it again. */
  | { kind: 'blind'; since: number; until?: number }
  /** A check-in's deadline has passed, but for a part of the time before it we were not listening. */
  | { kind: 'missed'; since: number }
  /** The target's maintenance window has ended, and the target is still failing. */
  | { kind: 'overrun'; since: number }
  /** An open incident that an operator wrote has had no update after `since`. */
  | { kind: 'stale'; since: number }
  /** The config file was saved with errors. With `hasFallback`, a restart would run the last good one. */
  | { kind: 'config'; since: number; hasFallback?: boolean | undefined }
  | OwnProblemEvent
  /** The canary failed. `until` is null while it is still failing. */
  | { kind: 'uplink'; since: number; until: number | null }
  /** A location's probes stopped answering. `until` is null until they answer again. */
  | { kind: 'location'; since: number; until: number | null }
  | ({ kind: 'certificate'; since: number } & Expiring)
  | (Finding & { since: number })
  | { kind: 'channel'; since: number; refused: boolean };

/** All that an alert says, fixed when it is decided, however late it is delivered. Stored as JSON. */
export interface AlertFacts {
  event: AlertEvent;
  at: number;
  /**
   * The target, channel, location or config that the event is about. Only a target has a `key`, which survives a change
   * of id.
   */
  about: { key: number | null; id: string; name: string; type: string; address: string; public: boolean };
  reason: string | null;
}

export function sinceOf(event: AlertEvent): number {
  return 'outage' in event ? event.outage.since : event.since;
}

/** Alerts with the same key can share a message. */
export function groupKeyOf(event: AlertEvent): string {
  if (event.kind === 'blind' && event.until !== undefined) return 'blind-over';
  if (event.kind === 'degraded' && event.until !== undefined)
    return event.isStopped ? 'degraded-stopped' : 'degraded-over';
  if (event.kind === 'uplink') return event.until === null ? 'uplink-lost' : 'uplink-back';
  if (event.kind === 'location') return event.until === null ? 'location-silent' : 'location-back';
  return event.kind === 'ended' ? event.by : event.kind;
}

export interface SendResult {
  /** `deferred` is tried again; `refused` is final. */
  outcome: 'accepted' | 'deferred' | 'refused';
  /** The receiver's reply. It is masked and shortened later. */
  reply: string;
  /** Set if the receiver answered over HTTP. */
  httpStatus?: number | undefined;
  /** How long the receiver asked us to wait before sending again. */
  retryAfterMs?: number | undefined;
  /** No answer came, but the receiver may still have got the message. */
  mayHaveArrived?: boolean | undefined;
  /** The reply is about this one address, and says nothing of other mail. */
  isAboutRecipient?: boolean | undefined;
  /** The receiver refused the message without a reason that we understand. */
  isUnexplained?: boolean | undefined;
}

export type Receipt = SendResult & { recipient: string };

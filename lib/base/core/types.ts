import type { StandbyState } from './standby';

/** What one check can find. `unknown` means that we could not look. The order is stored: only append. */
export const CHECK_STATUSES = ['up', 'degraded', 'down', 'unknown', 'partial'] as const;
export type CheckStatus = (typeof CHECK_STATUSES)[number];

/** What a target, or the whole page, can show. `LEVELS` says what each one means. */
export const STATUSES = ['up', 'degraded', 'partial', 'down', 'maintenance', 'paused', 'unknown'] as const;
export type Status = (typeof STATUSES)[number];

/** What a stretch of history can be. Time that no span covers is "no data". */
export const SPAN_STATES = ['up', 'degraded', 'partial', 'down', 'maintenance'] as const;
export type SpanState = (typeof SPAN_STATES)[number];

export const INCIDENT_STATUSES = [
  'investigating',
  'identified',
  'monitoring',
  'resolved',
  'postmortem',
] as const;
export type IncidentStatus = (typeof INCIDENT_STATUSES)[number];

export function closesIncident(status: IncidentStatus): boolean {
  return status === 'resolved' || status === 'postmortem';
}

/** Automatic entries have some more statuses. `closed` is an end without a recovery. */
export type UpdateStatus =
  IncidentStatus | 'detected' | 'recovered' | 'partly_resolved' | 'update' | 'closed';

/** What stands above an update. An announcement's first one is called that, whatever its status. */
export type UpdateLabel = UpdateStatus | 'announcement';

/** How badly a target is affected, as an operator declares it or as its checks find it. */
export const IMPACTS = ['down', 'partial', 'degraded'] as const;
export type Impact = (typeof IMPACTS)[number];

/** From `from` up to but not including `to`, in Unix milliseconds like every time in this code. */
export interface Period {
  from: number;
  to: number;
}

export interface Span extends Period {
  state: SpanState;
  /** For a partial outage: the share of its time that counts as downtime, from 0 to 1. */
  weight?: number | undefined;
  /** Impact that was declared for a time before the first observation. */
  uncounted?: true;
}

/** One more number that a check found, for admins. `unit` is a plural such as `days`, or empty. */
export interface Measure {
  value: number;
  unit: string;
}

/** A certificate that will expire soon. */
export interface Expiring {
  fingerprint: string;
  name: string;
  expiresAt: number;
}

/** Something to report to the operator once, whatever the check's status. The same `id` is never reported twice. */
export type Finding = { id: string } & (
  | { kind: 'domain'; name: string; expiresAt: number }
  /** A contract's event, or with a `count` above 1 a summary of many. */
  | { kind: 'event'; text: string; block: number; transaction: string; count: number }
);

/** What a check may learn beside its verdict. */
export interface Observations {
  /** For a partial outage: the share of the target's servers or members that fail, if the check knows that. */
  share?: number | undefined;
  measure?: Measure | undefined;
  /** A list if the check has asked several servers. */
  expiring?: Expiring | Expiring[] | undefined;
  findings?: Finding[] | undefined;
  /** Where the next check continues from. */
  cursor?: string | undefined;
  /** The next check should come this soon, if its interval is longer. */
  recheckInMs?: number | undefined;
}

/** What one location saw in a round. */
export interface LocationVerdict {
  location: string;
  status: CheckStatus | 'silent';
  latencyMs: number | null;
  reason: string | null;
}

/** The limit for a stored reason or detail. */
export const MAX_REASON_LENGTH = 500;

export interface CheckResult extends Observations {
  status: CheckStatus;
  /** When the check began. */
  at: number;
  latencyMs: number;
  /** Why the target is not up, as a sentence for the operator. */
  reason: string | null;
  detail: string | null;
  /** The cursor that the check began with. */
  fromCursor?: string | null | undefined;
  /** What each location saw, if probes were asked. */
  verdicts?: LocationVerdict[] | undefined;
}

export type StoredResult = Omit<CheckResult, keyof Observations | 'verdicts' | 'fromCursor'> & {
  value: number | null;
};

/** What the worker says about itself. */
export interface WorkerStats {
  /** Whether checks run and their results are stored. */
  healthy: boolean;
  /** The longest delay between when a check was due and when it began, in the last minute or two. */
  lagMs: number;
  /** Checks finished since the worker started. */
  checks: number;
  /** Set while mail to subscribers cannot be handed to the mail server. */
  mailingError?: { since: number; message: string } | undefined;
  /** Set if the config has a `standby` section. */
  standby?: StandbyState | undefined;
  /** The data is a standby's copy of the replica, and no check of ours stands behind it. */
  isCopy?: true | undefined;
}

/** Why the current config file was rejected. */
export interface ConfigRejection {
  /** When the first rejection since the last good file happened. */
  since: number;
  /** When the latest rejection happened. */
  at: number;
  message: string;
  /** A restart would run the last good file. */
  hasFallback?: boolean | undefined;
}

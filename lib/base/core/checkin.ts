// Turns a job's pings and missed deadlines into check results. Nothing here has side effects.
import { describeDuration, MINUTE_MS, SECOND_MS, writeDuration } from './duration';
import { nextSureRun } from './recurrence';
import { NEVER } from './state-machine';
import { endOf } from './text';
import { formatMoment } from './time-format';
import type { CheckResult } from './types';

const DEFAULT_GRACE_MS = 5 * MINUTE_MS;
/** How early a ping may come, for a job whose clock is ahead. Also limited to a tenth of the time between runs. */
const MAX_EARLY_MS = 30 * SECOND_MS;
const QUOTED_LENGTH = 400;

/**
 * A ping is `rejected` if the job reported no failure, but its body fails `expect_body` or `reject_body`. An `inherited`
 * one comes from the instance that was active before a takeover, and its body is that instance's result as JSON.
 */
export const PING_KINDS = ['start', 'success', 'degraded', 'failure', 'rejected', 'inherited'] as const;

export interface Ping {
  at: number;
  kind: (typeof PING_KINDS)[number];
  exitCode: number | null;
  /** The part of the body that is kept. For a `rejected` ping, a line that says why comes first. */
  body: string | null;
}

export interface CheckinRules {
  schedule?: string | undefined;
  timezone: string;
  max_silence_ms?: number | undefined;
  grace_ms?: number | undefined;
  degraded_after_ms?: number | undefined;
}

/** The next run that we expect of a job. Plain data, stored as JSON. */
export interface ExpectedRun {
  since: number;
  /** A run counts as missed only if we were listening from this time until the deadline. */
  dueAt: number;
  deadline: number;
  /** The last deadline passed while we were not listening all the time, and counted as no data. */
  excused: boolean;
  /** The wait began with a ping, rather than with a missed deadline or a change of the rules. */
  isAfterPing?: true;
  /** When the current run sent its `start` ping. */
  startedAt: number | null;
  /** The last time at which we are known to have been listening, and for how long since `dueAt` we were not. */
  listenedAt?: number;
  awayMs?: number;
}

type CheckinResult = Omit<CheckResult, 'latencyMs'>;

export function nextRunFrom(
  since: number,
  { schedule, timezone, max_silence_ms = 0, grace_ms }: CheckinRules,
): ExpectedRun {
  const fresh = { since, excused: false, startedAt: null };
  if (!schedule) {
    // Without a grace we cannot tell when the ping is due, but it is unlikely in the first half of `max_silence`.
    const dueAt = since + (grace_ms ? max_silence_ms : max_silence_ms / 2);
    return { ...fresh, dueAt, deadline: since + max_silence_ms + (grace_ms ?? 0) };
  }
  const run = nextSureRun(schedule, timezone, since);
  return {
    ...fresh,
    dueAt: run?.first ?? NEVER,
    deadline: run ? run.last + (grace_ms ?? DEFAULT_GRACE_MS) : NEVER,
  };
}

function nextRunAfterPing(at: number, rules: CheckinRules): ExpectedRun {
  const next: ExpectedRun = { ...nextRunFrom(at, rules), isAfterPing: true };
  if (!rules.schedule || next.dueAt - at > MAX_EARLY_MS) return next;
  const following = nextRunFrom(next.dueAt, rules);
  return next.dueAt - at <= (following.dueAt - next.dueAt) / 10
    ? { ...following, since: at, isAfterPing: true }
    : next;
}

/** Keeps the end of the body, since a log ends with its error. */
function quoted(body: string): string {
  return body.length > QUOTED_LENGTH ? `…${endOf(body, QUOTED_LENGTH)}` : body;
}

/** For a ping that came, and that we could not store. */
export function afterRefusedPing(
  at: number,
  rules: CheckinRules,
): { wait: ExpectedRun; verdict: CheckinResult } {
  const reason = 'The job called while we could not write to the database, so its result is lost.';
  return { wait: nextRunAfterPing(at, rules), verdict: { at, status: 'unknown', reason, detail: null } };
}

/** Adds to `awayMs` the time between when we last listened for the run and `listeningSince`. */
export function afterAbsence(wait: ExpectedRun, listeningSince: number): ExpectedRun {
  const { dueAt, deadline, listenedAt = dueAt, awayMs = 0 } = wait;
  const absentMs = Math.min(listeningSince, deadline) - Math.max(listenedAt, dueAt);
  return absentMs > 0 ? { ...wait, listenedAt: listeningSince, awayMs: awayMs + absentMs } : wait;
}

export function afterPing(
  wait: ExpectedRun,
  { at, kind, exitCode, body }: Ping,
  rules: CheckinRules,
): { wait: ExpectedRun; verdict?: CheckinResult } {
  if (kind === 'start') return { wait: { ...wait, startedAt: at } };
  const tookMs = wait.startedAt === null ? undefined : Math.max(0, at - wait.startedAt);
  const after = tookMs === undefined ? '' : ` after ${describeDuration(tookMs)}`;
  const measure = tookMs === undefined ? undefined : { value: tookMs / SECOND_MS, unit: 'seconds' };
  const resultOf = (
    status: CheckinResult['status'],
    reason: string | null,
    detail: string | null,
  ): { wait: ExpectedRun; verdict: CheckinResult } => ({
    wait: nextRunAfterPing(at, rules),
    verdict: { at, status, reason, detail, measure },
  });

  if (kind === 'inherited') {
    const { status, reason, detail } = JSON.parse(body ?? '') as CheckinResult;
    return { wait: nextRunAfterPing(at, rules), verdict: { at, status, reason, detail } };
  }
  const ending = body ? `: ${quoted(body)}` : '.';
  if (kind === 'failure') {
    const how = exitCode === null ? 'reported a failure' : `ended with exit status ${exitCode}`;
    return resultOf('down', `The job ${how}${after}${ending}`, body);
  }
  if (kind === 'degraded')
    return resultOf('degraded', `The job reported that it is degraded${after}${ending}`, body);
  if (kind === 'rejected') {
    const [problem, ...lines] = (body ?? '').split('\n');
    return resultOf(
      'down',
      `The job checked in${after}, but the run counts as failed. ${problem}`,
      lines.join('\n') || null,
    );
  }
  const { degraded_after_ms: limitMs = Infinity } = rules;
  const slow =
    (tookMs ?? 0) > limitMs &&
    `The job ended${after}, slower than degraded_after (${writeDuration(limitMs)}).`;
  return resultOf(slow ? 'degraded' : 'up', slow || null, `The job checked in${after}`);
}

/**
 * Handles a deadline that passed without a ping. No ping can have been lost on our side since `listeningSince`.
 * `isDoubtful` is set if the missed run is excused although we were listening for part of the time.
 */
export function afterDeadline(
  wait: ExpectedRun,
  listeningSince: number,
  rules: CheckinRules,
): { wait: ExpectedRun; verdict: CheckinResult; isDoubtful?: boolean } {
  const { since, dueAt, deadline: at, startedAt } = wait;
  const moment = (time: number): string => formatMoment(time, rules.timezone);
  // Without a schedule a run is due for hours, so nightly restarts would excuse a dead job for ever. With a schedule,
  // a restart at the job's time may really lose its ping every night, and the operator gets a NOTICE each time.
  const mustListenFrom = wait.excused && !rules.schedule ? at : dueAt;
  if (listeningSince > mustListenFrom) {
    const { awayMs = 0 } = afterAbsence(wait, listeningSince);
    const away = describeDuration(Math.max(SECOND_MS, awayMs));
    const reason = `Nothing came by the deadline, but we were not listening for ${away} while its run was due, and may have missed it.`;
    return {
      isDoubtful: awayMs < at - dueAt,
      wait: { ...nextRunFrom(listeningSince, rules), excused: true, startedAt },
      verdict: { at, status: 'unknown', reason, detail: null },
    };
  }
  const missed = rules.schedule
    ? `The run that was due on ${moment(dueAt)} has not checked in.`
    : `The job has not checked in for ${describeDuration(at - since)}, since ${moment(since)}.`;
  const reason =
    missed + (startedAt === null ? '' : ` It started on ${moment(startedAt)}, and has not ended.`);
  return {
    wait: { ...nextRunFrom(rules.schedule ? dueAt : at, rules), startedAt },
    verdict: { at, status: 'down', reason, detail: null },
  };
}

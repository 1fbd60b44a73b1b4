// How far the system's clock can be trusted. Nothing here has side effects.
import { DAY_MS, HOUR_MS } from './duration';

/** A smaller difference is drift, a correction or a restart. */
export const CLOCK_TOLERANCE_MS = HOUR_MS;
/** A clock that has run this long without another jump is taken to be right. */
const TRUST_AFTER_MS = 30 * DAY_MS;

export interface ClockReading {
  /** What the clock said. */
  at: number;
  /** How far `at` is ahead of the time that we have seen pass. Time in which we were stopped looks like a jump. */
  offsetMs: number;
  /** For how long we have run with this offset. */
  steadyMs: number;
}

/** `elapsedMs` is the time since `before` on the monotonic clock, and 0 across a restart. */
export function nextReading(before: ClockReading, at: number, elapsedMs: number): ClockReading {
  const stepMs = at - before.at - elapsedMs;
  const offsetMs = before.offsetMs + stepMs;
  const steadyMs = Math.abs(stepMs) > CLOCK_TOLERANCE_MS ? 0 : before.steadyMs + elapsedMs;
  const isTrusted = Math.abs(offsetMs) <= CLOCK_TOLERANCE_MS || steadyMs >= TRUST_AFTER_MS;
  return isTrusted ? { at, offsetMs: 0, steadyMs: 0 } : { at, offsetMs, steadyMs };
}

/**
 * Whether the clock was ahead or behind, if it has just been corrected. A step that leaves the clock behind the trusted
 * time is a new jump, not a correction.
 */
export function correctedError(before: ClockReading, after: ClockReading): 'ahead' | 'behind' | undefined {
  if (after.offsetMs < 0) return undefined;
  if (before.offsetMs < 0) return 'behind';
  return before.at - after.at > CLOCK_TOLERANCE_MS ? 'ahead' : undefined;
}

/** When we will have seen `durationMs` pass since `from`. The time that the clock has skipped since then does not count. */
export function timeAfter(
  { at, offsetMs, steadyMs }: ClockReading,
  from: number,
  durationMs: number,
): number {
  const jumpedAt = at - steadyMs;
  const skippedMs = Math.max(0, Math.min(offsetMs, jumpedAt - from));
  return from + skippedMs + durationMs;
}

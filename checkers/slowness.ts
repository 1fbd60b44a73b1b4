// What `degraded_after` and `down_after` make of a pass.
import { writeDuration } from '@/lib/base/core/duration';
import { isPass } from '@/lib/base/core/levels';
import type { CheckResult } from '@/lib/base/core/types';
import type { LatencyLimits } from './checker';

export function slowReason(latencyMs: number, limitMs: number | undefined): string | undefined {
  if (limitMs === undefined || latencyMs <= limitMs) return undefined;
  return `It answered in ${latencyMs} ms, slower than degraded_after (${writeDuration(limitMs)}).`;
}

/**
 * Turns a pass that is slower than `down_after` into a failure. The hub also applies this to results from probes,
 * since a probe of an earlier version ignores the limit.
 */
export function applyDownAfter<Result extends Pick<CheckResult, 'status' | 'latencyMs' | 'reason'>>(
  result: Result,
  { down_after_ms = Infinity }: LatencyLimits,
): Result {
  const { status, latencyMs } = result;
  if (!isPass(status) || latencyMs <= down_after_ms) return result;
  return {
    ...result,
    status: 'down',
    reason: `It answered in ${latencyMs} ms, slower than down_after (${writeDuration(down_after_ms)}).`,
  };
}

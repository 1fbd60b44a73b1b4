import { writeDuration } from '@/lib/core/duration';
import { redact } from '@/lib/core/secrets';
import { oneLine } from '@/lib/core/text';
import type { CheckResult, CheckStatus } from '@/lib/core/types';
import { withDeadline } from './net/deadline';
import { explain, Failure } from './net/failure';
import { checkers, type CheckType } from './registry';

const LONGEST_TEXT = 500;

export interface Check {
  type: CheckType;
  options: object;
  timeout_ms: number;
  degraded_after_ms?: number | undefined;
  /** Masked wherever they turn up in a reason or a detail. */
  secrets: readonly string[];
}

/** A reason or a detail as it may be stored: masked, then cut to one line. */
export function cleanText(text: string | null, secrets: readonly string[]): string | null {
  return text ? oneLine(redact(text, secrets), LONGEST_TEXT) : null;
}

/** Checks once. It never throws, settles by the timeout, and leaves nothing open. */
export async function runCheck(check: Check): Promise<CheckResult> {
  const checker = checkers[check.type];
  let at = Date.now();
  let startedAt = performance.now();
  const result = (status: CheckStatus, reason: string | null, detail: string | null): CheckResult => ({
    status,
    at,
    latencyMs: Math.round(performance.now() - startedAt),
    reason: cleanText(reason, check.secrets),
    detail: cleanText(detail, check.secrets),
  });

  try {
    await checker.load?.(check.options).catch((error: unknown) => {
      throw new Failure(`We could not load the driver: ${explain(error).message}`, { status: 'unknown' });
    });
    [at, startedAt] = [Date.now(), performance.now()];
    const detail = await withDeadline(check.timeout_ms, (deadline) => checker.probe(check.options, deadline));
    const pass = result('up', null, detail);
    const limitMs = check.degraded_after_ms;
    if (limitMs === undefined || pass.latencyMs <= limitMs) return pass;
    const reason = `It answered in ${pass.latencyMs} ms, slower than degraded_after (${writeDuration(limitMs)}).`;
    return { ...pass, status: 'degraded', reason };
  } catch (error) {
    const failure = explain(error);
    return result(failure.status, failure.message, failure.detail);
  }
}

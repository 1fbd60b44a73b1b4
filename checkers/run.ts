import { writeDuration } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import { isPass } from '@/lib/base/core/levels';
import { cleanText } from '@/lib/base/core/secrets';
import type { CheckResult, CheckStatus } from '@/lib/base/core/types';
import { Timeout, withDeadline } from '@/lib/io/net/deadline';
import { explain, Failure } from '@/lib/io/net/failure';
import type { Pass, ProbeContext } from './checker';
import { checkers, type CheckType } from './registry';

export interface Check {
  type: CheckType;
  options: object;
  timeout_ms: number;
  degraded_after_ms?: number | undefined;
  down_after_ms?: number | undefined;
  cursor?: string | null | undefined;
  /** Masked wherever they turn up in a reason or a detail. */
  secrets: readonly string[];
}

function slowReason(latencyMs: number, limitMs: number | undefined): string | undefined {
  if (limitMs === undefined || latencyMs <= limitMs) return undefined;
  return `It answered in ${latencyMs} ms, slower than degraded_after (${writeDuration(limitMs)}).`;
}

/**
 * Turns a pass that is slower than `down_after` into a failure. The hub also applies this to results from probes, so
 * probes need not know the limit.
 */
export function applyDownAfter<Result extends Pick<CheckResult, 'status' | 'latencyMs' | 'reason'>>(
  result: Result,
  { down_after_ms = Infinity }: Pick<Check, 'down_after_ms'>,
): Result {
  const { status, latencyMs } = result;
  if (!isPass(status) || latencyMs <= down_after_ms) return result;
  return {
    ...result,
    status: 'down',
    reason: `It answered in ${latencyMs} ms, slower than down_after (${writeDuration(down_after_ms)}).`,
  };
}

/** Runs one check. Never throws, settles within the timeout once the check has begun, and leaves nothing open. */
export async function runCheck(check: Check): Promise<CheckResult> {
  const checker = checkers[check.type];
  let at = Date.now();
  let startedAt = performance.now();
  let { secrets } = check;
  const context: ProbeContext = {
    cursor: check.cursor ?? null,
    mask: (secret) => void (secrets = [...secrets, secret]),
    untimed(work) {
      const before = performance.now();
      return work.finally(() => (startedAt += performance.now() - before));
    },
  };
  const result = (status: CheckStatus, reason: string | undefined, found: Partial<Pass>): CheckResult => {
    const { latencyMs, detail, degraded, ...findings } = found;
    return {
      measure: undefined,
      expiring: undefined,
      ...findings,
      ...(findings.cursor !== undefined && { fromCursor: context.cursor }),
      status,
      at,
      latencyMs: latencyMs ?? Math.round(performance.now() - startedAt),
      reason: cleanText(reason ?? null, secrets),
      detail: cleanText(detail ?? null, secrets),
    };
  };

  try {
    await checker.load?.(check.options).catch((error: unknown) => {
      throw new Failure(`We could not load the driver: ${messageOf(error)}`, { status: 'unknown' });
    });
    at = Date.now();
    startedAt = performance.now();
    const found = await withDeadline(check.timeout_ms, (deadline) =>
      checker.probe(check.options, deadline, context),
    );
    const pass: Pass = typeof found === 'string' ? { detail: found } : found;
    const { latencyMs = Math.round(performance.now() - startedAt) } = pass;
    const reason = pass.degraded ?? slowReason(latencyMs, check.degraded_after_ms);
    return applyDownAfter(result(reason ? 'degraded' : 'up', reason, { ...pass, latencyMs }), check);
  } catch (error) {
    const failure = explain(error);
    const remedy = error instanceof Timeout ? ' If it is only slow, raise its timeout.' : '';
    if (error instanceof Timeout && checker.asksSource)
      return result('unknown', `We cannot read the source. ${failure.message}${remedy}`, {});
    return result(failure.status, failure.message + remedy, failure.findings);
  }
}

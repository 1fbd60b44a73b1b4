import { messageOf } from '@/lib/base/core/errors';
import { cleanText } from '@/lib/base/core/secrets';
import type { CheckResult, CheckStatus } from '@/lib/base/core/types';
import { Timeout, withDeadline } from '@/lib/io/net/deadline';
import { explain, Failure } from '@/lib/io/net/failure';
import type { LatencyLimits, Pass, ProbeContext } from './checker';
import { checkers, type CheckType } from './registry';
import { applyDownAfter, slowReason } from './slowness';

export interface Check extends LatencyLimits {
  type: CheckType;
  options: object;
  timeout_ms: number;
  cursor?: string | null | undefined;
  /** Masked wherever they turn up in a reason or a detail. */
  secrets: readonly string[];
}

/** Runs one check. Never throws, settles within the timeout once the check has begun, and leaves nothing open. */
export async function runCheck(check: Check): Promise<CheckResult> {
  const checker = checkers[check.type];
  let at = Date.now();
  let startedAt = performance.now();
  let { secrets } = check;
  const context: ProbeContext = {
    target: check,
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
    await checker.load?.(check.options)?.catch((error: unknown) => {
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

// Runs a check against each address of a name, all at the same time.
import type { Pass, ProbeContext } from '@/checkers/checker';
import { applyDownAfter, slowReason } from '@/checkers/slowness';
import { addressesOf } from '@/lib/io/net/connect';
import type { Deadline } from '@/lib/io/net/deadline';
import { ConnectFailure, explain, Failure } from '@/lib/io/net/failure';
import { MAX_SERVERS, tooLarge } from '@/lib/io/net/limits';
import { hasRouteTo } from '@/lib/io/net/route';
import { combine, type ServerResult } from './combine';

type Probe = (deadline: Deadline, context: ProbeContext) => Promise<string | Pass>;

/** Times one server by a clock of its own, and applies `degraded_after` and `down_after` to that server alone. */
async function askServer(
  address: string,
  probe: Probe,
  deadline: Deadline,
  context: ProbeContext,
): Promise<ServerResult> {
  let startedAt = performance.now();
  function untimed<Value>(work: Promise<Value>): Promise<Value> {
    const before = performance.now();
    return work.finally(() => (startedAt += performance.now() - before));
  }
  const found = await probe(deadline, { ...context, untimed }).catch(async (error: unknown) => {
    if (error instanceof ConnectFailure && !(await hasRouteTo(address, deadline)))
      throw new Failure('This machine has no route to that address.', { status: 'unknown' });
    throw error;
  });
  const pass: Pass = typeof found === 'string' ? { detail: found } : found;
  const { latencyMs = Math.round(performance.now() - startedAt) } = pass;
  const reason = pass.degraded ?? slowReason(latencyMs, context.target.degraded_after_ms) ?? null;
  const result: ServerResult = { ...pass, address, status: reason ? 'degraded' : 'up', reason, latencyMs };
  return applyDownAfter(result, context.target);
}

function failedResult(address: string, error: unknown): ServerResult {
  const { status, message, findings } = explain(error);
  return { ...findings, address, status, reason: message, latencyMs: 0 };
}

/** `host` is in ASCII. A server that has not answered when `deadline` ends has failed, and the others still count. */
export async function askEveryServer(
  host: string,
  probe: Probe,
  deadline: Deadline,
  context: ProbeContext,
): Promise<Pass> {
  // Sorted, so that a reason does not change with the order in which DNS gives the addresses.
  const addresses = [...new Set(await addressesOf(host, deadline))].sort();
  if (addresses.length > MAX_SERVERS)
    throw tooLarge(
      `${host} has ${addresses.length} addresses, and we check at most ${MAX_SERVERS}. Set ip_family, or remove addresses.`,
    );

  const expired = new Promise<void>((resolve) => (deadline.onExpiry = resolve));
  const results = addresses.map((address) => {
    const branch = deadline.branch();
    branch.pinned = { host, address };
    return Promise.race([
      askServer(address, probe, branch, context).catch((error: unknown) => failedResult(address, error)),
      expired.then(() => failedResult(address, branch.timeoutFailure())),
    ]).finally(() => branch.end());
  });
  return combine(await Promise.all(results));
}

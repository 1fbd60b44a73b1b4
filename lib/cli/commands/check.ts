import { constants } from 'node:os';
import { CheckLimiter } from '@/checkers/limiter';
import { checkers } from '@/checkers/registry';
import { runCheck } from '@/checkers/run';
import { OperatorError } from '@/lib/base/core/errors';
import { isPass } from '@/lib/base/core/levels';
import { oneLine } from '@/lib/base/core/text';
import type { CheckResult } from '@/lib/base/core/types';
import { closest } from '@/lib/base/fields/suggest';
import type { Target } from '@/lib/data/config/config';
import { loadConfig } from '@/lib/data/config/load';
import { print, printJson, type CommonOptions } from './options';

function choose(targets: Target[], ids: string[]): Target[] {
  if (ids.length === 0) return targets.filter(({ paused, type }) => !paused && !checkers[type].fedBy);
  return ids.map((wanted) => {
    const target = targets.find(({ id }) => id === wanted) ?? targets.find(({ name }) => name === wanted);
    if (target) return target;
    const guess = closest(
      wanted,
      targets.map(({ id }) => id),
    );
    throw new OperatorError(
      `No target has the id "${wanted}".${guess ? ` Did you mean "${guess}"?` : ''}`,
      2,
    );
  });
}

/** A signal would end us without running the 'exit' listener that kills the programs of `command` targets. */
function exitOnSignals(): void {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
    process.once(signal, () => process.exit(128 + constants.signals[signal]));
}

export async function check({ config }: CommonOptions, ids: string[], asJson: boolean): Promise<void> {
  const limiter = new CheckLimiter();
  const checkOne = async (target: Target): Promise<CheckResult & { id: string }> => ({
    id: target.id,
    ...(await new Promise<CheckResult>((resolve) =>
      limiter.run(() => runCheck(target).then(resolve), false),
    )),
  });
  const targets = choose(loadConfig(config).targets, ids);
  if (targets.some(({ type }) => type === 'command')) exitOnSignals();
  const results = await Promise.all(targets.map(checkOne));

  if (asJson) {
    printJson(
      results.map(({ id, status, latencyMs, reason, detail }) => ({
        id,
        status,
        latency_ms: latencyMs,
        reason,
        detail,
      })),
    );
  } else {
    const width = results.reduce((widest, { id }) => Math.max(widest, id.length), 0);
    for (const { id, status, latencyMs, reason, detail } of results) {
      print(
        `${status.padEnd(8)}  ${oneLine(id).padEnd(width)}  ${`${latencyMs} ms`.padStart(8)}  ${reason ?? detail}`,
      );
    }
    if (results.length === 0) print('There is no target to check.');
  }
  if (results.some(({ status }) => !isPass(status))) process.exitCode = 1;
}

import { constants } from 'node:os';
import { combinedOptions } from '@/checkers/combined';
import { CheckLimiter } from '@/checkers/limiter';
import { isCheckedByUs } from '@/checkers/registry';
import { runCheck } from '@/checkers/run';
import { combine } from '@/lib/base/core/combine';
import { OperatorError } from '@/lib/base/core/errors';
import { isPass } from '@/lib/base/core/levels';
import { oneLine } from '@/lib/base/core/text';
import type { CheckResult } from '@/lib/base/core/types';
import type { Config, Target } from '@/lib/data/config/config';
import { loadConfig } from '@/lib/data/config/load';
import { findTarget, noSuchTarget } from '@/lib/data/config/target-names';
import { print, printJson, type CommonOptions } from './options';

function choose(targets: Target[], ids: string[]): Target[] {
  if (ids.length === 0) return targets.filter(({ paused, type }) => !paused && isCheckedByUs(type));
  return ids.map((wanted) => {
    const target = findTarget(targets, wanted);
    if (!target) throw new OperatorError(noSuchTarget(targets, wanted), 2);
    return target;
  });
}

/** Returns a function that checks each target at most once. A combined service is checked through its members. */
function checkerOf({ targets, incidents }: Config): (target: Target) => Promise<CheckResult> {
  const limiter = new CheckLimiter();
  const byId = new Map(targets.map((target) => [target.id, target]));
  const results = new Map<Target, Promise<CheckResult>>();
  const run = async (target: Target): Promise<CheckResult> => {
    const options = combinedOptions(target);
    if (!options) return new Promise((resolve) => limiter.run(() => runCheck(target).then(resolve), false));
    const members = options.of.flatMap((id) => byId.get(id) ?? []).filter(({ paused }) => !paused);
    const votes = members.map(async (member) => {
      const { status, reason, share: weight = incidents.partial_weight } = await once(member);
      return { name: member.name, status, reason, weight, isInOutage: false, isInMaintenance: false };
    });
    return { ...combine(await Promise.all(votes), options.down_when), at: Date.now(), latencyMs: 0 };
  };
  const once = (target: Target): Promise<CheckResult> => {
    const result = results.get(target) ?? run(target);
    results.set(target, result);
    return result;
  };
  return once;
}

/** A signal would end us without running the 'exit' listener that kills the programs of `command` targets. */
function exitOnSignals(): void {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
    process.once(signal, () => process.exit(128 + constants.signals[signal]));
}

export async function check(options: CommonOptions, ids: string[], asJson: boolean): Promise<void> {
  const config = loadConfig(options.config);
  if (config.targets.some(({ type }) => type === 'command')) exitOnSignals();
  const checkOnce = checkerOf(config);
  const results = await Promise.all(
    choose(config.targets, ids).map(async (target) => ({ id: target.id, ...(await checkOnce(target)) })),
  );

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

import { isFailure } from '@/lib/base/core/levels';
import { PROBLEM_TITLES } from '@/lib/base/core/problem-titles';
import { formatUptime, oneLine } from '@/lib/base/core/text';
import type { StatusBody } from '@/lib/routes/api/status';
import type { TargetBody } from '@/lib/routes/api/targets';
import { callApi, present, shortTime, type ClientOptions } from './client';
import { print, printTable } from './options';

function printInstances(instances: NonNullable<StatusBody['instances']>): void {
  const rows = instances.map(({ address, state, version, reason }) => [
    address,
    state.replace('_', ' '),
    version ?? '',
    reason ?? '',
  ]);
  printTable([['Instance', 'State', 'Version', 'Reason'], ...rows], Infinity);
  print('');
}

export async function status(options: ClientOptions): Promise<void> {
  const answer = await callApi<StatusBody>(options, 'GET', '/status');
  present(options, answer, ({ status: overall, stale, targets, problems = [], instances }) => {
    const isCutOff = instances?.every(({ state }) => state !== 'active');
    const cause = isCutOff ? 'This instance reaches no active one' : 'Checks are not running';
    print(`The page says: ${overall}${stale ? `. ${cause}, so this is stale.` : ''}\n`);
    for (const { kind, name, since, message } of problems) {
      const what =
        kind === 'channel'
          ? `Alerts are not reaching the channel "${oneLine(name ?? '')}"`
          : PROBLEM_TITLES[kind];
      const lines = message.split('\n').map((line) => `  ${oneLine(line)}\n`);
      print(`${what}, since ${shortTime(since)}:\n${lines.join('')}`);
    }
    if (instances) printInstances(instances);
    const rows = targets.map((target) => [
      target.id,
      target.status + (target.muted ? ', muted' : ''),
      formatUptime(target.uptime['90d']),
      formatUptime(target.coverage?.['90d'] ?? null),
      target.reason ?? '',
    ]);
    printTable([['Target', 'Status', '90 days', 'Observed', 'Reason'], ...rows], Infinity);
  });
  if (answer.stale || answer.targets.some((target) => isFailure(target.status))) process.exitCode = 1;
}

async function postTargetAction(
  options: ClientOptions,
  id: string,
  action: string,
  describeState: (target: TargetBody) => string,
  body?: object,
): Promise<void> {
  const target = await callApi<TargetBody>(
    options,
    'POST',
    `/targets/${encodeURIComponent(id)}/${action}`,
    body,
  );
  present(options, target, () => print(`${oneLine(target.name)} is ${describeState(target)}.`));
}

export function pause(options: ClientOptions, id: string): Promise<void> {
  return postTargetAction(options, id, 'pause', () => 'paused');
}

export function resume(options: ClientOptions, id: string): Promise<void> {
  return postTargetAction(options, id, 'resume', () => 'no longer paused');
}

export function mute(options: ClientOptions & { for?: string }, id: string): Promise<void> {
  const describeState = ({ muted_until }: TargetBody): string =>
    `muted until ${muted_until ? shortTime(muted_until) : 'it recovers'}`;
  return postTargetAction(options, id, 'mute', describeState, { duration: options.for });
}

export function unmute(options: ClientOptions, id: string): Promise<void> {
  return postTargetAction(options, id, 'unmute', () => 'no longer muted');
}

// Problems of the monitor itself. Every role can see them, so they contain no mail address.
import { withoutAddresses } from '@/lib/base/core/text';
import { activeChannels } from '@/lib/data/config/sections/notifier';
import type { MonitorProblem } from './console-types';
import type { StatusReader } from './reader';

export function monitorProblems({ store, config, worker, configRejection }: StatusReader): MonitorProblem[] {
  const rows = new Map(store.channels.all().map((row) => [row.name, row]));
  const channels = activeChannels(config.notifier).flatMap(({ name }): MonitorProblem | [] => {
    const { failingSince = null, reply } = rows.get(name) ?? {};
    return failingSince === null
      ? []
      : { kind: 'channel', name, since: failingSince, message: withoutAddresses(reply ?? '') };
  });
  const others = (
    kind: MonitorProblem['kind'],
    problem?: { since: number; message: string } | null,
  ): MonitorProblem[] =>
    problem ? [{ kind, name: null, since: problem.since, message: problem.message }] : [];
  return [
    ...others('config', configRejection),
    ...channels,
    ...others('subscribers', worker.mailingError),
    ...(worker.standby?.problems ?? []).flatMap((problem) => others(problem.kind, problem)),
  ];
}

import { OperatorError } from '@/lib/base/core/errors';
import { oneLine } from '@/lib/base/core/text';
import type { OutageBody } from '@/lib/routes/api/outages';
import { callApi, present, shortTime, type ClientOptions } from './client';
import { print, printTable } from './options';

export function printOutages(outages: readonly OutageBody[]): void {
  const rows = outages.map(({ id, target, started_at, ended_at, false_alarm, reason }) => [
    `${id}`,
    target,
    shortTime(started_at),
    ended_at ? shortTime(ended_at) : 'ongoing',
    false_alarm ? 'False alarm.' : (reason ?? ''),
  ]);
  printTable([['Outage', 'Target', 'Began', 'Ended', 'Reason'], ...rows], Infinity);
}

export async function list(options: ClientOptions, target: string): Promise<void> {
  const answer = await callApi<{ outages: OutageBody[] }>(
    options,
    'GET',
    `/targets/${encodeURIComponent(target)}/outages`,
  );
  present(options, answer, ({ outages }) =>
    outages.length > 0 ? printOutages(outages) : print('There are no outages.'),
  );
}

export async function edit(options: ClientOptions & { falseAlarm?: boolean }, id: string): Promise<void> {
  if (options.falseAlarm === undefined) throw new OperatorError('Give --false-alarm or --no-false-alarm.', 2);
  const outage = await callApi<OutageBody>(options, 'PATCH', `/outages/${encodeURIComponent(id)}`, {
    false_alarm: options.falseAlarm,
  });
  present(options, outage, ({ target, false_alarm }) =>
    print(
      `Outage ${id} of ${oneLine(target)} ${false_alarm ? 'is a false alarm, and counts as up' : 'counts as real'}.`,
    ),
  );
}

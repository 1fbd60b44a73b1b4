// How long the command takes to replay 90 days of 50 targets, from its start to its end.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Replay } from '@/lib/base/core/drill';
import { msFor, show } from './figures';
import { seed } from './history';
import { COMMAND, writeConfig } from './processes';

const TARGETS = 50;

async function replay(folder: string, outageEveryDays: number): Promise<{ seconds: number; downs: number }> {
  const file = writeConfig(folder, `drill-${outageEveryDays}`, {
    notifier: {
      channels: ['chat', 'pager'].map((name) => ({ name, type: 'webhook', url: 'http://127.0.0.1:1/' })),
    },
    targets: Array.from({ length: TARGETS }, (_, index) => ({
      name: `t${index}`,
      type: 'tcp',
      addr: '127.0.0.1:1',
    })),
  });
  seed(file, 90, outageEveryDays);
  const args = [COMMAND, 'drill', '--replay', '90d', '--json', '--config', file];
  let printed = '';
  const ms = await msFor(async () => (printed = (await promisify(execFile)(process.execPath, args)).stdout));
  const { downs } = JSON.parse(printed) as Replay;
  return { seconds: ms / 1000, downs: downs.reduce((sum, { would_send }) => sum + would_send, 0) };
}

export async function drill(folder: string): Promise<void> {
  const monthly = await replay(folder, 30);
  const weekly = await replay(folder, 7);
  show('With an outage of each target every month', monthly.seconds, 's');
  show('  DOWNs, on two channels', monthly.downs, '');
  show('With one every week', weekly.seconds, 's', ['every month', monthly.seconds]);
  show('  DOWNs, on two channels', weekly.downs, '');
}

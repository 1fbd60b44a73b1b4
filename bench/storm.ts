// Many outages at once: the time to record them, their incident and their alerts.
import { loadConfig } from '@/lib/config/load';
import { SECOND_MS } from '@/lib/core/duration';
import type { CheckStatus } from '@/lib/core/types';
import { createLog } from '@/lib/host/logger';
import { Recorder } from '@/lib/monitor/recorder';
import { validityOf } from '@/lib/monitor/scheduler';
import { claimDatabase } from '@/lib/store/prepare';
import { Store } from '@/lib/store/store';
import { show } from './figures';
import { seed } from './history';
import { writeConfig } from './processes';

async function recordStorm(folder: string, count: number): Promise<Record<'down' | 'up', number>> {
  const file = writeConfig(folder, `storm-${count}`, {
    scheduler: { down_after_failures: 1 },
    notifier: {
      down_threshold: '0s',
      channels: [{ name: 'hook', type: 'webhook', url: 'http://127.0.0.1:1/' }],
    },
    targets: Array.from({ length: count }, (_, index) => ({
      name: `Service ${index}`,
      type: 'tcp',
      addr: `127.0.0.1:${1 + index}`,
    })),
  });
  seed(file, 90);
  const config = loadConfig(file);
  const release = claimDatabase(config.storage.sqlite_path);
  const store = new Store(config.storage.sqlite_path);
  const recorder = new Recorder(store, await createLog('silent'));
  let at = Date.now();
  const watched = recorder.configure(config, at);
  const secondsFor = (status: CheckStatus): number => {
    const [began, reason] = [performance.now(), status === 'down' ? 'It refused.' : null];
    at += 30 * SECOND_MS;
    recorder.record(
      watched.map(({ key, target }) => ({
        key,
        target,
        result: { status, at, latencyMs: 5, reason, detail: null, ...validityOf(target, at) },
      })),
    );
    return (performance.now() - began) / SECOND_MS;
  };
  secondsFor('up');
  const seconds = { down: secondsFor('down'), up: secondsFor('up') };
  if (store.outbox.pending().length !== 2 * count)
    throw new Error('Not every outage has its DOWN and its RECOVERY.');
  store.close();
  release();
  return seconds;
}

export async function storm(folder: string): Promise<void> {
  const [few, many] = [await recordStorm(folder, 1000), await recordStorm(folder, 4000)];
  show('Recording 4,000 outages', many.down, 's', ['1,000', few.down]);
  show('Recording their recoveries', many.up, 's', ['1,000', few.up]);
}

// The real store and recorder, with results that a bench makes up.
import { SECOND_MS } from '@/lib/base/core/duration';
import type { CheckStatus } from '@/lib/base/core/types';
import { createLog } from '@/lib/base/host/logger';
import type { Config } from '@/lib/data/config/config';
import { loadConfig } from '@/lib/data/config/load';
import { claimDatabase } from '@/lib/data/store/prepare';
import { Store } from '@/lib/data/store/store';
import { Recorder } from '@/lib/threads/worker/recorder';
import { validityOf } from '@/lib/threads/worker/scheduler';
import { seed } from './history';
import { writeConfig } from './processes';

interface Recording {
  store: Store;
  config: Config;
  /** One result for each target, 30 s after the last. */
  record: (status: CheckStatus) => void;
  now: () => number;
  close: () => void;
}

/** `count` targets, of which one failure is an outage that is announced at once. */
export async function startRecording(
  folder: string,
  name: string,
  count: number,
  settings: { notifier: object; incidents?: object },
): Promise<Recording> {
  const file = writeConfig(folder, name, {
    scheduler: { down_after_failures: 1 },
    ...settings,
    notifier: { down_threshold: '0s', ...settings.notifier },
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
  const record = (status: CheckStatus): void => {
    const reason = status === 'down' ? 'It refused.' : null;
    at += 30 * SECOND_MS;
    recorder.record(
      watched.map(({ key, target }) => ({
        key,
        target,
        result: { status, at, latencyMs: 5, reason, detail: null, ...validityOf(target, at) },
      })),
    );
  };
  record('up');
  const close = (): void => {
    store.close();
    release();
  };
  return { store, config, record, now: () => at, close };
}

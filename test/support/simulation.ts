import { join } from 'node:path';
import { afterEach, beforeEach, vi } from 'vitest';
import { checkers } from '@/checkers/registry';
import { parseDuration } from '@/lib/base/core/duration';
import { loadConfig } from '@/lib/data/config/load';
import { claimDatabase } from '@/lib/data/store/prepare';
import { Store } from '@/lib/data/store/store';
import { Site } from '@/lib/domain/views/site';
import { channelTypes } from '@/lib/io/channels/registry';
import { Monitor } from '@/lib/threads/worker/monitor';
import { tempFolder, writeConfig } from './files';
import { hook, memoryLog } from './rig';
import { readApi } from './routes';

const stops = [];

/** Call it at the top of a test file. */
export function simulateTime() {
  beforeEach(() => vi.useFakeTimers({ now: Date.parse('2026-03-10T12:00:00Z') }));
  afterEach(async () => {
    for (const stop of stops.splice(0)) await stop();
    vi.useRealTimers();
    vi.restoreAllMocks();
  });
}

/**
 * The whole worker on a fake clock. A check hangs while `isCut(host)` says so, as behind a dead router.
 * `sent` has each message with its time in seconds after `mark()`.
 */
export function simulate(written) {
  const folder = tempFolder();
  const config = loadConfig(
    writeConfig({ ...written, notifier: { channels: [hook('ops')], ...written.notifier } }, folder),
    { environment: {} },
  );
  const world = { isCut: () => false, sent: [], checks: [], log: memoryLog(), markedAt: Date.now() };
  const seconds = () => (Date.now() - world.markedAt) / 1000;
  vi.spyOn(checkers.tcp, 'probe').mockImplementation(async ({ addr }) => {
    const host = addr.split('.')[0];
    world.checks.push({ host, at: seconds() });
    await new Promise((resolve) => world.isCut(host) || setTimeout(resolve, 20));
    return 'ok';
  });
  vi.spyOn(channelTypes.webhook, 'send').mockImplementation(async ({ url }, { message }) => {
    const { subject, targets } = message.event.data;
    world.sent.push({
      channel: new URL(url).hostname.split('.')[0],
      at: seconds(),
      subject: subject.replace('[Status] ', ''),
      targets,
    });
    return { outcome: 'accepted', reply: 'OK' };
  });

  const path = join(folder, 'data/statuspage.db');
  const [release, store] = [claimDatabase(path), new Store(path)];
  const monitor = new Monitor(store, config, world.log, ({ healthy }) => (world.healthy = healthy));
  stops.push(() => monitor.stop().then(() => (store.close(), release())));
  const site = new Site({ store, config, buildId: 'test', worker: { stats: () => ({ healthy: true }) } });
  return Object.assign(world, {
    path,
    pass: (length) => vi.advanceTimersByTimeAsync(parseDuration(length)),
    mark: () => Object.assign(world, { markedAt: Date.now(), checks: [] }),
    subjects: () => world.sent.map(({ subject }) => subject),
    api: (route, id) => readApi(site, route, id),
  });
}

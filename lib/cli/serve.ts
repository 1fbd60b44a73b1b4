import { loadFallback } from '@/lib/config/fallback';
import { ConfigWatcher } from '@/lib/config/watch';
import { createLog } from '@/lib/host/logger';
import { BUILT_PAGES, startService } from '@/lib/server/service';
import { sighup } from './hang-ups';
import type { CommonOptions } from './options';
import { announce, stopSignal } from './run-service';

export async function serve(
  { config: file, logLevel, fallbackConfig }: CommonOptions & { fallbackConfig?: boolean },
  hosting = BUILT_PAGES,
): Promise<void> {
  const stopped = stopSignal();
  const log = await createLog(logLevel);
  const formerConfig = fallbackConfig ? () => loadFallback(file)?.config : undefined;
  const watcher = await ConfigWatcher.load(file, log, fallbackConfig);
  const service = await startService(watcher, log, logLevel, hosting, formerConfig);
  watcher.start(service);
  sighup.answerWith(() => void watcher.reload());
  if (!watcher.config.notifier.enabled) log.info({}, 'Alerts are off: nobody is told of an outage');
  announce(service, watcher.config, log);

  await stopped;
  watcher.stop();
  await service.stop();
  log.info({}, 'Stopped');
}

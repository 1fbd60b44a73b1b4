import { messageOf, OperatorError } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import { plural } from '@/lib/base/core/text';
import { createLog } from '@/lib/base/host/logger';
import { loadFallback } from '@/lib/data/config/fallback';
import { readSource } from '@/lib/data/config/source';
import { ConfigWatcher } from '@/lib/data/config/watch';
import { putBackEdited } from '@/lib/data/store/edited-copy';
import type { FrontCalls, ServiceOptions, WebCalls } from '@/lib/routes/http/protocol';
import type { Hosting } from './next/app';
import { startService, type RunningService } from './service';

interface Running {
  log: Log;
  watcher: ConfigWatcher;
  service: RunningService;
}

/** Whatever is wrong with the config or the database is reported by the start that follows. */
function restoreEditedFile(configFile: string, log: Log): void {
  try {
    const path = readSource(configFile).includes('editable') && putBackEdited(configFile);
    if (path) log.warn({}, `${path} was gone, so it was written again from its copy in the database`);
  } catch (error) {
    log.debug({}, `Did not look for a lost editable file: ${messageOf(error)}`);
  }
}

async function run(options: ServiceOptions, front: FrontCalls, hosting: Hosting): Promise<Running> {
  const { configFile, logLevel, fallbackConfig } = options;
  const log = await createLog(logLevel);
  restoreEditedFile(configFile, log);
  const watcher = await ConfigWatcher.load(configFile, log, fallbackConfig);
  const formerConfig = fallbackConfig ? () => loadFallback(configFile)?.config : undefined;
  const parts = { source: watcher, log, logLevel, front, hosting, formerConfig };
  const { standby } = watcher.config;
  const service = await (standby
    ? (await import('./standby/instance')).startInstance(parts, standby)
    : startService(parts));
  watcher.start(service);
  const { notifier, targets } = watcher.config;
  if (!notifier.enabled) log.info({}, 'Alerts are off: nobody is told of an outage');
  log.info({ url: service.url, targets: targets.length }, `Watching ${plural(targets.length, 'target')}`);
  return { log, watcher, service };
}

/** The service, as the main thread sees it. A call that comes while the service is starting waits for it. */
export function webCalls(options: ServiceOptions, front: FrontCalls, hosting: Hosting): WebCalls {
  let starting: Promise<Running> | undefined;
  const running = (): Promise<Running> => (starting ??= run(options, front, hosting));
  return {
    async start() {
      try {
        return { url: (await running()).service.url };
      } catch (error) {
        if (error instanceof OperatorError) return { refusal: error.message, exitCode: error.exitCode };
        throw error;
      }
    },
    answer: async (request) => (await running()).service.answer(request),
    noteClosedStream: async (id) => (await running()).service.noteClosedStream(id),
    logError: async (message) => (await running()).log.error({}, message),
    reload: async () => (await running()).watcher.reload(),
    async stop() {
      const { watcher, service, log } = await running();
      watcher.stop();
      await service.stop();
      log.info({}, 'Stopped');
    },
  };
}

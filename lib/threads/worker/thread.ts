// The entry point of the worker thread.
import { parentPort, workerData } from 'node:worker_threads';
import { createLog } from '@/lib/base/host/logger';
import { stopping } from '@/lib/base/host/stopping';
import { Store } from '@/lib/data/store/store';
import { keepRefreshTokensBeside } from '@/lib/io/net/http/refresh-token';
import { Monitor } from './monitor';
import type { ToWorker, WorkerStart } from './protocol';

const { config, logLevel, rejection } = workerData as WorkerStart;
const store = new Store(config.storage.sqlite_path);
const log = await createLog(logLevel);
keepRefreshTokensBeside(store.path, log);
const standby = config.standby && new (await import('./standby-duties')).StandbyDuties();
const monitor = new Monitor(store, config, log, (stats) => parentPort?.postMessage(stats), standby);
if (rejection) monitor.reportRejection(rejection);

async function stop(): Promise<void> {
  stopping.abort();
  await monitor.stop();
  store.close();
  // This ends only the thread, with whatever checks are still under way.
  process.exit(0);
}

parentPort?.on('message', (message: ToWorker) => {
  if (message.type === 'configure') monitor.configure(message.config);
  else if (message.type === 'refresh') monitor.refresh(message.what);
  else if (message.type === 'check') monitor.checkNow(message.key);
  else if (message.type === 'ping') monitor.takePings();
  else if (message.type === 'ping-refused') monitor.noteRefusedPing(message);
  else if (message.type === 'inbound') monitor.takeEvent(message.sender);
  else if (message.type === 'config-rejected') monitor.reportRejection(message.rejection);
  else if (message.type === 'notice') monitor.notify(message.notice);
  else if (message.type === 'retry') monitor.retry();
  else void stop();
});

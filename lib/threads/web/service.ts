import { messageOf, OperatorError } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import type { ConfigRejection } from '@/lib/base/core/types';
import { formatAddress } from '@/lib/base/fields/address';
import { entryOf, runOnThread } from '@/lib/base/host/threads';
import type { Config } from '@/lib/data/config/config';
import { basePathOf, parseListen } from '@/lib/data/config/sections/server';
import { explained } from '@/lib/data/store/inspect';
import { takeLock } from '@/lib/data/store/lock';
import { OpenFiles } from '@/lib/data/store/open-files';
import { claimDatabase } from '@/lib/data/store/prepare';
import { reserveRoomToStart } from '@/lib/data/store/reserve';
import { Store } from '@/lib/data/store/store';
import type { WorkerState } from '@/lib/data/store/unsaved';
import { Jobs } from '@/lib/domain/admin/jobs';
import { AdminService, type ConfigSource } from '@/lib/domain/admin/service';
import { Site } from '@/lib/domain/views/site';
import type { FrontCalls } from '@/lib/routes/http/protocol';
import { Supervisor } from '@/lib/threads/worker/supervisor';
import { CachePool } from './cache/snapshot-cache';
import { Heartbeat } from './heartbeat';
import type { Mirrors } from './mirrors';
import type { Hosting } from './next/app';
import { Router } from './router';

interface ServiceParts {
  source: ConfigSource & { config: Config };
  log: Log;
  logLevel: string;
  front: FrontCalls;
  hosting: Hosting;
  /** Gives the previous config, from which a database upgrade learns what each page used to show. */
  formerConfig: (() => Config | undefined) | undefined;
}

export interface RunningService {
  /** The URL at which the service can be reached from this machine. */
  url: string;
  router: Router;
  configure(config: Config): void;
  reportRejection(rejection: ConfigRejection): void;
  stop(): Promise<void>;
}

async function listen(front: FrontCalls, address: string): Promise<string> {
  const { host, port } = parseListen(address);
  const outcome = await front.listen(host, port);
  if ('problem' in outcome)
    throw new OperatorError(`Cannot listen on ${address}: ${outcome.problem}. Change server.listen.`);
  return `http://${formatAddress({ host: host ?? 'localhost', port: outcome.port })}`;
}

function openStore(path: string): { store: Store; sessionSalt: string } {
  try {
    const store = new Store(path);
    return { store, sessionSalt: store.admin.salt('sessions') };
  } catch (error) {
    throw explained(path, error);
  }
}

/** Starts the pages and the worker on one database. */
export async function startService(parts: ServiceParts): Promise<RunningService> {
  const { source, log, logLevel, front, hosting, formerConfig } = parts;
  const { config } = source;
  const buildId = hosting.buildId();
  let release = claimDatabase(config.storage.sqlite_path, { report: (message) => log.info({}, message) });
  const { store, sessionSalt } = openStore(config.storage.sqlite_path);
  if (store.upgrades.isPending)
    store.write(() => store.upgrades.finish(formerConfig?.() ?? config, Date.now()));
  const url = (await listen(front, config.server.listen)) + basePathOf(config.server.public_url);
  const pool = new CachePool(() => front.dropAnswers());

  /**
   * Reopens the database after the worker has restored its deleted file. The lock is taken again, since the lock file
   * may have been deleted too.
   */
  function followFiles({ filesId }: WorkerState): void {
    if (filesId === store.files.id) return;
    try {
      if (filesId !== new OpenFiles(store.path).id) return;
      store.reopen();
      pool.checkVersions();
      release();
      release = takeLock(store.path);
    } catch (error) {
      log.error({}, `Could not open the database again: ${messageOf(error)}`);
    }
  }

  // Checks begin only now, so that a target that is our own /healthz finds us listening.
  const worker = new Supervisor(entryOf('worker'), { config, logLevel }, log, followFiles);
  const site = new Site({ store, config, buildId, worker, configSource: source });
  const jobs = new Jobs((request) => runOnThread(entryOf('job'), request));
  const adminService = new AdminService({ site, store, source, worker, jobs, log });
  store.writeBlockReason = () => worker.stats().unsaved?.cause;
  const app = await hosting.start();
  const router = new Router({ adminService, app, sessionSalt, log, pool, front });
  await Promise.all([router.warmUp(), worker.started]);

  const heartbeat = new Heartbeat(() => site.isHealthy(), log);
  let mirrors: Promise<Mirrors> | undefined;
  const startMirrors = async (): Promise<Mirrors> =>
    new (await import('./mirrors')).Mirrors(site, { app, pool, buildId, log }, (notice) =>
      worker.post({ type: 'notice', notice }),
    );
  const configureOutside = ({
    heartbeat: heartbeatConfig,
    publish,
  }: Pick<Config, 'heartbeat' | 'publish'>): void => {
    heartbeat.configure(heartbeatConfig);
    if (publish.length > 0) mirrors ??= startMirrors();
    void mirrors?.then((started) => started.configure(publish));
  };
  configureOutside(config);

  /** For edits by hand. The console stores its own together with the edit. */
  function keepEditedText({ editable }: Config): void {
    if (!editable?.text || editable.text === store.admin.editedText()) return;
    store
      .writeWhenUnlocked(() => store.admin.keepEditedText(site.config.editable?.text ?? editable.text))
      .catch((error: unknown) =>
        log.warn({}, `Backups lack the latest ${editable.path}: ${messageOf(error)}`),
      );
  }
  keepEditedText(config);

  return {
    url,
    router,
    configure(next) {
      worker.configure(next);
      site.configure(next);
      router.reconfigure();
      configureOutside(next);
      keepEditedText(next);
    },
    reportRejection: (rejection) => worker.reportRejection(rejection),
    async stop() {
      router.stop();
      configureOutside({ publish: [] });
      await Promise.all([worker.stop(), front.close()]);
      store.close();
      reserveRoomToStart(store.path);
      release();
    },
  };
}

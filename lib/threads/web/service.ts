import type { OwnNotice, ProblemEnd } from '@/lib/base/core/alert';
import { messageOf, OperatorError } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import type { Replica, StandbyState } from '@/lib/base/core/standby';
import type { ConfigRejection } from '@/lib/base/core/types';
import { formatAddress } from '@/lib/base/fields/address';
import { entryOf, runOnThread } from '@/lib/base/host/threads';
import type { Config } from '@/lib/data/config/config';
import { basePathOf, parseListen } from '@/lib/data/config/sections/server';
import { explained } from '@/lib/data/store/inspect';
import { DatabaseLock } from '@/lib/data/store/lock';
import { OpenFiles } from '@/lib/data/store/open-files';
import { claimDatabase } from '@/lib/data/store/prepare';
import { reserveRoomToStart } from '@/lib/data/store/reserve';
import { Store } from '@/lib/data/store/store';
import type { WorkerState } from '@/lib/data/store/unsaved';
import { Jobs } from '@/lib/domain/admin/jobs';
import { AdminService, type ConfigSource, type HandOver } from '@/lib/domain/admin/service';
import type { WorkerCommand } from '@/lib/domain/admin/worker-commands';
import { Site } from '@/lib/domain/views/site';
import type { Answer, ForwardedRequest, FrontCalls } from '@/lib/routes/http/protocol';
import { Supervisor } from '@/lib/threads/worker/supervisor';
import { CachePool } from './cache/snapshot-cache';
import { Heartbeat } from './heartbeat';
import type { Mirrors } from './mirrors';
import type { Hosting } from './next/app';
import { Router } from './router';

/** What an instance that has taken over adds to the service. It has prepared the database, and keeps its lock. */
interface ActiveInstance extends Replica, HandOver {
  lock: DatabaseLock;
  state(): StandbyState;
  beforeChecks(store: Store): Promise<unknown>;
}

export interface ServiceParts {
  source: ConfigSource & { config: Config };
  log: Log;
  logLevel: string;
  front: FrontCalls;
  hosting: Hosting;
  /** Gives the previous config, from which a database upgrade learns what each page used to show. */
  formerConfig: (() => Config | undefined) | undefined;
}

/** What answers requests: the service itself, or an instance that may run it. */
export interface RunningService {
  /** The URL at which the service can be reached from this machine. */
  url: string;
  answer(request: ForwardedRequest): Promise<Answer>;
  noteClosedStream(requestId: number): void;
  configure(config: Config): void;
  reportRejection(rejection: ConfigRejection): void;
  stop(): Promise<void>;
}

export async function listen(front: FrontCalls, { server }: Config): Promise<{ url: string; port: number }> {
  const address = server.listen;
  const { host, port } = parseListen(address);
  const outcome = await front.listen(host, port);
  if ('problem' in outcome)
    throw new OperatorError(`Cannot listen on ${address}: ${outcome.problem}. Change server.listen.`);
  const origin = `http://${formatAddress({ host: host ?? 'localhost', port: outcome.port })}`;
  return { url: origin + basePathOf(server.public_url), port: outcome.port };
}

export function openStore(path: string, formerConfig: () => Config): { store: Store; sessionSalt: string } {
  try {
    const store = new Store(path);
    if (store.upgrades.isPending) store.write(() => store.upgrades.finish(formerConfig(), Date.now()));
    return { store, sessionSalt: store.admin.salt('sessions') };
  } catch (error) {
    throw explained(path, error);
  }
}

/** Starts the pages and the worker on one database. */
export async function startService(
  parts: ServiceParts,
  instance?: ActiveInstance,
): Promise<RunningService & { store: Store; postToWorker(command: WorkerCommand): void }> {
  const { source, log, logLevel, front, hosting, formerConfig } = parts;
  const { config } = source;
  const buildId = hosting.buildId();
  const path = config.storage.sqlite_path;
  const report = (message: string): void => log.info({}, message);
  const lock = instance?.lock ?? new DatabaseLock(path, claimDatabase(path, { report }));
  const { store, sessionSalt } = openStore(path, () => formerConfig?.() ?? config);
  const { url } = await listen(front, config);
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
      lock.takeAgain();
    } catch (error) {
      log.error({}, `Could not open the database again: ${messageOf(error)}`);
    }
  }

  store.replica = instance;
  await instance?.beforeChecks(store);
  // Checks begin only now, so that a target that is our own /healthz finds us listening.
  const worker = new Supervisor(entryOf('worker'), { config, logLevel }, log, followFiles);
  const stats = (): WorkerState => ({ ...worker.stats(), standby: instance?.state() });
  const notify = (notice: OwnNotice | ProblemEnd): void => worker.post({ type: 'notice', notice });
  const site = new Site({ store, config, buildId, worker: { stats }, configSource: source });
  const jobs = new Jobs((request) => runOnThread(entryOf('job'), request));
  const adminService = new AdminService({ site, store, source, worker, jobs, log, handOver: instance });
  store.writeBlockReason = () => worker.stats().unsaved?.cause;
  const app = await hosting.start();
  const router = new Router({ adminService, app, sessionSalt, log, pool, front });
  await Promise.all([router.warmUp(), worker.started]);

  const heartbeat = new Heartbeat(() => site.isHealthy(), log);
  let mirrors: Promise<Mirrors> | undefined;
  const startMirrors = async (): Promise<Mirrors> =>
    new (await import('./mirrors')).Mirrors(site, { app, pool, buildId, log }, notify);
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
    // While the config has errors, the running one may have an older text than the database.
    if (source.error || !editable?.text || editable.text === store.admin.editedText()) return;
    store
      .writeWhenUnlocked(() => store.admin.keepEditedText(site.config.editable?.text ?? editable.text))
      .catch((error: unknown) =>
        log.warn({}, `Backups lack the latest ${editable.path}: ${messageOf(error)}`),
      );
  }
  keepEditedText(config);

  return {
    url,
    answer: (request) => router.answer(request),
    noteClosedStream: (requestId) => router.noteClosedStream(requestId),
    store,
    postToWorker: (command) => worker.post(command),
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
      if (!instance) lock.release();
    },
  };
}

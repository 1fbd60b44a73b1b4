import { once } from 'node:events';
import type http from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { AdminService, type ConfigSource } from '@/lib/admin/service';
import { healthz } from '@/lib/api/status';
import type { Config } from '@/lib/config/config';
import { formatAddress } from '@/lib/config/fields/address';
import { basePathOf, parseListen } from '@/lib/config/sections/server';
import { SECOND_MS } from '@/lib/core/duration';
import { codeOf, messageOf, OperatorError } from '@/lib/core/errors';
import type { Log } from '@/lib/core/log';
import { withoutBase } from '@/lib/core/paths';
import type { ConfigRejection } from '@/lib/core/types';
import { INSTALL_ROOT } from '@/lib/host/install';
import { Supervisor } from '@/lib/monitor/supervisor';
import { explained } from '@/lib/store/inspect';
import { takeLock } from '@/lib/store/lock';
import { OpenFiles } from '@/lib/store/open-files';
import { claimDatabase } from '@/lib/store/prepare';
import { reserveRoomToStart } from '@/lib/store/reserve';
import { Store } from '@/lib/store/store';
import type { WorkerState } from '@/lib/store/unsaved';
import { Site } from '@/lib/views/site';
import { CachePool } from './cache/snapshot-cache';
import { Heartbeat } from './heartbeat';
import { limitedServer } from './http/limits';
import { sendSnapshot } from './http/snapshot';
import type { Mirrors } from './mirrors';
import { buildId, readAssets, staticFiles } from './next/build-files';
import { RenderThread } from './next/render-thread';
import type { App } from './renderer';
import { Router } from './router';

/** Room for a crowd that connects in the same moment. The kernel may allow fewer. */
const BACKLOG = 4096;
const FINISH_REQUESTS_MS = SECOND_MS;

const LISTEN_ERRORS: Partial<Record<string, string>> = {
  EADDRINUSE: 'the address is already in use',
  EACCES: 'a port below 1024 needs privileges',
  EADDRNOTAVAIL: 'this machine does not have that address',
};

/** How the pages are served. */
export interface Hosting {
  buildId(): string;
  start(): Promise<App>;
}

export const BUILT_PAGES: Hosting = {
  buildId,
  start() {
    const thread = new RenderThread(join(INSTALL_ROOT, 'dist', 'next-thread.js'));
    return Promise.resolve({
      render: (url, view) => thread.render(url, view),
      assets: readAssets(),
      staticFiles: staticFiles(),
    });
  },
};

export interface RunningService {
  /** Where it can be reached from this machine. */
  url: string;
  configure(config: Config): void;
  reportRejection(rejection: ConfigRejection): void;
  stop(): Promise<void>;
}

async function listen(server: http.Server, address: string): Promise<string> {
  const { host, port } = parseListen(address);
  try {
    await once(server.listen({ host, port, backlog: BACKLOG }), 'listening');
  } catch (error) {
    const cause = LISTEN_ERRORS[codeOf(error)] ?? messageOf(error);
    throw new OperatorError(`Cannot listen on ${address}: ${cause}. Change server.listen.`);
  }
  return `http://${formatAddress({ host: host ?? 'localhost', port: (server.address() as AddressInfo).port })}`;
}

function openStore(path: string): { store: Store; salt: string } {
  try {
    const store = new Store(path);
    return { store, salt: store.admin.salt('sessions') };
  } catch (error) {
    throw explained(path, error);
  }
}

/** Starts the page and the worker on one database. `formerConfig` tells an upgrade what each page showed before it. */
export async function startService(
  source: ConfigSource & { config: Config },
  log: Log,
  logLevel: string,
  hosting: Hosting,
  formerConfig?: () => Config | undefined,
): Promise<RunningService> {
  const { config } = source;
  const version = hosting.buildId();
  let release = claimDatabase(config.storage.sqlite_path, { report: (message) => log.info({}, message) });
  const { store, salt } = openStore(config.storage.sqlite_path);
  if (store.upgrades.isPending)
    store.write(() => store.upgrades.finish(formerConfig?.() ?? config, Date.now()));
  const server = limitedServer();
  const base = basePathOf(config.server.public_url);
  const url = (await listen(server, config.server.listen)) + base;
  server.on('error', (error) => log.error({}, `Could not accept a connection: ${messageOf(error)}`));

  /** The worker has put a deleted database back, and the lock's file may have gone with it. */
  function followFiles({ filesId }: WorkerState): void {
    if (filesId === store.files.id) return;
    try {
      if (filesId !== new OpenFiles(store.path).id) return;
      store.reopen();
      pool.changes++;
      release();
      release = takeLock(store.path);
    } catch (error) {
      log.error({}, `Could not open the database again: ${messageOf(error)}`);
    }
  }

  // Checks begin only now, so that a target that is our own /healthz finds us listening.
  const worker = new Supervisor(
    join(INSTALL_ROOT, 'dist', 'worker.js'),
    { config, logLevel },
    log,
    followFiles,
  );
  const site = new Site({ store, config, buildId: version, worker, configSource: source });
  const adminService = new AdminService({ site, store, source, worker, log });
  store.whyHeld = () => worker.stats().unsaved?.cause;
  const [app, pool] = [hosting.start(), new CachePool()];
  const hosted = app.then((started) => new Router(adminService, started, salt, log, pool).warmUp());
  const starting = Promise.all([hosted, worker.started]).then(([router]) => router);
  const whileStarting: http.RequestListener = (request, response) => {
    const answered =
      withoutBase(request.url ?? '', base) === '/healthz'
        ? worker.started.then(() => sendSnapshot(request, response, healthz(site)))
        : starting.then((ready) => ready.handle(request, response));
    answered.catch(() => response.destroy());
  };
  server.on('request', whileStarting);
  const router = await starting;
  server.off('request', whileStarting).on('request', (request, response) => router.handle(request, response));

  const heartbeat = new Heartbeat(() => site.isHealthy(), log);
  let mirrors: Promise<Mirrors> | undefined;
  const startMirrors = async (): Promise<Mirrors> =>
    new (await import('./mirrors')).Mirrors(site, { app: await app, pool, buildId: version, log }, (notice) =>
      worker.tell({ type: 'notice', notice }),
    );
  const configureOutside = ({ heartbeat: own, publish }: Pick<Config, 'heartbeat' | 'publish'>): void => {
    heartbeat.configure(own);
    if (publish.length > 0) mirrors ??= startMirrors();
    void mirrors?.then((started) => started.configure(publish));
  };
  configureOutside(config);

  return {
    url,
    configure(next) {
      worker.configure(next);
      site.configure(next);
      router.reconfigure();
      configureOutside(next);
    },
    reportRejection: (rejection) => worker.reportRejection(rejection),
    async stop() {
      router.stop();
      configureOutside({ publish: [] });
      const closed = once(server.close(), 'close');
      const cutOff = setTimeout(() => server.closeAllConnections(), FINISH_REQUESTS_MS);
      await Promise.all([worker.stop(), closed]);
      clearTimeout(cutOff);
      store.close();
      reserveRoomToStart(store.path);
      release();
    },
  };
}

// Answers visitors while no instance is active, from this instance's newest copy of the database. The pages are the usual
// ones, with monitoring marked as interrupted and no service shown as up.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import { isRead } from '@/lib/base/core/request';
import type { StandbyState } from '@/lib/base/core/standby';
import type { Config } from '@/lib/data/config/config';
import type { Store } from '@/lib/data/store/store';
import type { WorkerState } from '@/lib/data/store/unsaved';
import { Jobs } from '@/lib/domain/admin/jobs';
import { AdminService } from '@/lib/domain/admin/service';
import { Site } from '@/lib/domain/views/site';
import { Verifier } from '@/lib/routes/auth/verifier';
import type { Answer, ForwardedRequest } from '@/lib/routes/http/protocol';
import { CachePool } from '@/lib/threads/web/cache/snapshot-cache';
import { Router } from '@/lib/threads/web/router';
import { openStore, type ServiceParts } from '@/lib/threads/web/service';
import { InFlight } from './in-flight';
import { prepareOnThread } from './prepare';

/** A copy that is in use is made again after this long. */
const RENEW_AFTER_MS = 20 * SECOND_MS;
/** A copy that is this old is no longer used, and is deleted. */
const MAX_AGE_MS = MINUTE_MS;

interface CopyParts {
  service: ServiceParts;
  folder: string;
  /** The databases to try, the newest first. */
  sources(): string[];
  state(): StandbyState;
  onEditedText(text: string | undefined): Promise<void>;
}

interface Opened {
  folder: string;
  store: Store;
  site: Site;
  router: Router;
  madeAt: number;
  answering: InFlight;
}

export class StaleCopy {
  private readonly verifier: Verifier;
  private opened: Opened | undefined;
  private opening: Promise<Opened> | undefined;

  constructor(private readonly parts: CopyParts) {
    this.verifier = new Verifier(parts.service.log);
    rmSync(parts.folder, { recursive: true, force: true });
  }

  /** Undefined for a request that only the active instance can answer. */
  async answer(request: ForwardedRequest): Promise<Answer | undefined> {
    if (!isRead(request)) return undefined;
    if (this.opened && performance.now() - this.opened.madeAt > RENEW_AFTER_MS)
      this.renew().catch(() => undefined);
    const { router, answering } = this.opened ?? (await this.renew());
    return router.isPlainRead(request) ? answering.track(router.answer(request)) : undefined;
  }

  configure(config: Config): void {
    this.opened?.site.configure(config);
    this.opened?.router.reconfigure();
  }

  /** Call it every second or so. */
  tick(): void {
    if (this.opened && performance.now() - this.opened.madeAt > MAX_AGE_MS) this.close();
  }

  /** Call it when an instance is active again, so that the next gap does not show what was true in this one. */
  close(): void {
    const { opened } = this;
    this.opened = undefined;
    if (!opened) return;
    void opened.answering.finish(MINUTE_MS).then(() => {
      opened.store.close();
      rmSync(opened.folder, { recursive: true, force: true });
    });
  }

  private renew(): Promise<Opened> {
    return (this.opening ??= this.openNewest()
      .then((opened) => {
        this.close();
        return (this.opened = opened);
      })
      .finally(() => (this.opening = undefined)));
  }

  /** If no copy can be used, an empty database still gives a page that says that there is no data. */
  private async openNewest(): Promise<Opened> {
    for (const source of this.parts.sources()) {
      try {
        return await this.open(source);
      } catch (error) {
        this.parts.service.log.warn({}, `Cannot show visitors the copy ${source}. ${messageOf(error)}`);
      }
    }
    return this.open(undefined);
  }

  private async open(copyOf: string | undefined): Promise<Opened> {
    const { service, state, onEditedText } = this.parts;
    const { source, log, front, hosting } = service;
    mkdirSync(this.parts.folder, { recursive: true });
    const folder = mkdtempSync(join(this.parts.folder, 'copy-'));
    const path = join(folder, 'statuspage.db');
    try {
      const { editedText } = await prepareOnThread({ path, copyOf });
      await onEditedText(editedText);
      const app = await hosting.start();
      const { store, sessionSalt } = openStore(path, () => source.config);
      const stats = (): WorkerState => ({
        healthy: false,
        lagMs: 0,
        checks: 0,
        isCopy: true,
        standby: state(),
      });
      const worker = { stats, post: () => undefined };
      const site = new Site({
        store,
        config: source.config,
        buildId: hosting.buildId(),
        worker,
        configSource: source,
      });
      const jobs = new Jobs(() => Promise.reject(new Error('A copy runs no jobs.')));
      const adminService = new AdminService({ site, store, source, worker, jobs, log });
      const { verifier } = this;
      const router = new Router({
        adminService,
        app,
        sessionSalt,
        log,
        pool: new CachePool(),
        front,
        verifier,
      });
      return { folder, store, site, router, madeAt: performance.now(), answering: new InFlight() };
    } catch (error) {
      rmSync(folder, { recursive: true, force: true });
      throw error;
    }
  }
}

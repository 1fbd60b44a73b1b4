import { messageOf, OperatorError } from '@/lib/base/core/errors';
import { plural } from '@/lib/base/core/text';
import { createLog } from '@/lib/base/host/logger';
import { loadConfig } from '@/lib/data/config/load';
import { nameOfMirror } from '@/lib/data/config/sections/publish';
import { Store } from '@/lib/data/store/store';
import { Site } from '@/lib/domain/views/site';
import { Mirror, openDestination } from '@/lib/routes/mirrors/mirror';
import { CachePool } from '@/lib/threads/web/cache/snapshot-cache';
import { mirrorSource } from '@/lib/threads/web/mirror-source';
import { BUILT_PAGES } from '@/lib/threads/web/next/app';
import { print, type CommonOptions } from './options';

/** Reads the database directly, so this works whether or not the service is running. */
export async function publish({ config: file, logLevel }: CommonOptions): Promise<void> {
  const config = loadConfig(file);
  if (config.publish.length === 0)
    throw new OperatorError(`${file} has no mirror. Add one under "publish".`, 2);
  const store = Store.beside(config.storage.sqlite_path, { readonly: true });
  const parts = {
    buildId: BUILT_PAGES.buildId(),
    app: await BUILT_PAGES.start(),
    pool: new CachePool(),
    log: await createLog(logLevel),
  };
  // Report the worker as healthy. If the service is not running, its results expire and show as no data anyway.
  const worker = { stats: () => ({ healthy: true, lagMs: 0, checks: 0 }) };
  const site = new Site({ store, config, worker, buildId: parts.buildId });
  for (const each of config.publish) {
    try {
      const mirror = new Mirror(
        mirrorSource(site.of(each.page), each, parts),
        await openDestination(each),
        each.refresh_ms,
      );
      const { written, removed } = await mirror.update('all');
      print(`${nameOfMirror(each)}: wrote ${plural(written, 'file')}, and removed ${removed}.`);
    } catch (error) {
      console.error(`${nameOfMirror(each)} was not updated. ${messageOf(error)}`);
      process.exitCode = 1;
    }
  }
  store.close();
}

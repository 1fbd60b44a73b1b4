// Renders a mirror's files with the live page's own routes.
import type { Log } from '@/lib/base/core/log';
import type { MirrorConfig } from '@/lib/data/config/sections/publish';
import { siteUrl } from '@/lib/data/config/sections/server';
import type { Site } from '@/lib/domain/views/site';
import type { Frame } from '@/lib/domain/views/types';
import { openApiRoute } from '@/lib/routes/api/openapi';
import { V2_FILES } from '@/lib/domain/views/statuspage-v2';
import { RouteTable, select } from '@/lib/routes/http/route-table';
import type { PublishedFile } from '@/lib/routes/mirrors/destination';
import { BASE_PLACEHOLDER, MirrorLinks } from '@/lib/routes/mirrors/links';
import type { MirrorSource } from '@/lib/routes/mirrors/mirror';
import { planMirror, type PlannedFile } from '@/lib/routes/mirrors/plan';
import type { CachePool } from './cache/snapshot-cache';
import type { App } from './next/app';
import { ASSET_PATH } from './next/build-files';
import { pageRoutes } from './page-routes';
import { Renderer } from './renderer';
import { STATELESS_ROUTES } from './routes';

const CACHE_CONTROL = { hashed: 'public, max-age=31536000, immutable', other: 'no-cache' };

/**
 * Adapts a page's frame for a mirror. A mirrored page is rewritten only when its own content changes, so only the home
 * page shows the overall status.
 */
function asCopy(frame: Frame, path: string, { public_url, refresh_ms }: MirrorConfig): Frame {
  const { base, logo, favicon, previewImage } = frame.brand;
  const moved = (href: string | null): string | null => href && BASE_PLACEHOLDER + href.slice(base.length);
  const url = public_url ? new URL(public_url).origin + BASE_PLACEHOLDER : null;
  return {
    ...frame,
    ...(path !== '/' && { status: 'unknown', headline: [], monitoring: true }),
    mirrorRefreshMs: refresh_ms,
    brand: {
      ...frame.brand,
      base: BASE_PLACEHOLDER,
      url,
      logo: moved(logo),
      favicon: moved(favicon),
      previewImage: url && previewImage && `${url}/brand/logo`,
    },
  };
}

export interface MirrorParts {
  app: App;
  /** Shared with the live page, so that the mirror's renders wait in the same queue. */
  pool: CachePool;
  buildId: string;
  log: Log;
}

export function mirrorSource(
  site: Site,
  config: MirrorConfig,
  { app, pool, buildId, log }: MirrorParts,
): MirrorSource {
  const renderer = new Renderer(site, app, pool, log, {
    base: BASE_PLACEHOLDER,
    frameOf: (frame, url) => asCopy(frame, url, config),
  });
  const table = new RouteTable([
    ...STATELESS_ROUTES,
    ...pageRoutes(renderer),
    openApiRoute(STATELESS_ROUTES),
  ]);
  const context = {
    staticPaths: [...app.staticFiles.keys()].filter((path) => /^\/(_static|icons)\//.test(path)),
    v2Paths: V2_FILES.map((name) => `/api/v2/${name}`),
    stamp: [buildId, config.public_url, config.refresh_ms].join(),
  };

  async function render(
    { url, path, language }: PlannedFile,
    links: MirrorLinks,
  ): Promise<PublishedFile | undefined> {
    // A reload may have made the page private while its files were being written.
    if (site.page.access !== 'public') return undefined;
    const [address = '', search] = url.split('?');
    const match = select(table.match(address), 'GET', site);
    if (!match || 'allowed' in match || !match.route.cached) return undefined;
    const { status, type, body } = await match.route.handle({
      ...{ site, url, params: match.params, search: new URLSearchParams(search), audience: 'public' },
      isForMirror: true,
      language: { language, isChosen: language !== site.config.page.language },
    });
    if (status === 404) return undefined;
    if (status === 500) throw new Error(`${url} could not be rendered.`);
    const text = path.endsWith('.html')
      ? links.inPage(body.toString(), path)
      : path.endsWith('.atom') && links.inFeed(body.toString());
    return {
      type,
      body: text ? Buffer.from(text) : body,
      cacheControl: url.startsWith(ASSET_PATH) ? CACHE_CONTROL.hashed : CACHE_CONTROL.other,
    };
  }

  return {
    plan() {
      const files = site.read('public', (reader) => planMirror(reader, context));
      const { server, page } = site.config;
      const links = new MirrorLinks(
        files,
        { liveUrl: siteUrl(server), language: page.language },
        config.public_url,
      );
      return { files, render: (file) => pool.queue.run(() => render(file, links), 'normal') };
    },
  };
}

// Renders a mirror's files with the live page's own routes.
import { openApiRoute } from '@/lib/api/openapi';
import type { MirrorConfig } from '@/lib/config/sections/publish';
import { siteUrl } from '@/lib/config/sections/server';
import type { Log } from '@/lib/core/log';
import { V2_FILES } from '@/lib/feeds/statuspage-v2';
import type { PublishedFile } from '@/lib/publish/destination';
import { BASE_PLACEHOLDER, MirrorLinks } from '@/lib/publish/links';
import type { MirrorSource } from '@/lib/publish/mirror';
import { planMirror, type PlannedFile } from '@/lib/publish/plan';
import type { Site } from '@/lib/views/site';
import type { Frame } from '@/lib/views/types';
import type { CachePool } from './cache/snapshot-cache';
import { RouteTable, select } from './http/route-table';
import { ASSET_PATH } from './next/build-files';
import { pageRoutes } from './page-routes';
import type { App } from './next/app';
import { Renderer } from './renderer';
import { STATELESS_ROUTES } from './routes';

const CACHE_CONTROL = { hashed: 'public, max-age=31536000, immutable', other: 'no-cache' };

/** A copy is written again only when its own subject changes. So only the home page has the overall status. */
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
  /** Its renders take turns with those of the live page. */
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
    // A reload may have closed the page while its files were being written.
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

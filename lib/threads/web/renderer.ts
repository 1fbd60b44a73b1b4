import type { OutgoingHttpHeaders } from 'node:http';
import { ApiError, messageOf } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import { catalogueOf, languagesOf } from '@/lib/base/i18n/languages';
import type { StatusPage } from '@/lib/data/config/pages';
import type { Language, Site } from '@/lib/domain/views/site';
import type { Content } from '@/lib/routes/http/content';
import type { PageOptions, PageRenderer, PageRequest } from '@/lib/routes/http/page-renderer';
import { apiError, errorContent, uncached, wantsJson } from '@/lib/routes/http/responses';
import type { CachedRequest, CachedRoute } from '@/lib/routes/http/route';
import type { PagePolicy } from '@/lib/routes/http/security-headers';
import { cacheControlOf, embeddingHeaders, isReadByOthers } from '@/lib/routes/http/sharing';
import { toSnapshot, type Snapshot } from '@/lib/routes/http/snapshot';
import type { Priority } from './cache/render-queue';
import { SnapshotCache, type CachePool, type Resource } from './cache/snapshot-cache';
import type { App } from './next/app';
import { ASSET_PATH } from './next/build-files';
import { NOT_FOUND, renderPage, type Adaptation } from './next/render-page';

interface Renderable extends Resource {
  url: string;
  page: StatusPage;
  route: Partial<CachedRoute>;
  language: Language | undefined;
  render(): Promise<Content>;
}

/** Fixed URLs and open incidents are few, and go first. Queries and old incidents are unlimited in number, so they go last. */
export function priorityOf(route: CachedRoute, url: string, isCurrent?: boolean): Priority {
  if (url.includes('?') || isCurrent === false) return 'low';
  return url === route.path || isCurrent ? 'urgent' : 'normal';
}

/** Runs the handlers of cached routes and renders pages, through the cache wherever the answer is public. */
export class Renderer implements PageRenderer {
  private readonly cache: SnapshotCache<Renderable>;

  constructor(
    private readonly site: Site,
    readonly app: App,
    private readonly pool: CachePool,
    private readonly log: Log,
    private readonly adaptation?: Adaptation,
  ) {
    const sources = {
      version: () => site.version(),
      render: (resource: Renderable) => resource.render(),
      finish: (content: Content, resource: Renderable) => this.finish(content, resource),
    };
    this.cache = new SnapshotCache(sources, undefined, pool);
  }

  /** Like `checkVersions`, but only for this page. */
  checkVersion(): void {
    this.cache.checkVersion();
  }

  checkVersions(): void {
    this.pool.checkVersions();
  }

  async respond(route: CachedRoute, request: Omit<CachedRequest, 'site' | 'search'>): Promise<Snapshot> {
    const { url, audience, language, params } = request;
    const render = (): Promise<Content> => this.runHandler(route, request);
    if (audience === 'public') {
      const priority = priorityOf(route, url, route.exists?.isCurrent?.(params.id ?? '', this.site));
      return this.cached(route, url, language, priority, render);
    }
    const content = await render();
    // What an admin has seen must not be newer than the public page.
    this.checkVersions();
    return toSnapshot(content, 'no-store');
  }

  cachedPage(page: PageRequest, priority: Priority = 'urgent'): Snapshot | Promise<Snapshot> {
    return this.cached({ language: 'negotiated' }, page.url, page.language, priority, () =>
      this.render(page),
    );
  }

  /** Every unknown path gets this one cached page, so that made-up paths cost no render. */
  notFoundPage(language: Language): Snapshot | Promise<Snapshot> {
    return this.cachedPage({ url: NOT_FOUND, language }, 'normal');
  }

  /** The page is not compressed: it mixes secrets with what the user typed, so its size could give them away. */
  async renderPage(
    page: PageRequest,
    { status, headers, reader = 'visitor' }: PageOptions,
  ): Promise<Snapshot> {
    const content = await (reader === 'operator'
      ? this.render(page)
      : this.pool.queue.run(() => this.render(page), reader === 'login' ? 'login' : 'normal'));
    return uncached(
      content.status === 200 ? { ...content, status } : content,
      { 'X-Robots-Tag': 'noindex', ...headers },
      this.policy(page.console !== undefined),
    );
  }

  render(page: PageRequest): Promise<Content> {
    return renderPage(this.app, this.site, page, this.adaptation);
  }

  /** An error becomes an answer too, so that a crowd cannot make us fail again for each request. */
  private async runHandler(
    route: CachedRoute,
    request: Omit<CachedRequest, 'site' | 'search'>,
  ): Promise<Content> {
    const { site } = this;
    try {
      return await route.handle({ ...request, site, search: new URLSearchParams(request.url.split('?')[1]) });
    } catch (error) {
      if (error instanceof ApiError) return apiError(error, 'json');
      this.log.error({}, `A request failed: ${messageOf(error)}`);
      const { page } = site.config;
      return errorContent(
        500,
        wantsJson(request.url) ? 'json' : catalogueOf(page, request.language?.language ?? page.language).t,
      );
    }
  }

  private cached(
    route: Partial<CachedRoute>,
    url: string,
    language: Language | undefined,
    priority: Priority,
    render: () => Promise<Content>,
  ): Snapshot | Promise<Snapshot> {
    const { page } = this.site;
    const { immutable = false } = route;
    // Status pages share the cache entry of a static file if they send it with the same Cache-Control.
    const owner = immutable ? `/${cacheControlOf(page, { immutable: false, bypassesCdn: false })}` : page.id;
    const key = language
      ? `${owner} ${language.language}${language.isChosen ? '!' : ''} ${url}`
      : `${owner} ${url}`;
    return this.cache.get({ key, priority, immutable, url, page, route, language, render });
  }

  private policy(isConsole = false): PagePolicy {
    const { page, chart } = this.app.assets;
    return {
      scripts: [page.hash, chart.hash],
      framers: isConsole ? 'none' : this.site.config.page.embed_origins,
    };
  }

  private headersOf({ url, route, language, page: statusPage }: Renderable): OutgoingHttpHeaders {
    const { page } = this.site.config;
    const [path = ''] = url.split('?');
    const vary = [
      'Accept-Encoding',
      route.language === 'negotiated' &&
        !language?.isChosen &&
        languagesOf(page).length > 1 &&
        'Accept-Language',
      page.embed_origins.length > 0 && isReadByOthers(path) && 'Origin',
      // Without this, a CDN would give an admin the visitors' answer.
      page.cdn_cache_ms > 0 && route.access === 'visitor-or-admin' && 'Authorization',
    ];
    return {
      ...route.headers,
      ...embeddingHeaders(statusPage, path),
      Vary: vary.filter(Boolean).join(', '),
      ...(language && { 'Content-Language': language.language }),
    };
  }

  private finish(content: Content, resource: Renderable): Promise<Snapshot> {
    const cacheOptions = {
      immutable: resource.url.startsWith(ASSET_PATH),
      bypassesCdn: resource.route.bypassesCdn ?? false,
    };
    const cacheControl = content.status >= 500 ? 'no-store' : cacheControlOf(resource.page, cacheOptions);
    return toSnapshot(content, cacheControl, this.headersOf(resource), this.policy());
  }
}

import type { OutgoingHttpHeaders } from 'node:http';
import type { StatusPage } from '@/lib/config/pages';
import { ApiError, messageOf } from '@/lib/core/errors';
import type { Log } from '@/lib/core/log';
import { catalogueOf, languagesOf, readCatalogue } from '@/lib/i18n/languages';
import { brandCss } from '@/lib/views/branding';
import type { Language, Site } from '@/lib/views/site';
import type { Priority } from './cache/render-queue';
import { CachePool, SnapshotCache, type Resource } from './cache/snapshot-cache';
import type { Content } from './http/content';
import type { PageOptions, PageRenderer, PageView } from './http/page-renderer';
import { apiError, errorContent, uncached, wantsJson } from './http/responses';
import type { CachedRequest, CachedRoute } from './http/route';
import type { PagePolicy } from './http/security-headers';
import { cacheControlOf, isReadByOthers } from './http/sharing';
import { toSnapshot, type Snapshot } from './http/snapshot';
import { ASSET_PATH, type Assets } from './next/build-files';
import { finishDocument } from './next/document';
import type { Render } from './next/internals';

/** The Next.js app, and what goes with its pages. */
export interface App {
  render: Render;
  assets: Assets;
  /** The file behind each path of a script, font or icon. */
  staticFiles: ReadonlyMap<string, string>;
}

const NOT_FOUND = '/not-found';

interface Renderable extends Resource {
  url: string;
  page: StatusPage;
  route: Partial<CachedRoute>;
  language: Language | undefined;
  render(): Promise<Content>;
}

/** Fixed URLs are few and go first. Those with a query are unlimited in number, so they go last. */
export function priorityOf(route: CachedRoute, url: string): Priority {
  return url === route.path ? 'urgent' : url.includes('?') ? 'low' : 'normal';
}

/** Runs the handlers of cached routes and renders pages, through the cache wherever the answer is public. */
export class Renderer implements PageRenderer {
  private readonly cache: SnapshotCache<Renderable>;

  constructor(
    private readonly site: Site,
    readonly app: App,
    private readonly pool: CachePool,
    private readonly log: Log,
    /** For a mirror, whose pages differ a little. */
    private readonly adapt: (view: PageView, path: string) => PageView = (view) => view,
  ) {
    const sources = {
      version: () => site.version(),
      render: (resource: Renderable) => resource.render(),
      finish: (content: Content, resource: Renderable) => this.finish(content, resource),
    };
    this.cache = new SnapshotCache(sources, undefined, pool);
  }

  checkVersion(): void {
    this.pool.changes++;
  }

  respond(route: CachedRoute, request: Omit<CachedRequest, 'site' | 'search'>): Snapshot | Promise<Snapshot> {
    const { url, audience, language } = request;
    const render = (): Promise<Content> => this.runHandler(route, request);
    if (audience === 'public') return this.cached(route, url, language, priorityOf(route, url), render);
    return render().then((content) => {
      // What an admin has seen must not be newer than the public page.
      this.checkVersion();
      return toSnapshot(content, 'no-store');
    });
  }

  cachedPage(
    url: string,
    language: Language,
    view: () => PageView | null,
    priority: Priority = 'urgent',
  ): Snapshot | Promise<Snapshot> {
    return this.cached({ language: 'negotiated' }, url, language, priority, () =>
      this.renderWithNext(url, view(), language),
    );
  }

  /** Every unknown path gets this one cached page, so that made-up paths cost no render. */
  notFoundPage(language: Language): Snapshot | Promise<Snapshot> {
    return this.cachedPage(NOT_FOUND, language, () => null, 'normal');
  }

  /** The page is not compressed: it mixes secrets with what the user typed, so its size could give them away. */
  async renderPage(
    path: string,
    view: () => PageView,
    { status, headers, isConsole = false, urgent = false }: PageOptions,
  ): Promise<Snapshot> {
    const content = await this.cache.enqueue(
      () => this.renderView(path, view(), isConsole),
      urgent ? 'urgent' : 'normal',
    );
    return uncached(
      content.status === 200 ? { ...content, status } : content,
      { 'X-Robots-Tag': 'noindex', ...headers },
      this.policy(isConsole),
    );
  }

  /** A view of null gives the 404 page. */
  renderWithNext(url: string, view: PageView | null, language: Language | undefined): Promise<Content> {
    return view
      ? this.renderView(url, view)
      : this.renderView(NOT_FOUND, { frame: this.site.pages((pages) => pages.frame(), language) });
  }

  /** The error page of Next.js needs JavaScript, so ours takes its place. */
  private async renderView(path: string, built: PageView, isConsole = false): Promise<Content> {
    const [{ config }, view] = [this.site, this.adapt(built, path)];
    const { messages, t } = catalogueOf(config.page, view.frame.language);
    const content = await this.app.render(path, {
      ...view,
      path,
      messages: isConsole ? readCatalogue('en') : messages,
    });
    if (content.status >= 500) return errorContent(500, t);
    const parts = {
      assets: this.app.assets,
      base: view.frame.brand.base,
      isConsole,
      brandCss: isConsole ? '' : this.readBrandCss(),
    };
    return { ...content, body: Buffer.from(finishDocument(content.body.toString(), parts)) };
  }

  /** A file that has gone missing costs the page its colours, and no more. */
  private readBrandCss(): string {
    try {
      return brandCss(this.site.config);
    } catch {
      return '';
    }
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
    const [{ page }, immutable = false] = [this.site, route.immutable];
    // Pages share a file, as far as its headers are the same.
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

  private headersOf({ url, route, language }: Renderable): OutgoingHttpHeaders {
    const { page } = this.site.config;
    const vary = [
      'Accept-Encoding',
      route.language === 'negotiated' &&
        !language?.isChosen &&
        languagesOf(page).length > 1 &&
        'Accept-Language',
      page.embed_origins.length > 0 && isReadByOthers(url.split('?')[0] ?? '') && 'Origin',
      // Or a cache would give an admin the visitors' answer.
      page.cdn_cache_ms > 0 && route.access === 'visitor-or-admin' && 'Authorization',
    ];
    return {
      ...route.headers,
      Vary: vary.filter(Boolean).join(', '),
      ...(language && { 'Content-Language': language.language }),
    };
  }

  private finish(content: Content, resource: Renderable): Promise<Snapshot> {
    const lasting = {
      immutable: resource.url.startsWith(ASSET_PATH),
      bypassesCdn: resource.route.bypassesCdn ?? false,
    };
    const cacheControl = content.status >= 500 ? 'no-store' : cacheControlOf(resource.page, lasting);
    return toSnapshot(content, cacheControl, this.headersOf(resource), this.policy());
  }
}

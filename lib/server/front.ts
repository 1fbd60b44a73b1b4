import type { IncomingMessage, ServerResponse } from 'node:http';
import { basePathOf } from '@/lib/config/sections/server';
import { messageOf } from '@/lib/core/errors';
import type { Log } from '@/lib/core/log';
import { withoutBase } from '@/lib/core/paths';
import { ADMIN_HEADER } from '@/lib/status/handover';
import type { Site } from '@/lib/status/site';
import { Access } from './access';
import { rebased } from './base-path';
import { isOversized, LONGEST_URL, mustHangUp } from './limits';
import type { Render, Rendered } from './next-host';
import { health, plain, plainError } from './plain-answers';
import { Overloaded } from './render-queue';
import { NOT_FOUND, resolveRoute } from './routes';
import { sendSnapshot, toSnapshot, type Snapshot } from './snapshot';
import { SnapshotCache, type Resource } from './snapshot-cache';

const HOME: Resource = { key: '/', urgent: true, lasting: false };
/** For admins the API itself says what exists. */
const EVERYTHING = { hasService: () => true, hasIncident: () => true };

/** What answers the requests that the service receives. */
export interface Front {
  handle(request: IncomingMessage, response: ServerResponse): void;
  /** Called after the site has taken a new config. */
  reconfigure(): void;
}

function wantsJson(path: string): boolean {
  return /^\/(api|data)\b/.test(path);
}

/** The gate, then the cache, then the app. */
export class CachingFront implements Front {
  private readonly access: Access;
  private cache: SnapshotCache;
  private base: string;

  constructor(
    private readonly site: Site,
    private readonly render: Render,
    private readonly staticPaths: ReadonlySet<string>,
    private readonly log: Log,
  ) {
    this.access = new Access(site.config.server, log);
    this.base = basePathOf(site.config.server.public_url);
    this.cache = this.emptyCache();
  }

  reconfigure(): void {
    const { server } = this.site.config;
    this.access.configure(server);
    if (basePathOf(server.public_url) === this.base) return this.cache.look();
    // The path is in the scripts too, which are otherwise kept for good.
    this.base = basePathOf(server.public_url);
    this.cache = this.emptyCache();
  }

  /** Loads the app's code before the first visitor has to wait for it. */
  async warmUp(): Promise<void> {
    await this.cache.get(HOME);
  }

  handle(request: IncomingMessage, response: ServerResponse): void {
    const url = request.url ?? '/';
    const mark = url.indexOf('?');
    const path = withoutBase(mark < 0 ? url : url.slice(0, mark), this.base);
    if (mustHangUp(request)) response.setHeader('Connection', 'close');
    const send = (snapshot: Snapshot): void => sendSnapshot(request, response, snapshot);
    const fail = (error: unknown): void => {
      if (error instanceof Overloaded)
        return send(plain(plainError(503, wantsJson(path)), { 'Retry-After': 2 }));
      this.log.error({}, `A request failed: ${messageOf(error)}`);
      send(plain(plainError(500, wantsJson(path))));
    };
    try {
      const answer = this.answer(request, path, mark < 0 ? '' : url.slice(mark + 1));
      if (answer instanceof Promise) answer.then(send, fail);
      else send(answer);
    } catch (error) {
      fail(error);
    }
  }

  private answer(request: IncomingMessage, path: string, search: string): Snapshot | Promise<Snapshot> {
    if (isOversized(request)) return plain(plainError(413, wantsJson(path)));
    const isRead = request.method === 'GET' || request.method === 'HEAD';
    if (path === '/healthz' && isRead) return health(this.site.isHealthy());

    const adminMatters = path.startsWith('/api/') || path === '/metrics';
    const verdict = this.access.judge(request, adminMatters);
    if ('status' in verdict) {
      const challenge = this.access.isGuarded ? 'Basic realm="Status", charset="UTF-8"' : 'Bearer';
      const more =
        verdict.status === 429 ? { 'Retry-After': verdict.waitSeconds } : { 'WWW-Authenticate': challenge };
      return plain(plainError(verdict.status, wantsJson(path)), more);
    }
    if (!isRead) return plain(plainError(405, wantsJson(path)), { Allow: 'GET, HEAD' });
    if (path.length + search.length > LONGEST_URL) return plain(plainError(414, wantsJson(path)));
    if (path === '/') return this.cache.get(HOME);
    if (this.staticPaths.has(path)) return this.cache.get({ key: path, urgent: true, lasting: true });

    const forAdmin = adminMatters && verdict.audience === 'admin';
    const resource = resolveRoute(path, search, forAdmin ? EVERYTHING : this.site);
    if (!resource) return wantsJson(path) ? plain(plainError(404, true)) : this.cache.get(NOT_FOUND);
    if (!forAdmin) return this.cache.get(resource);
    return this.renderOrExplain(resource.key, { [ADMIN_HEADER]: '1' }).then((rendered) => {
      this.cache.look();
      return toSnapshot(rendered, 'no-store');
    });
  }

  private emptyCache(): SnapshotCache {
    return new SnapshotCache({
      version: () => this.site.version(),
      render: ({ key }) => this.renderOrExplain(key),
      finish: (rendered, resource) => toSnapshot(rendered, this.cacheControl(rendered, resource)),
    });
  }

  /** The app's own error page needs JavaScript to show anything, so ours takes its place. */
  private async renderOrExplain(key: string, headers?: Record<string, string>): Promise<Rendered> {
    const rendered = await this.render(key, headers);
    // A 503 is an answer of /api/v1/health, and no fault.
    const failed = rendered.status >= 500 && rendered.status !== 503;
    return failed ? plainError(500, wantsJson(key)) : rebased(rendered, this.base);
  }

  private cacheControl({ status }: Rendered, { key }: Resource): string {
    if (status >= 500) return 'no-store';
    if (key.startsWith('/_next/static/')) return 'max-age=31536000, immutable';
    return this.access.isGuarded ? 'private, no-cache' : 'no-cache';
  }
}

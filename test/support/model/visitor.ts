// Fetches what visitors can, without sockets: every route, the mirrors' files, and the forms for subscribing.
import { V2_FILES } from '@/lib/domain/views/statuspage-v2';
import { fillPath } from '@/lib/routes/http/path-template';
import { Mirror } from '@/lib/routes/mirrors/mirror';
import { CachePool } from '@/lib/threads/web/cache/snapshot-cache';
import { mirrorSource } from '@/lib/threads/web/mirror-source';
import { pageRoutes } from '@/lib/threads/web/page-routes';
import { Renderer } from '@/lib/threads/web/renderer';
import { basic } from '../net';
import { routerOf, standInApp } from '../router';

const ENGLISH = { language: 'en', isChosen: false };

function inMemory(files) {
  return {
    concurrency: 1,
    read: async (path) => files.get(path),
    has: async (path) => files.has(path),
    write: async (path, { body }) => void files.set(path, String(body)),
    remove: async (path) => void files.delete(path),
  };
}

export class Visitor {
  /** By page, the files of its mirror. They outlast reloads and restarts. */
  mirrors = new Map();
  clients = 0;
  /** Stands in for the main thread. `body` is that of the latest request. */
  front = { readBody: async () => this.body, dropAnswers: () => undefined };

  constructor(rig) {
    this.rig = rig;
  }

  /** The rig makes a new site for each config, so that needs a new router. */
  get router() {
    const { adminService } = this.rig;
    if (this.latest?.adminService !== adminService)
      this.latest = { adminService, router: routerOf(this.rig, this.front) };
    return this.latest.router;
  }

  /** Every route that the table has for visitors, with each of `ids` that fits it. */
  addresses(ids) {
    return this.router.routes
      .filter(({ cached, access, immutable }) => cached && !immutable && access.startsWith('visitor'))
      .flatMap((route) => {
        if (!route.path.includes('{')) return route.path.includes('openapi') ? [] : { route };
        const [kind = 'targets'] = /v2|incidents|maintenance|brand/.exec(route.path) ?? [];
        return { ...ids, v2: V2_FILES, brand: ['style.css'] }[kind].map((id) => ({ route, id: `${id}` }));
      })
      .map(({ route, id }) => ({ route, id, url: fillPath(route.path, () => id) }));
  }

  /** The body, or the id to which it redirects. Undefined for a 404. */
  async fetch(page, { route, id, url }) {
    const site = this.rig.site.of(page.id);
    if (route.exists && !route.exists(id, site)) return route.exists.movedTo?.(id, site, 'public');
    // Each page has a renderer of its own, and so its own handlers for what is rendered.
    const rendered = pageRoutes(new Renderer(site, standInApp(), new CachePool(), this.rig.log));
    const { handle } = rendered.find(({ path }) => path === route.path) ?? route;
    const request = { site, url, params: { id }, search: new URLSearchParams(), audience: 'public' };
    const { status, body } = await handle({ ...request, language: ENGLISH });
    if (status === 404 || status === 500) throw new Error(`${url} of ${page.id} exists, but gave ${status}.`);
    return String(body);
  }

  /** The body of a route that needs no router. Undefined for a 404. */
  async json(page, path, search = '') {
    const site = this.rig.site.of(page.id);
    try {
      return JSON.parse((await this.rig.handle('GET', path, search, { site, audience: 'public' })).body);
    } catch (error) {
      if (error.httpStatus !== 404) throw error;
    }
  }

  /** Brings the page's mirror up to date, and gives all of its files. */
  async mirror(page) {
    const { site, log, now } = this.rig;
    if (!this.mirrors.has(page.id)) this.mirrors.set(page.id, new Map());
    const files = this.mirrors.get(page.id);
    const parts = { app: standInApp(), pool: new CachePool(), buildId: 'test', log };
    const source = mirrorSource(site.of(page.id), { refresh_ms: 60_000 }, parts);
    await new Mirror(source, inMemory(files), 60_000, () => now).update('change');
    return files;
  }

  /** Posts a form through the router, which checks the login. Each comes from a new client, to stay below the limit. */
  async post(url, login, fields = []) {
    const { host, pathname } = new URL(url);
    this.body = Buffer.from(`${new URLSearchParams(fields)}`);
    const { status } = await this.router.answer({
      method: 'POST',
      url: pathname,
      socket: { remoteAddress: `192.0.2.${++this.clients % 250}` },
      headers: {
        host,
        'content-type': 'application/x-www-form-urlencoded',
        ...(login && basic(login.user, login.password)),
      },
    });
    if (status !== 200) throw new Error(`POST ${url} gave ${status}.`);
  }
}

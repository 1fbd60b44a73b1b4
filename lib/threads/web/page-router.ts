import type { OutgoingHttpHeaders } from 'node:http';
import { ApiError, messageOf } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { withoutBase } from '@/lib/base/core/paths';
import { isRead, type RequestHead } from '@/lib/base/core/request';
import { assertRole, isRole } from '@/lib/base/core/roles';
import { catalogueOf } from '@/lib/base/i18n/languages';
import { basePathOf } from '@/lib/data/config/sections/server';
import type { AdminService } from '@/lib/domain/admin/service';
import type { Audience } from '@/lib/domain/views/reader';
import type { Site } from '@/lib/domain/views/site';
import type { EventStreams } from '@/lib/routes/api/events';
import type { Pings } from '@/lib/routes/api/pings';
import { Access } from '@/lib/routes/auth/access';
import { identityOf, type Principal } from '@/lib/routes/auth/principal';
import { Sessions } from '@/lib/routes/auth/sessions';
import type { Throttle } from '@/lib/routes/auth/throttle';
import type { Admitted, AuthResult, Verifier } from '@/lib/routes/auth/verifier';
import { AdminConsole } from '@/lib/routes/console/console';
import { PageLogin } from '@/lib/routes/console/page-login';
import { tooLarge, type WebRequest } from '@/lib/routes/http/body';
import { LanguageChooser } from '@/lib/routes/http/language';
import { isOversized, MAX_BODY_BYTES, MAX_URL_LENGTH } from '@/lib/routes/http/limits';
import { EVERYTHING } from '@/lib/routes/http/parameters';
import type { Answer } from '@/lib/routes/http/protocol';
import {
  apiError,
  errorContent,
  redirect,
  uncached,
  wantsJson,
  type ErrorFormat,
} from '@/lib/routes/http/responses';
import type { PathParams, Route, UncachedRoute } from '@/lib/routes/http/route';
import { allows, cacheKeyOf, movedPath, RouteTable, select, type Match } from '@/lib/routes/http/route-table';
import { dependenciesOf, requestHeaders } from '@/lib/routes/http/sharing';
import { variantFor, type Snapshot } from '@/lib/routes/http/snapshot';
import { SubscribingContext } from '@/lib/routes/subscribing/context';
import { subscribingRoutes } from '@/lib/routes/subscribing/routes';
import { Overloaded } from './cache/render-queue';
import type { CachePool } from './cache/snapshot-cache';
import type { App } from './next/app';
import { Renderer } from './renderer';
import { allRoutes, type Handlers } from './routes';

/** `route` is missing if the request was refused, or matched no route. */
interface Outcome {
  snapshot: Snapshot;
  route?: Route;
}

/** `path` is without the prefix from `public_url`. */
interface Incoming {
  request: WebRequest;
  path: string;
  search: string;
}

const ANONYMOUS: Admitted = { principal: undefined };

const NEEDS_TOKEN = new ApiError(
  401,
  'unauthorized',
  'This needs server.admin.token or one of auth.tokens, as "Authorization: Bearer …".',
);

/**
 * Guards against CSRF. A browser sends a remembered login with a request from any site, so a request without a token is
 * refused if its headers show that a browser sent it.
 */
function isDeliberate({ by }: Principal, request: RequestHead): boolean {
  const { origin, 'sec-fetch-site': fetchSite } = request.headers;
  return by === 'token' || (origin === undefined && (isRead(request) || fetchSite === undefined));
}

function credentialOf(principal: Principal | undefined): string {
  if (!principal) return 'a visitor';
  return principal.by === 'token' ? identityOf(principal).name : `${principal.name} through the API`;
}

/** What the routers of all pages share. */
export interface Shared {
  adminService: AdminService;
  app: App;
  sessionSalt: string;
  log: Log;
  pool: CachePool;
  verifier: Verifier;
  pings: Pings;
  inbound: Route;
  signUps: Throttle;
  streams: EventStreams;
}

/** Answers the requests to one page: it finds the route, applies its limits, checks access, and runs it. */
export class PageRouter {
  readonly routes: readonly Route[];
  /**
   * Set for a page with `access: login`. Such a page has other routes, so turning that on or off needs a new router.
   */
  readonly login: PageLogin | undefined;
  private readonly table: RouteTable;
  private readonly access: Access;
  private readonly sessions: Sessions;
  private readonly handlers: Handlers;
  private base: string;
  private languages: LanguageChooser;

  constructor(
    readonly site: Site,
    private readonly shared: Shared,
  ) {
    const { adminService, app, sessionSalt, log, pool, pings, inbound, streams } = shared;
    const { store } = adminService;
    const isDefault = site.page.id === DEFAULT_PAGE;
    const access = new Access(site.page, shared.verifier);
    const sessions = new Sessions(
      store,
      sessionSalt,
      () => site.config,
      Date.now,
      isDefault ? 'console' : 'page',
    );
    const renderer = new Renderer(site, app, pool, log);
    this.access = access;
    this.sessions = sessions;
    this.base = basePathOf(site.config.server.public_url);
    this.languages = new LanguageChooser(site.config.page);
    this.login =
      site.page.access === 'login' ? new PageLogin(site, access, sessions, renderer, log) : undefined;
    this.handlers = {
      renderer,
      console: isDefault ? new AdminConsole(adminService, access, sessions, renderer, log) : this.login,
      subscribing: subscribingRoutes(new SubscribingContext(site, adminService, renderer), shared.signUps),
      streams,
      pings,
      inbound,
    };
    this.routes = allRoutes(this.handlers);
    this.table = new RouteTable(this.routes);
  }

  /** Called after the site has taken a new config. */
  reconfigure(): void {
    const { config, page } = this.site;
    this.base = basePathOf(config.server.public_url);
    this.languages = new LanguageChooser(config.page);
    // A stream that was opened with the old credentials must log in again.
    if (this.access.configure(page)) this.handlers.streams.closeAll(this.site);
  }

  /** Loads the app's code before the first visitor has to wait for it. */
  async warmUp(): Promise<void> {
    const route = this.table.match('/')[0]?.route;
    if (route?.cached)
      await this.handlers.renderer.respond(route, {
        params: {},
        url: '/',
        audience: 'public',
        language: this.languages.fallback,
      });
  }

  stop(): void {
    this.handlers.streams.closeAll(this.site);
  }

  /**
   * Undefined if the config changed during the request, so that the caller tries again. The answer could otherwise show
   * something that this client was not authorised to see.
   */
  async answer(request: WebRequest): Promise<Answer | undefined> {
    const { page } = this.site;
    const [address = '', search = ''] = (request.url ?? '/').split(/\?(.*)/s);
    const path = withoutBase(address, this.base);
    const { snapshot, route } = await this.admit({ request, path, search }).catch(
      (error: unknown): Outcome => ({
        snapshot: this.errorResponse(error, this.errorFormat(request, path, search)),
      }),
    );
    if (route?.cached && page !== this.site.page) return undefined;
    const { headers, body } = variantFor(snapshot, request.headers['accept-encoding']);
    return {
      status: snapshot.status,
      headers: { ...headers, ...requestHeaders(this.site.config, request, path) },
      body,
      dependsOn: route && dependenciesOf(page, route, request),
      isStream: snapshot.isStream,
    };
  }

  /** Whether the request only reads a page, a feed or the status, and needs no session. */
  isPlainRead(request: RequestHead): boolean {
    if (!isRead(request) || this.login) return false;
    const [address = ''] = (request.url ?? '/').split('?');
    return this.table
      .match(withoutBase(address, this.base))
      .every(({ route }) => !allows(route, request.method) || route.cached || route.isShared);
  }

  /** Limits and access come before anything is looked up, so they apply to a wrong method or id too. */
  private async admit(incoming: Incoming): Promise<Outcome> {
    const { request, path } = incoming;
    const matches = this.table.match(path);
    const { route } = matches.find((match) => allows(match.route, request.method)) ?? matches[0] ?? {};
    const { access = 'visitor', maxBodyBytes = MAX_BODY_BYTES } = route ?? {};
    if (isOversized(request, maxBodyBytes)) throw tooLarge(maxBodyBytes);
    const isOpen = access === 'anyone' || (this.login && this.passesLogin(request, route));
    const auth = isOpen ? ANONYMOUS : await this.access.authenticate(request, access !== 'visitor');
    if ('status' in auth) return { snapshot: this.rejectCredentials(auth, incoming) };
    if (access !== 'anyone' && (request.url ?? '').length > MAX_URL_LENGTH)
      return { snapshot: uncached(errorContent(414, this.errorFormat(request, path, ''))) };
    return this.dispatch(
      incoming,
      matches,
      auth,
      access !== 'visitor' && auth.principal ? 'admin' : 'public',
    );
  }

  /**
   * Whether a request may skip authentication on a page with a login. Static files may, since the login form needs
   * them. A session gives only a visitor's access, so another site gains nothing by making a browser send the cookie.
   */
  private passesLogin(request: RequestHead, route: Route | undefined): boolean {
    if (route?.cached && route.immutable) return true;
    return !/^Bearer /i.test(request.headers.authorization ?? '') && this.sessions.isLoggedIn(request);
  }

  private async dispatch(
    incoming: Incoming,
    matches: readonly Match[],
    auth: Admitted,
    audience: Audience,
  ): Promise<Outcome> {
    const { request, path, search } = incoming;
    const visible = audience === 'admin' ? EVERYTHING : this.site;
    const match = select(matches, request.method, visible);
    if (match && 'allowed' in match) {
      const content = errorContent(405, this.errorFormat(request, path, search));
      return { snapshot: uncached(content, { Allow: match.allowed.join(', ') }) };
    }
    const mayHaveMoved = isRead(request) && (!match || audience === 'admin');
    const moved = mayHaveMoved ? movedPath(matches, this.site, audience) : undefined;
    // The redirect is sent with `no-store`, since the old id may be used again.
    if (moved)
      return {
        snapshot: redirect(this.base + moved + (search && `?${new URLSearchParams(search)}`), {}, 301),
      };
    if (!match) return { snapshot: await this.notFound(incoming) };

    const { route, params } = match;
    if (isRole(route.access)) {
      if (!auth.principal || !isDeliberate(auth.principal, request))
        return { snapshot: uncached(apiError(NEEDS_TOKEN, 'json'), { 'WWW-Authenticate': 'Bearer' }) };
      assertRole(auth.principal.role, route.access);
    }
    if (!route.cached) return { route, snapshot: await this.runUncached(route, params, auth, incoming) };
    const url = cacheKeyOf(route, params, search, visible);
    const language = route.language && this.languages.choose(request, search, route.language);
    return {
      route,
      snapshot: await this.handlers.renderer.respond(route, { params, url, audience, language }),
    };
  }

  private async runUncached(
    route: UncachedRoute,
    params: PathParams,
    { principal }: Admitted,
    { request, path, search }: Incoming,
  ): Promise<Snapshot> {
    try {
      return await route.handle({
        site: this.site,
        adminService: this.shared.adminService,
        request,
        path,
        params,
        search: new URLSearchParams(search),
        language: this.languages.choose(request, search, 'negotiated'),
        actor: {
          credential: credentialOf(principal),
          identity: identityOf(principal),
          role: principal?.role,
          address: this.access.addressOf(request),
        },
        loginOf: () =>
          this.access.loginOf(request, principal ?? (this.login && this.sessions.of(request).principal)),
      });
    } finally {
      // Once a client is told that its change is made, every page must show it.
      if (isRole(route.access)) this.shared.pool.checkVersions();
    }
  }

  private async notFound({ request, path, search }: Incoming): Promise<Snapshot> {
    return wantsJson(path) || !isRead(request)
      ? uncached(errorContent(404, this.errorFormat(request, path, search)))
      : this.handlers.renderer.notFoundPage(this.languages.choose(request, search, 'negotiated'));
  }

  private errorFormat(request: RequestHead, path: string, search: string): ErrorFormat {
    return wantsJson(path)
      ? 'json'
      : catalogueOf(this.site.config.page, this.languages.choose(request, search, 'negotiated').language).t;
  }

  private rejectCredentials(
    auth: Extract<AuthResult, { status: number }>,
    { request, path, search }: Incoming,
  ): Snapshot {
    if (this.login && request.method === 'GET' && request.headers.accept?.includes('text/html'))
      return this.login.redirectToLogin(path + (search && `?${search}`));
    const headers: OutgoingHttpHeaders =
      auth.status === 429
        ? { 'Retry-After': auth.waitSeconds }
        : { 'WWW-Authenticate': this.challenge(path) };
    return uncached(errorContent(auth.status, this.errorFormat(request, path, search)), headers);
  }

  /** On a page with a login form, only feed readers are asked for a password. A script's request must open no dialog. */
  private challenge(path: string): string {
    const { id, access } = this.site.page;
    const isBasic = access === 'basic_auth' || (access === 'login' && /\.(atom|rss|ics)$/.test(path));
    // Each page has its own realm, since a browser sends a realm's login to all paths of that realm.
    return isBasic
      ? `Basic realm="Status${id === DEFAULT_PAGE ? '' : this.base}", charset="UTF-8"`
      : 'Bearer';
  }

  private errorResponse(error: unknown, format: ErrorFormat): Snapshot {
    if (error instanceof ApiError) return uncached(apiError(error, format));
    if (error instanceof Overloaded) return uncached(errorContent(503, format), { 'Retry-After': 2 });
    this.shared.log.error({}, `A request failed: ${messageOf(error)}`);
    return uncached(errorContent(500, format));
  }
}

import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { AdminService } from '@/lib/admin/service';
import { EventStreams } from '@/lib/api/events';
import { Pings } from '@/lib/api/pings';
import { Access } from '@/lib/auth/access';
import type { Principal } from '@/lib/auth/principal';
import { Sessions } from '@/lib/auth/sessions';
import { Throttle } from '@/lib/auth/throttle';
import { Verifier, type Admitted, type AuthResult } from '@/lib/auth/verifier';
import { basePathOf } from '@/lib/config/sections/server';
import { AdminConsole } from '@/lib/console/console';
import { PageLogin } from '@/lib/console/page-login';
import { ApiError, messageOf } from '@/lib/core/errors';
import type { Log } from '@/lib/core/log';
import { DEFAULT_PAGE } from '@/lib/core/pages';
import { withoutBase } from '@/lib/core/paths';
import { assertRole, isRole } from '@/lib/core/roles';
import { catalogueOf } from '@/lib/i18n/languages';
import { Subscriptions } from '@/lib/subscribers/routes';
import type { Site } from '@/lib/views/site';
import { Overloaded } from './cache/render-queue';
import { CachePool } from './cache/snapshot-cache';
import { LanguageChooser } from './http/language';
import { isOversized, MAX_BODY_BYTES, MAX_URL_LENGTH, mustCloseConnection, tooLarge } from './http/limits';
import { EVERYTHING } from './http/parameters';
import { apiError, errorContent, redirect, uncached, wantsJson, type ErrorFormat } from './http/responses';
import type { Route, UncachedRequest, UncachedRoute } from './http/route';
import { allows, cacheKeyOf, movedPath, RouteTable, select } from './http/route-table';
import { requestHeaders } from './http/sharing';
import { sendSnapshot, type Snapshot } from './http/snapshot';
import { Renderer, type App } from './renderer';
import { allRoutes, type Handlers } from './routes';

/** Undefined if the handler writes the response itself. */
type Answer = Snapshot | undefined | Promise<Snapshot | undefined>;

/** `path` is without the base. */
interface Incoming {
  request: IncomingMessage;
  response: ServerResponse;
  path: string;
  search: string;
}

const ANONYMOUS: Admitted = { principal: undefined };

const NEEDS_TOKEN = new ApiError(
  401,
  'unauthorized',
  'This needs server.admin.token or one of auth.tokens, as "Authorization: Bearer …".',
);

/** A browser sends a login that it remembers for any site that asks. These headers show that it is a browser. */
function isDeliberate({ by }: Principal, { method, headers }: IncomingMessage): boolean {
  return (
    by === 'token' ||
    (headers.origin === undefined &&
      (method === 'GET' || method === 'HEAD' || headers['sec-fetch-site'] === undefined))
  );
}

function credentialOf(principal: Principal | undefined): string {
  if (principal?.by !== 'token') return principal ? `${principal.name} through the API` : 'a visitor';
  return principal.name ? `the token ${principal.name}` : 'the API token';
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
  signUps: Throttle;
  streams: Map<ServerResponse, string>;
}

/** Answers the requests to one page: it finds the route, applies its limits, checks access, and runs it. */
export class PageRouter {
  readonly routes: readonly Route[];
  /** Set for a page with `access: login`. Its routes differ, so a change of that needs a new router. */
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
    const { adminService, app, sessionSalt, log, pool, pings } = shared;
    const [{ store }, isDefault] = [adminService, site.page.id === DEFAULT_PAGE];
    const access = new Access(site.page, shared.verifier);
    const sessions = new Sessions(
      store,
      sessionSalt,
      () => site.config,
      Date.now,
      isDefault ? 'console' : 'page',
    );
    const renderer = new Renderer(site, app, pool, log);
    [this.access, this.sessions, this.base] = [access, sessions, basePathOf(site.config.server.public_url)];
    this.languages = new LanguageChooser(site.config.page);
    this.login =
      site.page.access === 'login' ? new PageLogin(site, access, sessions, renderer, log) : undefined;
    this.handlers = {
      renderer,
      console: isDefault ? new AdminConsole(adminService, access, sessions, renderer, log) : this.login,
      subscriptions: new Subscriptions(site, store, renderer, shared.signUps),
      streams: new EventStreams(site, shared.streams, () => renderer.checkVersion()),
      pings,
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
    if (this.access.configure(page)) this.handlers.streams.closeAll();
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
    this.handlers.streams.closeAll();
  }

  handle(request: IncomingMessage, response: ServerResponse): void {
    const url = request.url ?? '/';
    const mark = url.indexOf('?');
    const path = withoutBase(mark < 0 ? url : url.slice(0, mark), this.base);
    const search = mark < 0 ? '' : url.slice(mark + 1);
    if (mustCloseConnection(request)) response.setHeader('Connection', 'close');
    const send = (snapshot: Snapshot | undefined): void =>
      snapshot && sendSnapshot(request, response, snapshot, requestHeaders(this.site.config, request, path));
    const fail = (error: unknown): void =>
      send(this.errorResponse(error, this.errorFormat(request, path, search)));
    try {
      const answer = this.admit({ request, response, path, search });
      if (answer instanceof Promise) answer.then(send, fail);
      else send(answer);
    } catch (error) {
      fail(error);
    }
  }

  /** Limits and access come before anything is looked up, so they apply to a wrong method or id too. */
  private admit(incoming: Incoming): Answer {
    const { request, path } = incoming;
    const matches = this.table.match(path);
    const { route } = matches.find((match) => allows(match.route, request.method)) ?? matches[0] ?? {};
    const { access = 'visitor', maxBodyBytes = MAX_BODY_BYTES } = route ?? {};
    if (isOversized(request, maxBodyBytes)) throw tooLarge(maxBodyBytes);
    const auth =
      access === 'anyone' || (this.login && this.passesLogin(request, route))
        ? ANONYMOUS
        : this.access.authenticate(request, access !== 'visitor');
    return auth instanceof Promise
      ? auth.then((result) => this.dispatch(incoming, matches, access, result))
      : this.dispatch(incoming, matches, access, auth);
  }

  /** The login form needs our files. A session makes a visitor and no more, so no other site can make use of its cookie. */
  private passesLogin(request: IncomingMessage, route: Route | undefined): boolean {
    if (route?.cached && route.immutable) return true;
    return !/^Bearer /i.test(request.headers.authorization ?? '') && this.sessions.isLoggedIn(request);
  }

  private dispatch(
    incoming: Incoming,
    matches: ReturnType<RouteTable['match']>,
    access: Route['access'],
    auth: AuthResult,
  ): Answer {
    const { request, response, path, search } = incoming;
    const { method } = request;
    if ('status' in auth) return this.rejectCredentials(auth, incoming);
    if (access !== 'anyone' && (request.url ?? '').length > MAX_URL_LENGTH)
      return uncached(errorContent(414, this.errorFormat(request, path, '')));

    const { principal } = auth;
    const audience = access !== 'visitor' && principal ? 'admin' : 'public';
    const visible = audience === 'admin' ? EVERYTHING : this.site;
    const match = select(matches, method, visible);
    if (match && 'allowed' in match)
      return uncached(errorContent(405, this.errorFormat(request, path, search)), {
        Allow: match.allowed.join(', '),
      });
    const mayHaveMoved = (method === 'GET' || method === 'HEAD') && (!match || audience === 'admin');
    const moved = mayHaveMoved ? movedPath(matches, this.site, audience) : undefined;
    // Not stored by clients, since the old id may be used again.
    if (moved) return redirect(this.base + moved + (search && `?${new URLSearchParams(search)}`), {}, 301);
    if (!match) return this.notFound(request, path, search);

    const { route, params } = match;
    if (isRole(route.access)) {
      if (!principal || !isDeliberate(principal, request))
        return uncached(apiError(NEEDS_TOKEN, 'json'), { 'WWW-Authenticate': 'Bearer' });
      assertRole(principal.role, route.access);
    }
    if (!route.cached)
      return this.runUncached(route, auth, {
        request,
        response,
        path,
        params,
        search: new URLSearchParams(search),
        language: this.languages.choose(request, search, 'negotiated'),
      });
    const language = route.language && this.languages.choose(request, search, route.language);
    return this.handlers.renderer.respond(route, {
      params,
      url: cacheKeyOf(route, params, search, visible),
      audience,
      language,
    });
  }

  private runUncached(
    route: UncachedRoute,
    { principal }: Admitted,
    parts: Omit<UncachedRequest, 'site' | 'adminService' | 'actor' | 'loginOf'>,
  ): Answer {
    const [{ site }, { adminService }] = [this, this.shared];
    const actor = {
      credential: credentialOf(principal),
      role: principal?.role,
      address: this.access.addressOf(parts.request),
    };
    const loginOf = (): string =>
      this.access.loginOf(
        parts.request,
        principal ?? (this.login && this.sessions.of(parts.request).principal),
      );
    const answer = route.handle({ ...parts, site, adminService, actor, loginOf });
    // Once a client is told that its change is made, every page must show it.
    return isRole(route.access) && answer instanceof Promise
      ? answer.finally(() => this.handlers.renderer.checkVersion())
      : answer;
  }

  private notFound(request: IncomingMessage, path: string, search: string): Answer {
    return wantsJson(path) || (request.method !== 'GET' && request.method !== 'HEAD')
      ? uncached(errorContent(404, this.errorFormat(request, path, search)))
      : this.handlers.renderer.notFoundPage(this.languages.choose(request, search, 'negotiated'));
  }

  private errorFormat(request: IncomingMessage, path: string, search: string): ErrorFormat {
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
    const isBasic = access === 'basic_auth' || (access === 'login' && /\.(atom|ics)$/.test(path));
    // A browser tries one realm's login on all of its paths.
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

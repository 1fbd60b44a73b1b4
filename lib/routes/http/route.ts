// What a route declares. Dispatch, access, cache keys, 405s and openapi.json all come from it.
import type { OutgoingHttpHeaders } from 'node:http';
import type { z } from 'zod';
import type { Role } from '@/lib/base/core/roles';
import type { Actor, AdminService } from '@/lib/domain/admin/service';
import type { Audience } from '@/lib/domain/views/reader';
import type { Language, Site } from '@/lib/domain/views/site';
import type { WebRequest } from './body';
import type { Content } from './content';
import type { Lookup, Parameters } from './parameters';
import type { Snapshot } from './snapshot';

export type Method = 'GET' | 'HEAD' | 'POST' | 'PATCH' | 'DELETE' | 'OPTIONS';

export const READ_METHODS: readonly Method[] = ['GET', 'HEAD'];
export const FORM_METHODS: readonly Method[] = ['GET', 'HEAD', 'POST'];

/** The common fields of a route whose answer is the same for every visitor. */
export const PUBLIC_GET: Pick<CachedRoute, 'methods' | 'access' | 'cached'> = {
  methods: READ_METHODS,
  access: 'visitor',
  cached: true,
};

/** A schema that openapi.json lists under `name`. */
export interface NamedSchema<Schema extends z.ZodType = z.ZodType> {
  name: string;
  schema: Schema;
  /** JSON by default. */
  contentType?: string;
}

interface BaseRoute {
  /** With `any`, the handler itself refuses wrong methods. */
  methods: readonly Method[] | 'any';
  /** `{name}` stands for a parameter. It may hold slashes, since nginx decodes %2F when it strips a prefix. */
  path: string;
  access:
    /** No login is asked for, not even that of `server.basic_auth`. */
    | 'anyone'
    /** Whoever may see the page. */
    | 'visitor'
    /** Like `visitor`, but credentials with any role add private data. */
    | 'visitor-or-admin'
    /** Only with credentials that have at least this role. */
    | Role;
  /** The query parameters that the route reads. A cached route never sees any others. */
  query?: Parameters;
  /** 64 KB by default. */
  maxBodyBytes?: number;
  /** A route without this is left out of openapi.json. */
  openapi?: {
    summary: string;
    body?: NamedSchema | undefined;
    responses: Record<number, NamedSchema | null>;
  };
}

/** The values of a path's `{name}` parts. */
export type PathParams = Partial<Record<string, string>>;

/**
 * What a cached route's handler gets. It has no headers or cookies, so one visitor's data cannot reach another's
 * answer.
 */
export interface CachedRequest {
  isForMirror?: true;
  site: Site;
  audience: Audience;
  /** Set if the route declares `language`. */
  language?: Language | undefined;
  params: PathParams;
  /** Normalised by the route's `query`. */
  search: URLSearchParams;
  /** The normalised path and query, which are also the cache key. */
  url: string;
}

/** A route whose answer visitors share until the data changes. An admin's answer is made for each request. */
export interface CachedRoute extends BaseRoute {
  cached: true;
  /** Whether a visitor may know of what `{id}` names. If not, the answer is the same 404 as for any unknown path. */
  exists?: Lookup | undefined;
  /** The answer never changes while the process runs. */
  immutable?: true;
  /**
   * Where the language comes from: `?lang=` alone, or also Accept-Language. Unset for a route without translated text.
   */
  language?: 'query' | 'negotiated' | undefined;
  /** `page.cdn_cache` does not apply. */
  bypassesCdn?: true | undefined;
  headers?: OutgoingHttpHeaders | undefined;
  handle(request: CachedRequest): Content | Promise<Content>;
}

export interface UncachedRequest {
  site: Site;
  adminService: AdminService;
  request: WebRequest;
  /** Without the prefix from `public_url`. */
  path: string;
  params: PathParams;
  search: URLSearchParams;
  language: Language;
  /** Who is asking, for rate limits and the audit log. */
  actor: Actor;
  /** On a page that is not public: the login that the client used, as lib/data/config/logins.ts names it. */
  loginOf(): string;
}

export interface UncachedRoute extends BaseRoute {
  cached: false;
  /** Everyone gets the same answer, so the main thread may repeat it for a moment. */
  isShared?: true;
  handle(request: UncachedRequest): Snapshot | Promise<Snapshot>;
}

export type Route = CachedRoute | UncachedRoute;

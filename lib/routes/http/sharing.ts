// What other origins may read, and what the main thread and caches in front of us may keep.
import type { OutgoingHttpHeaders } from 'node:http';
import { SECOND_MS } from '@/lib/base/core/duration';
import type { RequestHead } from '@/lib/base/core/request';
import { isRole } from '@/lib/base/core/roles';
import { languagesOf } from '@/lib/base/i18n/languages';
import type { Config } from '@/lib/data/config/config';
import type { StatusPage } from '@/lib/data/config/pages';
import type { Dependencies } from './protocol';
import type { Route } from './route';

/** The page itself says when it is out of date, so an old one is better than none. */
const STALE_IF_ERROR_SECONDS = 7 * 86_400;
const PRIVATE = 'private, no-cache';

export function isReadByOthers(path: string): boolean {
  return path.startsWith('/api/v1/') || path === '/data/banner';
}

/** A site that sends `Cross-Origin-Embedder-Policy` loads only resources that opt in with these headers. */
export function embeddingHeaders({ access }: StatusPage, path: string): OutgoingHttpHeaders {
  if (access !== 'public' || !/^\/(badge\/|embed(\.js)?$)/.test(path)) return {};
  return {
    'Cross-Origin-Resource-Policy': 'cross-origin',
    ...(path === '/embed' && { 'Cross-Origin-Embedder-Policy': 'require-corp' }),
  };
}

function allowsOrigin(patterns: readonly string[], origin: string): boolean {
  return patterns.some((pattern) => {
    const [start = '', end] = pattern.split('*');
    return end === undefined ? pattern === origin : origin.startsWith(start) && origin.endsWith(end);
  });
}

export function cacheControlOf(
  { access, config: { page } }: StatusPage,
  { immutable, bypassesCdn }: { immutable: boolean; bypassesCdn: boolean },
): string {
  const isPrivate = access !== 'public';
  if (immutable) return `${isPrivate ? 'private, ' : ''}max-age=31536000, immutable`;
  if (isPrivate) return PRIVATE;
  const seconds = Math.ceil(page.cdn_cache_ms / SECOND_MS);
  return seconds > 0 && !bypassesCdn
    ? `public, max-age=0, s-maxage=${seconds}, stale-if-error=${STALE_IF_ERROR_SECONDS}`
    : 'no-cache';
}

/** The headers that depend on who asks. Undefined for most requests, which then take the finished answer as it is. */
export function requestHeaders(
  { page }: Config,
  { method, headers: { origin, authorization } }: RequestHead,
  path: string,
): OutgoingHttpHeaders | undefined {
  const isRead = method === 'GET' || method === 'HEAD';
  const isShared =
    origin !== undefined && isRead && isReadByOthers(path) && allowsOrigin(page.embed_origins, origin);
  // A proxy in front of us may have its own login, and `s-maxage` would let a cache store the content behind that
  // login.
  const isPersonal = page.cdn_cache_ms > 0 && (authorization !== undefined || !isRead);
  if (!isShared && !isPersonal) return undefined;
  return {
    ...(isShared && { 'Access-Control-Allow-Origin': origin, 'Access-Control-Expose-Headers': 'Date, Age' }),
    ...(isPersonal && { 'Cache-Control': 'private, no-store' }),
  };
}

/** The headers and parameters that the answer depends on. Undefined if it must not be reused for other clients. */
export function dependenciesOf(
  page: StatusPage,
  route: Route,
  request: RequestHead,
): Dependencies | undefined {
  const isForAnyone = route.access === 'anyone' || (page.access === 'public' && !isRole(route.access));
  if (!isForAnyone || !(route.cached || route.isShared)) return undefined;
  const { config } = page;
  const readsLogin = route.access === 'visitor-or-admin' || config.page.cdn_cache_ms > 0;
  const proxyHeaders = config.auth.proxy ? [config.auth.proxy.user_header.toLowerCase()] : [];
  const loginHeaders = readsLogin ? ['authorization', ...proxyHeaders] : [];
  if (loginHeaders.some((name) => request.headers[name] !== undefined)) return undefined;

  const language = route.cached && languagesOf(config.page).length > 1 ? route.language : undefined;
  return {
    parameters: [...Object.keys(route.query ?? {}), ...(language ? ['lang'] : [])],
    headers: [
      'accept-encoding',
      'origin',
      ...loginHeaders,
      ...(language === 'negotiated' ? ['accept-language'] : []),
    ],
  };
}

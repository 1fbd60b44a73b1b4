import { STATUS_CODES } from 'node:http';
import type { CookieJar } from 'tough-cookie';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { forOtherHost } from '@/lib/io/net/tls/settings';
import { credentialsHeader, send, type HttpRequest, type HttpResult } from './client';
import { answerChallenge, type Login } from './digest';

const MAX_REDIRECTS = 20;
const REDIRECTS = new Set([301, 302, 303, 307, 308]);

/** The headers that follow a redirect to another origin. Any other header may be a credential, whatever its name. */
const CROSS_ORIGIN_HEADERS = new Set([
  'accept',
  'accept-language',
  'user-agent',
  'content-type',
  'soapaction',
]);

interface FetchRequest extends HttpRequest {
  /** For a server that asks for digest authentication. */
  digest?: Login | undefined;
  /** For cookies that outlast this request. */
  jar?: CookieJar | undefined;
}

/** `certificates` are from the first TLS connection to the requested host, never from another host after a redirect. */
export interface Fetched extends HttpResult {
  status: number;
  /** Where the redirects ended. */
  url: URL;
  redirected: boolean;
  /** Such as `HTTP 200 OK from https://example.com/`. */
  summary: string;
}

export async function newCookieJar(): Promise<CookieJar> {
  return new (await import('tough-cookie')).CookieJar(undefined, { looseMode: true });
}

function pick(headers: Record<string, string>, keep: (name: string) => boolean): Record<string, string> {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => keep(name)));
}

function redirected(request: HttpRequest, status: number, location: string): HttpRequest {
  // Node reads headers as Latin-1, and servers write a Location in UTF-8.
  const written = Buffer.from(location, 'latin1').toString();
  const url = URL.canParse(written, request.url.href) ? new URL(written, request.url) : null;
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new Failure(
      `It redirects to something that is not an HTTP URL. Correct the redirect, or set follow_redirects: false. It leads to: ${written}`,
    );
  }
  const next = { ...request, url };
  if (status === 303 ? request.method !== 'HEAD' : status < 303 && request.method === 'POST') {
    const headers = pick(next.headers, (name) => !name.startsWith('content-'));
    Object.assign(next, { method: 'GET', body: undefined, headers });
  }
  // A redirect from http:// to https:// stays on the same server, so keep the Host header and the client certificate.
  const isSameHost = url.hostname === request.url.hostname;
  if (url.origin !== request.url.origin)
    next.headers = pick(
      next.headers,
      (name) => CROSS_ORIGIN_HEADERS.has(name) || (isSameHost && name === 'host'),
    );
  if (!isSameHost) next.tls = forOtherHost(request.tls);
  return next;
}

/** Sends a request and follows its redirects, with cookies that live for this one check. */
export async function fetchUrl(first: FetchRequest, follow: boolean, deadline: Deadline): Promise<Fetched> {
  const given = Object.entries(first.headers).map(([name, value]) => [name.toLowerCase(), value] as const);
  let request: HttpRequest = {
    ...first,
    headers: { ...credentialsHeader('authorization', first.url), ...Object.fromEntries(given) },
  };
  let { jar } = first;
  let authorization: string | undefined;
  let certificates: HttpResult['certificates'] = [];
  const visited: string[] = [];

  for (;;) {
    const { url, method, headers } = request;
    const shownUrl = url.origin + url.pathname + url.search;
    const cookie = [headers.cookie, jar?.getCookieStringSync(url.href)].filter(Boolean).join('; ');
    const visit = `${method} ${shownUrl} ${cookie} ${authorization}`;
    // A second visit is allowed: a server that remembers us may answer it differently.
    if (visited.filter((earlier) => earlier === visit).length > 1)
      throw new Failure(
        `It redirects in a loop. Correct the redirect, or set follow_redirects: false. After ${visited.length} redirects it is at ${shownUrl}`,
      );
    if (visited.length > MAX_REDIRECTS)
      throw new Failure(
        `It needs more than ${MAX_REDIRECTS} redirects, and may be in a loop. The next is to ${shownUrl}`,
      );
    visited.push(visit);

    const added = { ...(cookie && { cookie }), ...(authorization && { authorization }) };
    const toSend = cookie || authorization ? { ...request, headers: { ...headers, ...added } } : request;
    const answered = await send(toSend, deadline);
    if (certificates.length === 0 && url.hostname === first.url.hostname) ({ certificates } = answered);
    const { response, http2Error } = answered;
    const { status } = response;
    const { location, 'set-cookie': cookies = [] } = response.headers;
    const isChallenge = status === 401 && !authorization && url.origin === first.url.origin;
    authorization =
      isChallenge && first.digest
        ? answerChallenge(response.headers['www-authenticate'] ?? '', first.digest, request)
        : undefined;
    const next = follow && REDIRECTS.has(status) ? location : undefined;
    const isLast = !authorization && next === undefined;
    for (const line of isLast && !first.jar ? [] : cookies) {
      jar ??= await newCookieJar();
      jar.setCookieSync(line, url.href, { ignoreError: true });
    }
    if (isLast) {
      const summary = `${`HTTP ${status} ${STATUS_CODES[status] ?? ''}`.trim()} from ${shownUrl}`;
      return { response, http2Error, status, url, redirected: url !== first.url, summary, certificates };
    }
    response.close();
    if (next !== undefined) request = redirected(request, status, next);
  }
}

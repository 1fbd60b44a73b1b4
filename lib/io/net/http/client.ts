import type { X509Certificate } from 'node:crypto';
import { isIP, type Socket } from 'node:net';
import { unescape } from 'node:querystring';
import { TLSSocket } from 'node:tls';
import { formatAddress, hostOf, type Address } from '@/lib/base/fields/address';
import { connect } from '@/lib/io/net/connect';
import type { Deadline, Lookup } from '@/lib/io/net/deadline';
import { CLOSED, explain, Failure } from '@/lib/io/net/failure';
import { certificatePath } from '@/lib/io/net/tls/certificate-path';
import { startTls, type Handshake } from '@/lib/io/net/tls/handshake';
import { forOtherHost, type TlsSettings } from '@/lib/io/net/tls/settings';
import { Http2Failure, overHttp1, overHttp2, tunnel, type Exchange, type HttpResponse } from './exchange';
import { SpeaksHttp2 } from './head';

export interface HttpRequest extends Lookup {
  url: URL;
  method: string;
  /** Names in lower case. */
  headers: Record<string, string>;
  body?: string | Buffer | undefined;
  tls: TlsSettings;
  proxy?: URL | undefined;
}

export interface HttpResult {
  response: HttpResponse;
  /** The server's certificate and those above it. Empty without TLS. */
  certificates: X509Certificate[];
  /** Why the answer had to be fetched by HTTP/1.1, from a server that offers HTTP/2 to browsers. */
  http2Error?: string | undefined;
}

function addressOf(url: URL): Address {
  return { host: hostOf(url), port: Number(url.port) || (url.protocol === 'https:' ? 443 : 80) };
}

export function basicAuth(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

/** A URL's user and password as the header `name`. */
export function credentialsHeader(name: string, { username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  return { [name]: basicAuth(unescape(username), unescape(password)) };
}

/** For an IP address, the Host header says which site is meant. A certificate for the address itself passes too. */
function withHostName({ url, headers: { host }, tls }: HttpRequest): Handshake {
  if (tls.server_name || !host || !isIP(hostOf(url)) || !URL.canParse(`https://${host}`)) return tls;
  const name = hostOf(new URL(`https://${host}`));
  return { ...tls, server_name: name, acceptedNames: [name, hostOf(url)] };
}

async function connectToProxy(proxy: URL, request: HttpRequest, deadline: Deadline): Promise<Socket> {
  try {
    const socket = await connect(addressOf(proxy), deadline, request);
    return proxy.protocol === 'https:'
      ? await startTls(socket, hostOf(proxy), forOtherHost(request.tls), deadline)
      : socket;
  } catch (error) {
    const { message, status } = explain(error);
    throw new Failure(`The proxy cannot be used. ${message}`, { status });
  }
}

function refusedByProxy(status: number, authority: string): Failure {
  const remedy =
    status === 407
      ? "Put the right user and password into the proxy's URL."
      : 'Check that it allows that address, and can reach it.';
  return new Failure(`The proxy answered HTTP ${status} when asked for ${authority}. ${remedy}`);
}

/** Blames the proxy for a closed connection: until the proxy has answered, we have not reached the server. */
function throwAsProxyFailure(error: unknown): never {
  if (explain(error).message !== CLOSED) throw error;
  throw new Failure(
    'The proxy closed the connection without an answer. Check its port, and look in its log.',
  );
}

/** A proxy relays plain HTTP. Anything else, such as an upgrade, needs a tunnel through it. */
function isRelayed({ url, proxy, headers }: HttpRequest): boolean {
  return proxy !== undefined && url.protocol === 'http:' && !headers.upgrade;
}

export async function openSocket(
  request: HttpRequest,
  protocols: string[],
  deadline: Deadline,
): Promise<Socket> {
  const { url, proxy } = request;
  const target = addressOf(url);
  const socket = await (proxy
    ? connectToProxy(proxy, request, deadline)
    : connect(target, deadline, request));
  if (proxy && !isRelayed(request)) {
    const authority = formatAddress(target);
    const login = credentialsHeader('proxy-authorization', proxy);
    const status = await tunnel(socket, authority, login).catch(throwAsProxyFailure);
    if (status < 200 || status > 299) throw refusedByProxy(status, authority);
  }
  if (url.protocol !== 'https:') return socket;
  return startTls(socket, target.host, { ...withHostName(request), protocols }, deadline);
}

function exchangeOf(request: HttpRequest): Exchange {
  const { url, proxy, method, headers, body } = request;
  const relayed = proxy && isRelayed(request);
  return {
    url,
    method,
    path: (relayed ? url.origin : '') + url.pathname + url.search,
    headers: {
      host: url.host,
      'user-agent': 'statuspage',
      accept: '*/*',
      'accept-encoding': 'gzip, br',
      ...(relayed ? credentialsHeader('proxy-authorization', proxy) : {}),
      ...headers,
      ...(body === undefined ? {} : { 'content-length': `${Buffer.byteLength(body)}` }),
    },
    body: body === undefined ? undefined : Buffer.from(body),
  };
}

/** Without TLS no protocol is negotiated, so HTTP/2 is used only if it is the only entry in `protocols`. */
async function sendBy(protocols: string[], request: HttpRequest, deadline: Deadline): Promise<HttpResult> {
  const socket = await openSocket(request, protocols, deadline);
  const isSecure = request.url.protocol === 'https:' && socket instanceof TLSSocket;
  const certificates = isSecure ? certificatePath(socket, request.tls) : [];
  const isHttp2 = (isSecure && socket.alpnProtocol ? socket.alpnProtocol : protocols.join()) === 'h2';
  const answered = (isHttp2 ? overHttp2 : overHttp1)(socket, exchangeOf(request), deadline);
  const response = await (isRelayed(request) ? answered.catch(throwAsProxyFailure) : answered);
  if (response.status === 407 && isRelayed(request)) {
    response.close();
    throw refusedByProxy(response.status, request.url.host);
  }
  return { certificates, response };
}

/** Sends one request on a new connection. Resolves when the response's headers have arrived. */
export async function send(request: HttpRequest, deadline: Deadline): Promise<HttpResult> {
  try {
    // Only HTTP/1.1 can be upgraded, as to a WebSocket.
    return await sendBy(request.headers.upgrade ? ['http/1.1'] : ['h2', 'http/1.1'], request, deadline);
  } catch (error) {
    if (error instanceof SpeaksHttp2) return sendBy(['h2'], request, deadline);
    if (!(error instanceof Http2Failure)) throw error;
    const answered = await sendBy(['http/1.1'], request, deadline).catch((second: unknown) => {
      throw error.isRequested ? second : error;
    });
    return { ...answered, http2Error: error.isRequested ? undefined : error.message };
  }
}

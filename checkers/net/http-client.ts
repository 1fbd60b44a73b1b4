import { once } from 'node:events';
import http from 'node:http';
import type { Socket } from 'node:net';
import { unescape } from 'node:querystring';
import { bareHost, formatAddress, type Address } from '@/lib/schema/address';
import { connect } from './connect';
import type { Deadline } from './deadline';
import { Failure } from './failure';
import type { IpFamily } from './lookup';
import { startTls, type TlsSettings } from './tls';

/** Large cookies and policies overflow Node's 16 KB on sites that browsers load. */
const MAX_HEADER_BYTES = 128 * 1024;

export interface HttpRequest {
  url: URL;
  method: string;
  /** Names in lower case. */
  headers: Record<string, string>;
  body?: string | undefined;
  tls: TlsSettings;
  family?: IpFamily | undefined;
  proxy?: URL | undefined;
}

function addressOf(url: URL): Address {
  return { host: bareHost(url.hostname), port: Number(url.port) || (url.protocol === 'https:' ? 443 : 80) };
}

/** A URL's user and password as the header `name`. */
export function credentialsHeader(name: string, { username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  return { [name]: `Basic ${Buffer.from(`${unescape(username)}:${unescape(password)}`).toString('base64')}` };
}

function requestOn(socket: Socket, options: http.RequestOptions): http.ClientRequest {
  return http
    .request({ ...options, maxHeaderSize: MAX_HEADER_BYTES, createConnection: () => socket })
    .on('error', () => undefined);
}

async function connectTo(url: URL, tls: TlsSettings, family: IpFamily, deadline: Deadline): Promise<Socket> {
  const address = addressOf(url);
  const socket = await connect(address, deadline, family);
  return url.protocol === 'https:' ? startTls(socket, address.host, tls, deadline) : socket;
}

async function openSocket({ url, proxy, tls, family = 0 }: HttpRequest, deadline: Deadline): Promise<Socket> {
  if (!proxy) return connectTo(url, tls, family, deadline);
  const socket = await connectTo(proxy, { verify: tls.verify, ca_file: tls.ca_file }, family, deadline);
  if (url.protocol !== 'https:') return socket;

  const target = addressOf(url);
  const path = formatAddress(target);
  const headers = { host: path, ...credentialsHeader('proxy-authorization', proxy) };
  const tunnel = requestOn(socket, { method: 'CONNECT', path, headers }).end();
  const [answer] = (await once(tunnel, 'connect')) as [http.IncomingMessage];
  if (answer.statusCode !== 200) {
    throw new Failure(`The proxy answered HTTP ${answer.statusCode} when asked for ${path}.`);
  }
  return startTls(socket, target.host, tls, deadline);
}

/** One request on a connection of its own. It resolves when the response's headers have come. */
export async function send(request: HttpRequest, deadline: Deadline): Promise<http.IncomingMessage> {
  const { url, proxy, method, body } = request;
  const socket = await openSocket(request, deadline);
  const relayed = proxy && url.protocol === 'http:';
  const outgoing = requestOn(socket, {
    method,
    path: (relayed ? url.origin : '') + url.pathname + url.search,
    headers: {
      host: url.host,
      'user-agent': 'statuspage',
      accept: '*/*',
      'accept-encoding': 'gzip, br',
      ...(relayed ? credentialsHeader('proxy-authorization', proxy) : {}),
      ...request.headers,
      ...(body === undefined ? {} : { 'content-length': Buffer.byteLength(body) }),
    },
  }).end(body === undefined ? undefined : Buffer.from(body));
  const answer = await new Promise<http.IncomingMessage>((resolve, reject) => {
    outgoing.once('response', resolve).once('upgrade', resolve).once('error', reject);
  });
  return answer.on('error', () => undefined);
}

// One request and its answer, on a connection that is open already.
import { once } from 'node:events';
import http from 'node:http';
import type { IncomingHttpStatusHeader } from 'node:http2';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { codeOf, messageOf } from '@/lib/base/core/errors';
import type { Deadline } from '@/lib/io/net/deadline';
import { CLOSED, Failure } from '@/lib/io/net/failure';
import { MAX_HEADER_BYTES, StandardHeads } from './head';

/** Headers that HTTP/2 does not allow. */
const CONNECTION_HEADERS = /^(host|connection|keep-alive|proxy-connection|te|transfer-encoding|upgrade)$/;
const MAX_HEADER_COUNT = 2000;

export interface Exchange {
  url: URL;
  method: string;
  path: string;
  /** Names in lower case, with `host`. */
  headers: Record<string, string>;
  body: Buffer | undefined;
}

export interface HttpResponse {
  status: number;
  headers: http.IncomingHttpHeaders;
  /** The raw body, not yet decompressed. Iterating throws if the body is cut short. */
  body: AsyncIterable<Buffer>;
  /** Closes the connection. */
  close(): void;
}

/** HTTP/2 was agreed on, and did not work. */
export class Http2Failure extends Failure {
  /** The server asked for HTTP/1.1, as IIS does for a Windows login. */
  readonly isRequested: boolean;

  constructor(error: unknown) {
    super(
      `The server offers HTTP/2, which fails. Mend it, or turn it off on the server. The error was: ${messageOf(error)}`,
    );
    this.isRequested = /HTTP_1_1_REQUIRED|with error code 13\b/.test(messageOf(error));
  }
}

function requestOn(connection: Duplex, { method, path, headers }: http.RequestOptions): http.ClientRequest {
  return http
    .request({
      method,
      path,
      headers,
      // A head that `StandardHeads` has rewritten may be a little longer than the original.
      maxHeaderSize: 2 * MAX_HEADER_BYTES,
      // The strict parser guards against confusing two messages on one connection. Ours carry only one message each.
      insecureHTTPParser: true,
      createConnection: () => connection,
    })
    .on('error', () => undefined);
}

function explainBodyError(error: Error): Error {
  return codeOf(error).startsWith('HPE_')
    ? new Failure(
        `The chunks of the body are malformed. Correct the server, or have it send a Content-Length. ${error.message}`,
      )
    : error;
}

/** Asks a proxy to connect the socket to `authority`, and resolves to its status. */
export async function tunnel(
  socket: Socket,
  authority: string,
  headers: Record<string, string>,
): Promise<number> {
  const request = requestOn(socket, {
    method: 'CONNECT',
    path: authority,
    headers: { host: authority, ...headers },
  });
  const [{ statusCode = 0 }] = (await once(request.end(), 'connect')) as [http.IncomingMessage];
  return statusCode;
}

export async function overHttp1(
  socket: Socket,
  { method, path, headers, body }: Exchange,
  deadline: Deadline,
): Promise<HttpResponse> {
  // Node frees a request's parser only when this stream closes.
  const connection = deadline.own(new StandardHeads(socket));
  const request = requestOn(connection, { method, path, headers }).end(body);
  const answer = await new Promise<http.IncomingMessage>((resolve, reject) => {
    request.once('response', (response) => {
      // Otherwise Node takes a reset for the end of a body that has no length.
      request.once('error', (error) => response.complete || response.destroy(explainBodyError(error)));
      // The error may come before anybody has begun to read.
      resolve(response.on('error', () => undefined));
      // Destroying a response creates an error, whose stack trace is costly, so a complete response is left alone.
      if (deadline.remainingMs() > 0)
        deadline.own({ destroy: () => response.complete || response.destroy() });
    });
    request.once('upgrade', (response) => (connection.destroy(), resolve(response)));
    request.once('error', reject);
  });
  return {
    status: answer.statusCode ?? 0,
    headers: answer.headers,
    body: answer,
    close: () => connection.destroy(),
  };
}

export async function overHttp2(
  socket: Socket,
  exchange: Exchange,
  deadline: Deadline,
): Promise<HttpResponse> {
  const { url, method, path, headers, body } = exchange;
  const http2 = await import('node:http2');
  const session = deadline.own(
    http2.connect(url.origin, {
      createConnection: () => socket,
      maxHeaderListPairs: MAX_HEADER_COUNT,
      settings: { enablePush: false, maxHeaderListSize: MAX_HEADER_BYTES },
    }),
  );
  const broken = new Promise<never>((_, reject) => session.on('error', reject));
  const allowedHeaders = Object.entries(headers).filter(([name]) => !CONNECTION_HEADERS.test(name));
  const stream = session.request(
    { ':method': method, ':path': path, ':authority': headers.host, ...Object.fromEntries(allowedHeaders) },
    { endStream: !body },
  );
  if (body) stream.end(body);
  const answered = new Promise<http.IncomingHttpHeaders & IncomingHttpStatusHeader>((resolve, reject) => {
    stream.once('response', resolve).on('error', reject);
    stream.once('close', () => reject(new Http2Failure(CLOSED)));
  });
  const answer = await Promise.race([answered, broken]).catch((error: unknown) => {
    throw codeOf(error).startsWith('ERR_HTTP2_') ? new Http2Failure(error) : error;
  });

  async function* wholeBody(): AsyncGenerator<Buffer> {
    yield* stream;
    // Node ends a stream without an error when its connection is lost.
    if (stream.rstCode) throw new Error('The stream was reset.');
  }
  return {
    status: answer[':status'] ?? 0,
    headers: answer,
    body: wholeBody(),
    close: () => session.destroy(),
  };
}

// The server's socket, and the limits on a connection. docs/deploying.md states them.
import { once } from 'node:events';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { SECOND_MS } from '@/lib/base/core/duration';
import { codeOf, messageOf } from '@/lib/base/core/errors';
import { isOversized } from '@/lib/routes/http/limits';
import type { FrontCalls } from '@/lib/routes/http/protocol';

/** Room for a crowd that connects in the same moment. The kernel may allow fewer. */
const BACKLOG = 4096;
/** The idle timeout for a client that has stopped reading its answer. It is longer than a render may take. */
const IDLE_TIMEOUT_MS = 60 * SECOND_MS;
const FINISH_REQUESTS_MS = SECOND_MS;

const LISTEN_ERRORS: Partial<Record<string, string>> = {
  EADDRINUSE: 'the address is already in use',
  EACCES: 'a port below 1024 needs privileges',
  EADDRNOTAVAIL: 'this machine does not have that address',
};

/** A server that cuts off slow and oversized requests. */
export function limitedServer(): http.Server {
  return http.createServer({
    maxHeaderSize: 16 * 1024,
    headersTimeout: 10 * SECOND_MS,
    requestTimeout: 15 * SECOND_MS,
    connectionsCheckingInterval: SECOND_MS,
    // Longer than nginx keeps a connection, so that it never reuses one that we are closing.
    keepAliveTimeout: 65 * SECOND_MS,
  });
}

export async function listen(
  server: http.Server,
  host: string | undefined,
  port: number,
): ReturnType<FrontCalls['listen']> {
  try {
    await once(server.listen({ host, port, backlog: BACKLOG }), 'listening');
    return { port: (server.address() as AddressInfo).port };
  } catch (error) {
    return { problem: LISTEN_ERRORS[codeOf(error)] ?? messageOf(error) };
  }
}

/** Requests that are under way get a moment to finish. */
export async function close(server: http.Server): Promise<void> {
  const cutOff = setTimeout(() => server.closeAllConnections(), FINISH_REQUESTS_MS);
  await once(server.close(), 'close');
  clearTimeout(cutOff);
}

/**
 * Sets the idle timeout. Call it after handling a request: most answers have been sent by then and need no timer, which
 * would be costly under load.
 */
export function limitSilence(response: http.ServerResponse): void {
  if (!response.writableFinished) response.setTimeout(IDLE_TIMEOUT_MS);
}

/**
 * We do not read an oversized body, or one of unknown length, to its end, so its connection must close. A body of
 * unknown length is not refused, since some proxies send an empty body that way.
 */
export function mustCloseConnection(request: http.IncomingMessage): boolean {
  return request.headers['transfer-encoding'] !== undefined || isOversized(request);
}

export async function readBody(
  request: http.IncomingMessage,
  maxBytes: number,
): ReturnType<FrontCalls['readBody']> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    // The socket stays open when the body is too large, so that the client can be sent the error.
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > maxBytes) return 'too-large';
      chunks.push(chunk);
    }
  } catch {
    return 'cut-off';
  }
  return Buffer.concat(chunks);
}

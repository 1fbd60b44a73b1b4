import http from 'node:http';
import { SECOND_MS } from '@/lib/core/duration';
import { ApiError } from '@/lib/core/errors';

export const MAX_URL_LENGTH = 4096;
export const MAX_BODY_BYTES = 64 * 1024;
/** Percent-encoded, the longest message may take 90 KB, and more again when it is kept across a login. */
export const MAX_FORM_BYTES = 256 * 1024;
/** A job may post its whole log, of which the start is kept. */
export const MAX_PING_BYTES = 1024 * 1024;
/** For a client that has stopped reading its answer. Longer than a render may take. */
const SILENCE_MS = 60 * SECOND_MS;

/** A server that cuts off slow and oversized requests. docs/deploying.md states these limits. */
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

/** Called once a request has been handled. Most answers have left by then, and a timer for each would slow a crowd. */
export function limitSilence(response: http.ServerResponse): void {
  if (!response.writableFinished) response.setTimeout(SILENCE_MS);
}

export function tooLarge(maxBytes: number): ApiError {
  return new ApiError(413, 'body_too_large', `A body may have ${maxBytes / 1024} KB at most.`);
}

export function isOversized({ headers }: http.IncomingMessage, maxBytes = MAX_BODY_BYTES): boolean {
  return Number(headers['content-length']) > maxBytes;
}

/** A body of no stated length is not read to its end. It is not refused, since some proxies announce an empty one so. */
export function mustCloseConnection(request: http.IncomingMessage): boolean {
  return request.headers['transfer-encoding'] !== undefined || isOversized(request);
}

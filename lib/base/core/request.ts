import type { IncomingMessage } from 'node:http';

/** A request without its body and its connection, as plain data that can pass between threads. */
export interface RequestHead extends Pick<IncomingMessage, 'method' | 'url' | 'headers' | 'headersDistinct'> {
  socket: { remoteAddress?: string | undefined };
}

export function isRead({ method }: Pick<RequestHead, 'method'>): boolean {
  return method === 'GET' || method === 'HEAD';
}

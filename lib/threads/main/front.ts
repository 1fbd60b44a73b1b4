import type { IncomingMessage, ServerResponse } from 'node:http';
import { messageOf } from '@/lib/base/core/errors';
import type { Answer, FrontCalls, WebCalls } from '@/lib/routes/http/protocol';
import { close, limitedServer, limitSilence, listen, mustCloseConnection, readBody } from './connections';
import { HeldAnswers } from './held-answers';

const REPEATED_IN_304 = /^(ETag|Cache-Control|Vary|Access-Control-.*)$/;
/** A client that has this much of an event stream unread is not reading. */
const MAX_UNREAD_BYTES = 256 * 1024;

/** The answer while the web thread has stopped. That thread makes all other error responses itself. */
const UNAVAILABLE: Answer = {
  status: 503,
  headers: { 'Content-Type': 'text/plain', 'Cache-Control': 'no-store', 'Retry-After': 2 },
  body: Buffer.from('This status page is restarting. Try again in a moment.'),
};

/** An answer from the web thread, with the id that the request has there. */
type Forwarded = Answer & { requestId?: number };

function isNotModified({ headers }: IncomingMessage, { status, headers: { ETag } }: Answer): boolean {
  return (
    status === 200 &&
    typeof ETag === 'string' &&
    !!headers['if-none-match']?.includes(ETag.slice('W/'.length))
  );
}

/** All that the main thread does: it holds the connections, and writes finished answers to them. */
export class Front {
  readonly web: WebCalls;
  private readonly server = limitedServer();
  private readonly answers = new HeldAnswers<IncomingMessage>((request) => this.forward(request));
  /** By id, the requests that the web thread is working on. */
  private readonly forwarded = new Map<number, IncomingMessage>();
  private readonly streams = new Map<number, ServerResponse>();
  private readonly closing = new AbortController();
  private lastId = 0;

  constructor(connect: (front: FrontCalls) => WebCalls) {
    this.server.on('request', (request, response) => this.handle(request, response));
    this.server.once('listening', () =>
      this.server.on(
        'error',
        (error) => void this.web.logError(`Could not accept a connection: ${messageOf(error)}`),
      ),
    );
    this.web = connect({
      listen: (host, port) => listen(this.server, host, port),
      acceptInstances: async (port) =>
        (await import('./tunnel')).passConnectsTo(this.server, port, this.closing.signal),
      close: () => {
        this.closing.abort();
        return close(this.server);
      },
      readBody: async (id, maxBytes) => {
        const request = this.forwarded.get(id);
        return request ? readBody(request, maxBytes) : 'cut-off';
      },
      dropAnswers: () => this.answers.drop(),
      sendEvent: (ids, text) => this.sendEvent(ids, text),
      endStreams: (ids) => this.endStreams(ids),
    });
  }

  private handle(request: IncomingMessage, response: ServerResponse): void {
    if (mustCloseConnection(request)) response.setHeader('Connection', 'close');
    const answer = this.answers.answerTo(request);
    if (answer instanceof Promise)
      answer.then((made) => this.send(request, response, made)).catch(() => response.destroy());
    else this.send(request, response, answer);
    limitSilence(response);
  }

  private async forward(request: IncomingMessage): Promise<Forwarded> {
    const { method, url, headers, headersDistinct, socket } = request;
    const id = ++this.lastId;
    this.forwarded.set(id, request);
    try {
      const peer = { remoteAddress: socket.remoteAddress };
      const answer = await this.web.answer({ id, method, url, headers, headersDistinct, socket: peer });
      return { ...answer, requestId: id };
    } catch {
      return UNAVAILABLE;
    } finally {
      this.forwarded.delete(id);
    }
  }

  private send(request: IncomingMessage, response: ServerResponse, answer: Forwarded): void {
    const { status, headers, body, isStream, requestId } = answer;
    if (isStream && requestId) this.beginStream(requestId, response, answer);
    else if (isNotModified(request, answer)) {
      const repeated = Object.entries(headers).filter(([name]) => REPEATED_IN_304.test(name));
      response.writeHead(304, Object.fromEntries(repeated)).end();
    } else response.writeHead(status, headers).end(body);
  }

  private beginStream(id: number, response: ServerResponse, { status, headers, body }: Answer): void {
    const forget = (): void => {
      this.streams.delete(id);
      void this.web.noteClosedStream(id);
    };
    if (response.destroyed) return forget();
    this.streams.set(id, response.once('close', forget));
    response.writeHead(status, headers).write(body);
  }

  private sendEvent(ids: number[], text: string): void {
    for (const id of ids) {
      const response = this.streams.get(id);
      if (response && response.writableLength > MAX_UNREAD_BYTES) response.destroy();
      else response?.write(text);
    }
  }

  private endStreams(ids: number[]): void {
    for (const id of ids) {
      const response = this.streams.get(id);
      response?.end(() => response.destroy());
    }
  }
}

import type { IncomingMessage, ServerResponse } from 'node:http';
import * as z from 'zod';
import { SECOND_MS } from '@/lib/core/duration';
import { ApiError } from '@/lib/core/errors';
import { apiError, uncached } from '@/lib/server/http/responses';
import { READ_METHODS, type Route } from '@/lib/server/http/route';
import { securityHeaders } from '@/lib/server/http/security-headers';
import type { Snapshot } from '@/lib/server/http/snapshot';
import type { StatusRevision } from '@/lib/views/revision';
import type { Site } from '@/lib/views/site';

const POLL_INTERVAL_MS = 250;
/** Well within the minute after which nginx, and we, give up on a silent connection. */
const HEARTBEAT_MS = 20 * SECOND_MS;
/** One client may have this share of the streams. */
const SHARE = 1 / 4;
/** A client that has this much unread is not reading. */
const MAX_UNREAD_BYTES = 256 * 1024;
const TYPE = 'text/event-stream';

function eventOf({ revision, status, stale, targets }: StatusRevision, before: StatusRevision): string {
  const changed = [...targets].flatMap(([id, now]) =>
    before.targets.get(id) === now ? [] : { id, status: now },
  );
  return `data: ${JSON.stringify({ revision, status, stale, changed })}\n\n`;
}

/** Server-sent events. However many listen, the database is asked once for all, and not at all for none. */
export class EventStreams {
  private readonly streams = new Set<ServerResponse>();
  private timer: NodeJS.Timeout | undefined;
  private latestRevision: StatusRevision | undefined;
  private writtenAt = 0;

  constructor(
    private readonly site: Site,
    /** Those of all pages, each with its client's address. The limits are for all of them together. */
    private readonly allStreams: Map<ServerResponse, string>,
    /** Called before an event goes out, so that whoever then asks for the page gets the new one. */
    private readonly beforeEvent: () => void,
  ) {}

  routes(): Route[] {
    const schema = z.string().describe('Each event is JSON with revision, status, stale and changed.');
    return [
      {
        methods: READ_METHODS,
        path: '/api/v1/events',
        access: 'visitor-or-admin',
        cached: false,
        openapi: {
          summary: 'Server-sent events: one on connecting, and one on each change',
          responses: { 200: { name: 'Events', schema, contentType: TYPE } },
        },
        handle: ({ request, response, actor }) => this.open(request, response, actor.address),
      },
    ];
  }

  /** Starts the stream, or returns the refusal. */
  private open(request: IncomingMessage, response: ServerResponse, client: string): Snapshot | undefined {
    const most = this.site.config.server.max_event_streams;
    const own = [...this.allStreams.values()].filter((each) => each === client).length;
    if (this.allStreams.size >= most || own >= Math.ceil(most * SHARE)) {
      const error = new ApiError(
        503,
        'too_many_streams',
        'Too many event streams are open. Poll /api/v1/status instead.',
      );
      return uncached(apiError(error, 'json'), { 'Retry-After': 60 });
    }
    const latestRevision = (this.latestRevision ??= this.site.latestRevision());
    // The last header keeps nginx from holding events back in its buffer.
    response.writeHead(200, {
      ...securityHeaders(TYPE, Buffer.alloc(0)),
      'Content-Type': TYPE,
      'Cache-Control': 'no-store, no-transform',
      'X-Accel-Buffering': 'no',
    });
    this.timer ??= setInterval(() => this.checkVersion(), POLL_INTERVAL_MS);
    if (request.method === 'HEAD') return void response.end();
    // After a restart, they do not all come back in the same moment.
    response.write(
      `retry: ${Math.round(2000 + 3000 * Math.random())}\n${eventOf(latestRevision, latestRevision)}`,
    );
    this.streams.add(response);
    this.allStreams.set(response, client);
    response.once('close', () => this.forget(response));
    return undefined;
  }

  closeAll(): void {
    for (const response of this.streams) this.forget(response.end(() => response.destroy()));
    clearInterval(this.timer);
    [this.timer, this.latestRevision] = [undefined, undefined];
  }

  private forget(response: ServerResponse): void {
    this.streams.delete(response);
    this.allStreams.delete(response);
  }

  private checkVersion(): void {
    const before = this.latestRevision;
    if (this.streams.size === 0 || !before) return this.closeAll();
    try {
      this.latestRevision = this.site.latestRevision();
    } catch {
      // A database that cannot be read fails the next render, which reports it.
      return;
    }
    if (this.latestRevision.revision !== before.revision) {
      this.beforeEvent();
      this.send(eventOf(this.latestRevision, before));
    } else if (performance.now() - this.writtenAt >= HEARTBEAT_MS) this.send(':\n\n');
  }

  private send(text: string): void {
    this.writtenAt = performance.now();
    for (const response of this.streams) {
      if (response.writableLength > MAX_UNREAD_BYTES) response.destroy();
      else response.write(text);
    }
  }
}

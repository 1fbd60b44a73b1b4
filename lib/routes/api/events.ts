import * as z from 'zod';
import { SECOND_MS } from '@/lib/base/core/duration';
import { ApiError } from '@/lib/base/core/errors';
import type { StatusRevision } from '@/lib/domain/views/revision';
import type { Site } from '@/lib/domain/views/site';
import type { FrontCalls } from '@/lib/routes/http/protocol';
import { apiError, uncached } from '@/lib/routes/http/responses';
import { READ_METHODS, type Route, type UncachedRequest } from '@/lib/routes/http/route';
import { securityHeaders } from '@/lib/routes/http/security-headers';
import type { Snapshot } from '@/lib/routes/http/snapshot';

const POLL_INTERVAL_MS = 250;
/** Well within the minute after which nginx, and we, give up on a silent connection. */
const HEARTBEAT_MS = 20 * SECOND_MS;
/** One client may have this share of the streams. */
const MAX_SHARE_PER_CLIENT = 1 / 4;
const TYPE = 'text/event-stream';

function eventOf({ revision, status, stale, targets }: StatusRevision, before: StatusRevision): string {
  const changed = [...targets].flatMap(([id, now]) =>
    before.targets.get(id) === now ? [] : { id, status: now },
  );
  return `data: ${JSON.stringify({ revision, status, stale, changed })}\n\n`;
}

const HEADERS = {
  ...securityHeaders(TYPE, Buffer.alloc(0)),
  'Content-Type': TYPE,
  'Cache-Control': 'no-store, no-transform',
  // Without this header, nginx would buffer the events.
  'X-Accel-Buffering': 'no',
};

function streamStart(text: string): Snapshot {
  return { status: 200, variants: { identity: { headers: HEADERS, body: Buffer.from(text) } }, bytes: 0 };
}

/** A status page that has open event streams. */
interface Watched {
  /** The ids of the requests whose streams are open. */
  streams: Set<number>;
  revision: StatusRevision;
  writtenAt: number;
  timer: NodeJS.Timeout;
}

/** Server-sent events for all pages. The database is polled once for each page, however many clients it has. */
export class EventStreams {
  /** The client address of each stream, by request id. */
  private readonly clients = new Map<number, string>();
  private readonly pages = new Map<Site, Watched>();

  constructor(private readonly front: Pick<FrontCalls, 'sendEvent' | 'endStreams'>) {}

  /**
   * `beforeEvent` is called before an event is sent, so that a client that then fetches the page gets the new version.
   */
  route(beforeEvent: () => void): Route {
    const schema = z.string().describe('Each event is JSON with revision, status, stale and changed.');
    return {
      methods: READ_METHODS,
      path: '/api/v1/events',
      access: 'visitor-or-admin',
      cached: false,
      openapi: {
        summary: 'Server-sent events: one on connecting, and one on each change',
        responses: { 200: { name: 'Events', schema, contentType: TYPE } },
      },
      handle: (request) => this.open(request, beforeEvent),
    };
  }

  forget(requestId: number): void {
    this.clients.delete(requestId);
    for (const { streams } of this.pages.values()) streams.delete(requestId);
  }

  closeAll(site: Site): void {
    const watched = this.pages.get(site);
    if (!watched) return;
    clearInterval(watched.timer);
    this.pages.delete(site);
    for (const id of watched.streams) this.clients.delete(id);
    this.front.endStreams([...watched.streams]);
  }

  private open({ site, request, actor }: UncachedRequest, beforeEvent: () => void): Snapshot {
    const maxStreams = site.config.server.max_event_streams;
    const clientStreams = [...this.clients.values()].filter((address) => address === actor.address).length;
    if (this.clients.size >= maxStreams || clientStreams >= Math.ceil(maxStreams * MAX_SHARE_PER_CLIENT)) {
      const message = 'Too many event streams are open. Poll /api/v1/status instead.';
      return uncached(apiError(new ApiError(503, 'too_many_streams', message), 'json'), {
        'Retry-After': 60,
      });
    }
    if (request.method === 'HEAD') return streamStart('');

    const { streams, revision } = this.pages.get(site) ?? this.watch(site, beforeEvent);
    streams.add(request.id);
    this.clients.set(request.id, actor.address);
    // A random delay, so that the clients do not all reconnect at once after a restart.
    const retryMs = Math.round(2000 + 3000 * Math.random());
    return { ...streamStart(`retry: ${retryMs}\n${eventOf(revision, revision)}`), isStream: true };
  }

  private watch(site: Site, beforeEvent: () => void): Watched {
    const watched: Watched = {
      streams: new Set(),
      revision: site.latestRevision(),
      writtenAt: performance.now(),
      timer: setInterval(() => this.poll(site, watched, beforeEvent), POLL_INTERVAL_MS),
    };
    this.pages.set(site, watched);
    return watched;
  }

  private poll(site: Site, watched: Watched, beforeEvent: () => void): void {
    if (watched.streams.size === 0) return this.closeAll(site);
    const before = watched.revision;
    try {
      watched.revision = site.latestRevision();
    } catch {
      // A database that cannot be read fails the next render, which reports it.
      return;
    }
    if (watched.revision.revision !== before.revision) {
      beforeEvent();
      this.send(watched, eventOf(watched.revision, before));
    } else if (performance.now() - watched.writtenAt >= HEARTBEAT_MS) this.send(watched, ':\n\n');
  }

  private send(watched: Watched, text: string): void {
    watched.writtenAt = performance.now();
    this.front.sendEvent([...watched.streams], text);
  }
}

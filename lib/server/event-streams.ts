import type { IncomingMessage, ServerResponse } from 'node:http';
import { SECOND_MS } from '@/lib/core/duration';
import { ApiError } from '@/lib/core/errors';
import type { Pulse } from '@/lib/status/pulse';
import type { Site } from '@/lib/status/site';
import { plain, refusal } from './plain-answers';
import { securityHeaders } from './security-headers';
import type { Snapshot } from './snapshot';

const LOOK_EVERY_MS = 250;
/** Well within the minute after which nginx, and we, give up on a silent connection. */
const HEARTBEAT_MS = 20 * SECOND_MS;
/** One client may have this share of the streams. */
const SHARE = 1 / 4;
/** A client that has this much unread is not reading. */
const MOST_UNREAD_BYTES = 256 * 1024;
const TYPE = 'text/event-stream';

function eventOf({ revision, status, stale, targets }: Pulse, before: Pulse): string {
  const changed = [...targets].flatMap(([id, now]) =>
    before.targets.get(id) === now ? [] : { id, status: now },
  );
  return `data: ${JSON.stringify({ revision, status, stale, changed })}\n\n`;
}

/** Server-sent events. However many listen, the database is asked once for all, and not at all for none. */
export class EventStreams {
  /** Each with its client's address. */
  private readonly streams = new Map<ServerResponse, string>();
  private timer: NodeJS.Timeout | undefined;
  private pulse: Pulse | undefined;
  private writtenAt = 0;

  constructor(
    private readonly site: Site,
    /** Called before an event goes out, so that whoever then asks for the page gets the new one. */
    private readonly beforeEvent: () => void,
  ) {}

  /** Takes the response over, or returns the refusal. */
  open(request: IncomingMessage, response: ServerResponse, client: string): Snapshot | undefined {
    const most = this.site.config.server.max_event_streams;
    const own = [...this.streams.values()].filter((each) => each === client).length;
    if (this.streams.size >= most || own >= Math.ceil(most * SHARE)) {
      const error = new ApiError(
        503,
        'too_many_streams',
        'Too many event streams are open. Poll /api/v1/status instead.',
      );
      return plain(refusal(error, true), { 'Retry-After': 60 });
    }
    const pulse = (this.pulse ??= this.site.pulse());
    // The last header keeps nginx from holding events back in its buffer.
    response.writeHead(200, {
      ...securityHeaders(TYPE, Buffer.alloc(0)),
      'Content-Type': TYPE,
      'Cache-Control': 'no-store, no-transform',
      'X-Accel-Buffering': 'no',
    });
    this.timer ??= setInterval(() => this.look(), LOOK_EVERY_MS);
    if (request.method === 'HEAD') return void response.end();
    // After a restart, they do not all come back in the same moment.
    response.write(`retry: ${Math.round(2000 + 3000 * Math.random())}\n${eventOf(pulse, pulse)}`);
    this.streams.set(response, client);
    response.once('close', () => this.streams.delete(response));
    return undefined;
  }

  closeAll(): void {
    for (const response of this.streams.keys()) response.end(() => response.destroy());
    this.streams.clear();
    clearInterval(this.timer);
    [this.timer, this.pulse] = [undefined, undefined];
  }

  private look(): void {
    const before = this.pulse;
    if (this.streams.size === 0 || !before) return this.closeAll();
    try {
      this.pulse = this.site.pulse();
    } catch {
      // A database that cannot be read fails the next render, which reports it.
      return;
    }
    if (this.pulse.revision !== before.revision) {
      this.beforeEvent();
      this.send(eventOf(this.pulse, before));
    } else if (performance.now() - this.writtenAt >= HEARTBEAT_MS) this.send(':\n\n');
  }

  private send(text: string): void {
    this.writtenAt = performance.now();
    for (const response of this.streams.keys()) {
      if (response.writableLength > MOST_UNREAD_BYTES) response.destroy();
      else response.write(text);
    }
  }
}

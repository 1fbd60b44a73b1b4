// Lets the service answer the clients of other instances as if they were our own. Such a request gets a negative id here.
import type { Socket } from 'node:net';
import type { Answer, ForwardedRequest, FrontCalls } from '@/lib/routes/http/protocol';
import type { Keeper } from './keeper';
import { linkOver, type CalleeCalls, type CallerCalls, type Greeting, type Link } from './link';

interface CallerParts {
  keeper: Keeper;
  front: FrontCalls;
  greet(greeting: Greeting): Greeting;
  /** Undefined unless this instance is active. */
  answer(request: ForwardedRequest): Promise<Answer | undefined>;
  noteClosedStream(requestId: number): void;
}

interface Origin {
  link: Link<CallerCalls>;
  /** The request's id at the other instance. */
  id: number;
}

const ignore = (): void => undefined;

export class Callers {
  private readonly links = new Set<Link<CallerCalls>>();
  private readonly origins = new Map<number, Origin>();
  private lastId = 0;

  constructor(private readonly parts: CallerParts) {}

  accept(socket: Socket): void {
    const { parts, origins } = this;
    /** Our ids of the link's event streams, by its own. */
    const streams = new Map<number, number>();
    const closeStream = (theirId: number): void => {
      const id = streams.get(theirId);
      streams.delete(theirId);
      if (id && origins.delete(id)) parts.noteClosedStream(id);
    };
    const own: CalleeCalls = {
      greet: async (greeting) => parts.greet(greeting),
      answer: async (request) => {
        const id = --this.lastId;
        origins.set(id, { link, id: request.id });
        const answer = await parts.answer({ ...request, id });
        if (answer?.isStream) streams.set(request.id, id);
        else origins.delete(id);
        if (socket.destroyed) closeStream(request.id);
        return answer ? { ...answer, body: Buffer.from(answer.body).toString('base64') } : null;
      },
      noteClosedStream: closeStream,
      keepUnreplicated: async (greeting, data) => parts.keeper.keep(greeting, data),
      unreplicated: (greeting) => parts.keeper.give(greeting),
      forgetUnreplicated: (term) => parts.keeper.forget(term),
    };
    const link = linkOver<CallerCalls>(socket, own);
    this.links.add(link);
    socket.once('close', () => {
      this.links.delete(link);
      for (const theirId of streams.keys()) closeStream(theirId);
    });
  }

  /** The main thread's calls, for a service that this instance runs. The instance itself listens, on `port`. */
  frontFor(port: number): FrontCalls {
    const { front } = this.parts;
    return {
      listen: async () => ({ port }),
      acceptInstances: async () => undefined,
      close: async () => undefined,
      readBody: async (requestId, maxBytes) => {
        const origin = this.origins.get(requestId);
        if (!origin) return front.readBody(requestId, maxBytes);
        const read = await origin.link.readBody(origin.id, maxBytes).catch(() => 'cut-off' as const);
        return typeof read === 'string' ? read : Buffer.from(read.body, 'base64');
      },
      dropAnswers: () => {
        front.dropAnswers();
        for (const link of this.links) link.dropAnswers.asEvent().catch(ignore);
      },
      sendEvent: (ids, text) => {
        front.sendEvent(ids, text);
        for (const [link, theirIds] of this.byLink(ids)) link.sendEvent.asEvent(theirIds, text).catch(ignore);
      },
      endStreams: (ids) => {
        front.endStreams(ids);
        for (const [link, theirIds] of this.byLink(ids)) link.endStreams.asEvent(theirIds).catch(ignore);
      },
    };
  }

  private byLink(ids: readonly number[]): [Link<CallerCalls>, number[]][] {
    const origins = ids.flatMap((id) => this.origins.get(id) ?? []);
    return [...this.links]
      .map((link): [Link<CallerCalls>, number[]] => [
        link,
        origins.flatMap((origin) => (origin.link === link ? origin.id : [])),
      ])
      .filter(([, theirIds]) => theirIds.length > 0);
  }
}

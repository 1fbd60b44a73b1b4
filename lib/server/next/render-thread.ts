// Next.js runs on a thread of its own. It uses AsyncLocalStorage, which before Node 24 slows down every later request
// on the same thread, cached ones included. A long render also holds up no cached answer this way.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { codeOf } from '@/lib/core/errors';
import type { Content } from '@/lib/server/http/content';

export interface RenderRequest {
  url: string;
  view: object;
}

/** A Buffer arrives on another thread as a Uint8Array. */
export type RenderReply = { status: number; type: string; body: Uint8Array } | { error: string };

/** Renders one page at a time. A thread that has died is replaced for the next page. */
export class RenderThread {
  private worker: Worker | undefined;
  private last: Promise<unknown> = Promise.resolve();

  constructor(private readonly entry: string) {
    this.worker = this.spawn();
  }

  render(url: string, view: object): Promise<Content> {
    // Replies carry no id, so a render waits for the one before. Two queues overlap after a change of `public_url`.
    const content = this.last.then(() => this.exchange({ url, view }));
    this.last = content.catch(() => undefined);
    return content;
  }

  private async exchange(request: RenderRequest): Promise<Content> {
    const worker = (this.worker ??= this.spawn());
    const exited = new AbortController();
    const onExit = (): void => exited.abort();
    // A command has nothing else that keeps it alive while it waits.
    worker.ref();
    worker.once('exit', onExit).postMessage(request);
    try {
      const [reply] = (await once(worker, 'message', { signal: exited.signal })) as [RenderReply];
      if ('error' in reply) throw new Error(reply.error);
      return { ...reply, body: Buffer.from(reply.body) };
    } catch (error) {
      if (codeOf(error) === 'ABORT_ERR') throw new Error('The thread that renders pages has stopped.');
      throw error;
    } finally {
      worker.off('exit', onExit).unref();
    }
  }

  private spawn(): Worker {
    const worker = new Worker(this.entry, { resourceLimits: { maxYoungGenerationSizeMb: 12 } });
    const forget = (): void => {
      if (this.worker === worker) this.worker = undefined;
    };
    // A render that is under way reports the error.
    worker.on('error', forget).on('exit', forget).unref();
    return worker;
  }
}

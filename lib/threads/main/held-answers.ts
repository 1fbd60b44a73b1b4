// Caches answers on the main thread, so that many visitors can be served without the web thread. The web thread decides
// which answers may be shared, and when they are out of date.
import { setTimeout as pause } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { boundedCache } from '@/lib/base/core/cache';
import { SECOND_MS } from '@/lib/base/core/duration';
import type { RequestHead } from '@/lib/base/core/request';
import { isOversized, MAX_URL_LENGTH } from '@/lib/routes/http/limits';
import type { Answer, Dependencies } from '@/lib/routes/http/protocol';

const MAX_BYTES = 8 * 2 ** 20;
const ENTRY_OVERHEAD_BYTES = 2048;
const MAX_PATHS = 2000;
/** Once a held answer is this old, a request for it makes us ask the web thread again. */
const RENEW_AFTER_MS = 100;
/** Once a held answer is this old, the request also waits for the new answer. */
const WAIT_AFTER_MS = 250;
/** If the web thread takes longer than this, the request gets the held answer after all, provided that is in demand. */
const MAX_RENEWAL_WAIT_MS = 25;
/** An answer is in demand if it was no older than this when we asked again. */
const IN_DEMAND_MS = SECOND_MS;
const MAX_AGE_MS = 10 * SECOND_MS;

interface Held {
  answer: Answer;
  /** When we asked the web thread for the answer. */
  at: number;
}

interface Renewal<Request> {
  request: Request;
  answer: Promise<Answer>;
  at: number;
}

function isPlainRead(request: RequestHead): boolean {
  const { method, url = '' } = request;
  return (method === 'GET' || method === 'HEAD') && url.length <= MAX_URL_LENGTH && !isOversized(request);
}

/**
 * A request's host and path. `X-Forwarded-Host` is trusted only from some proxies, so its sender is included with it.
 */
function addressOf({ url = '', headers, socket }: RequestHead): string {
  const forwardedHost = headers['x-forwarded-host'];
  const forwarding = forwardedHost === undefined ? '' : `${socket.remoteAddress} ${String(forwardedHost)}`;
  const queryAt = url.indexOf('?');
  return `${headers.host}\n${forwarding}\n${queryAt < 0 ? url : url.slice(0, queryAt)}`;
}

/**
 * A key that is equal for requests that get the same answer. Line breaks separate its parts, since no header or encoded
 * parameter can contain one.
 */
function keyOf(request: RequestHead, { headers, parameters }: Dependencies): string {
  const { url = '' } = request;
  let key = addressOf(request);
  for (const name of headers) {
    const value = request.headers[name];
    if (value !== undefined) key += `\n${name}: ${String(value)}`;
  }
  if (parameters.length === 0 || !url.includes('?')) return key;
  const query = [...new URLSearchParams(url.slice(url.indexOf('?') + 1))];
  const relevant = query.filter(([name]) => parameters.includes(name));
  return relevant.length > 0 ? `${key}\n?${new URLSearchParams(relevant)}` : key;
}

export class HeldAnswers<Request extends RequestHead> {
  private readonly dependencies = boundedCache<Dependencies>(MAX_PATHS);
  private readonly held = new LRUCache<string, Held>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ answer }, key) => answer.body.buffer.byteLength + key.length + ENTRY_OVERHEAD_BYTES,
  });
  private readonly renewals = new Map<string, Renewal<Request>>();
  private drops = 0;

  constructor(
    /** Must not reject. */
    private readonly askWebThread: (request: Request) => Promise<Answer>,
    private readonly now: () => number = () => performance.now(),
  ) {}

  /** A held answer is returned without a promise, since this is the hot path under load. */
  answerTo(request: Request): Answer | Promise<Answer> {
    if (!isPlainRead(request)) return this.askWebThread(request);
    const dependencies = this.dependencies.get(addressOf(request));
    if (!dependencies) return this.askAndHold(request);

    const key = keyOf(request, dependencies);
    const held = this.held.get(key);
    const ageMs = held ? this.now() - held.at : Infinity;
    if (held && ageMs < RENEW_AFTER_MS) return held.answer;
    const renewal = this.renewals.get(key) ?? this.renew(key, request);
    if (held && ageMs < WAIT_AFTER_MS) return held.answer;
    const isFallback = held && ageMs < MAX_AGE_MS && renewal.at - held.at < IN_DEMAND_MS;
    return isFallback ? this.renewedOrHeld(request, key, renewal) : this.renewed(request, renewal);
  }

  drop(): void {
    this.drops++;
    this.held.clear();
    this.renewals.clear();
  }

  private async askAndHold(request: Request): Promise<Answer> {
    const { drops } = this;
    const at = this.now();
    const answer = await this.askWebThread(request);
    if (answer.dependsOn && drops === this.drops) {
      this.dependencies.set(addressOf(request), answer.dependsOn);
      this.held.set(keyOf(request, answer.dependsOn), { answer, at });
    }
    return answer;
  }

  private renew(key: string, request: Request): Renewal<Request> {
    const renewal = { request, answer: this.askAndHold(request), at: this.now() };
    this.renewals.set(key, renewal);
    void renewal.answer.then(({ dependsOn }) => {
      if (this.renewals.get(key) === renewal) this.renewals.delete(key);
      if (!dependsOn) this.held.delete(key);
    });
    return renewal;
  }

  /** The answer to another client's request counts only if the web thread says that it may be shared. */
  private async renewed(request: Request, renewal: Renewal<Request>): Promise<Answer> {
    const answer = await renewal.answer;
    const { dependsOn } = answer;
    const isShared = dependsOn && keyOf(request, dependsOn) === keyOf(renewal.request, dependsOn);
    return isShared || request === renewal.request ? answer : this.askWebThread(request);
  }

  private async renewedOrHeld(request: Request, key: string, renewal: Renewal<Request>): Promise<Answer> {
    const waitMs = renewal.at + MAX_RENEWAL_WAIT_MS - this.now();
    if (waitMs > 0) await Promise.race([renewal.answer, pause(waitMs)]);
    return this.held.get(key)?.answer ?? this.renewed(request, renewal);
  }
}

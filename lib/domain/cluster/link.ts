import { setTimeout as pause } from 'node:timers/promises';
import type { Queue } from 'bullmq';
import type { Redis, RedisOptions } from 'ioredis';
import { explainRedis, parseRedisAddress } from '@/checkers/db/redis-session';
import { SECOND_MS } from '@/lib/base/core/duration';
import type { Log } from '@/lib/base/core/log';
import { redact } from '@/lib/base/core/secrets';
import { formatAddress } from '@/lib/base/fields/address';
import { loadPackage } from '@/lib/base/host/packages';
import { Failure } from '@/lib/io/net/failure';
import { tlsOptions } from '@/lib/io/net/tls/handshake';
import type { TlsSettings } from '@/lib/io/net/tls/settings';

const PREFIX = 'statuspage';
const RETRY_MS = 500;
/** Asking for Redis's time also detects a connection that died silently. */
const ASK_TIME_EVERY_MS = 5 * SECOND_MS;
const COMMAND_TIMEOUT_MS = 5 * SECOND_MS;
/** Jobs carry secrets, so none is kept, and BullMQ's log of events stays short. */
const QUEUE_OPTIONS = {
  prefix: PREFIX,
  defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
  streams: { events: { maxLen: 10 } },
};

export interface RedisSettings {
  redis_url: string;
  tls?: TlsSettings | false | undefined;
}

interface LinkListener {
  queue: string;
  /** The worker takes further jobs once the returned promise settles. */
  onJob(data: unknown): Promise<void> | void;
  onConnect?(): void;
}

interface RedisSession {
  queue(name: string): Queue;
  fail(error: unknown): void;
}

function redisOptions({ redis_url, tls }: RedisSettings): RedisOptions {
  const { host, port, username, password, db, tls: implied } = parseRedisAddress(redis_url);
  const secure = tls || implied;
  return {
    ...{ host, port, username, password, db },
    ...(secure && { tls: { ...tlsOptions(host, secure), host } }),
    lazyConnect: true,
    maxRetriesPerRequest: null,
    retryStrategy: () => RETRY_MS,
    protocol: 2,
  };
}

/**
 * BullMQ's queues and one worker, on a Redis that may come and go. After any error we recreate them all, because BullMQ
 * buffers jobs that are added while it is disconnected, and never recovers from a connection that is lost during its
 * set-up.
 */
export class RedisLink {
  /** Why the link is not connected. */
  lastError: string | undefined;
  private session: RedisSession | undefined;
  private redisAheadMs = 0;
  private readonly closing = new AbortController();
  private readonly running: Promise<void>;

  constructor(
    private readonly settings: RedisSettings,
    private readonly listener: LinkListener,
    private readonly log: Log,
  ) {
    this.running = this.keepConnected();
  }

  get isConnected(): boolean {
    return this.session !== undefined;
  }

  /** The time on Redis's clock, which the hub and the probes share however wrong their own clocks are. */
  now(): number {
    return performance.now() + this.redisAheadMs;
  }

  /** While Redis is unreachable, the job is dropped. */
  send(queue: string, data: object): void {
    const { session } = this;
    session?.queue(queue).add('batch', data).catch(session.fail);
  }

  /** Removes the jobs that nobody has taken, or that a killed probe had. */
  clear(queue: string, olderThanMs: number): void {
    const { session } = this;
    for (const state of ['wait', 'active'] as const)
      session?.queue(queue).clean(olderThanMs, 0, state).catch(session.fail);
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.running;
  }

  private async keepConnected(): Promise<void> {
    const { signal } = this.closing;
    const server = parseRedisAddress(this.settings.redis_url);
    while (!signal.aborted) {
      const cause = redact(explainRedis(await this.runSession()).message, [server.password]).replace(
        /\.?$/,
        '.',
      );
      if (signal.aborted) return;
      const lastError = `Cannot use Redis at ${formatAddress(server)}: ${cause}`;
      if (lastError !== this.lastError) this.log.warn({}, `${lastError} Trying again`);
      this.lastError = lastError;
      await pause(RETRY_MS, undefined, { signal }).catch(() => undefined);
    }
  }

  /** Resolves to the error that ended the session. */
  private async runSession(): Promise<unknown> {
    const ending = new AbortController();
    const fail = (error: unknown): void => ending.abort(error);
    const ended = new Promise((resolve) => ending.signal.addEventListener('abort', resolve));
    const onClosing = (): void => fail('It was closed.');
    this.closing.signal.addEventListener('abort', onClosing);
    const cleanups: (() => unknown)[] = [];
    const addCleanup = (cleanup: () => unknown): void => {
      if (!ending.signal.aborted) return void cleanups.push(cleanup);
      cleanup();
      ending.signal.throwIfAborted();
    };
    this.exchangeJobs(addCleanup, fail, ending.signal).catch(fail);
    await ended;
    this.session = undefined;
    this.closing.signal.removeEventListener('abort', onClosing);
    for (const cleanup of cleanups.reverse()) cleanup();
    return ending.signal.reason;
  }

  private async exchangeJobs(
    addCleanup: (cleanup: () => unknown) => void,
    fail: RedisSession['fail'],
    signal: AbortSignal,
  ): Promise<void> {
    const bullmq = loadPackage('bullmq');
    const ioredis = await import('ioredis');
    const connection = new ioredis.Redis(redisOptions(this.settings));
    connection.on('error', fail).on('close', () => fail(new Failure('The connection was closed.')));
    addCleanup(() => connection.disconnect());
    const withTimeout = async (work: Promise<unknown>): Promise<void> => {
      const timer = setTimeout(() => fail(new Failure('It does not answer.')), COMMAND_TIMEOUT_MS);
      await work.finally(() => clearTimeout(timer));
      signal.throwIfAborted();
    };
    await withTimeout(connection.connect().then(() => this.readClock(connection)));

    const worker = new bullmq.Worker(this.listener.queue, async ({ data }) => this.listener.onJob(data), {
      connection,
      prefix: PREFIX,
      concurrency: 2,
      // The job of a worker that died is too old to run again.
      maxStalledCount: 0,
      runRetryDelay: RETRY_MS,
    }).on('error', fail);
    addCleanup(() => worker.close(true).catch(() => undefined));
    await withTimeout(worker.waitUntilReady());

    const queues = new Map<string, Queue>();
    addCleanup(() => queues.forEach((queue) => void queue.close().catch(() => undefined)));
    const queue = (name: string): Queue => {
      const known =
        queues.get(name) ?? new bullmq.Queue(name, { connection, ...QUEUE_OPTIONS }).on('error', fail);
      queues.set(name, known);
      return known;
    };
    this.session = { queue, fail };
    this.lastError = undefined;
    this.log.info({}, 'Connected to Redis');
    this.listener.onConnect?.();
    for (;;) {
      await pause(ASK_TIME_EVERY_MS, undefined, { signal });
      await withTimeout(this.readClock(connection));
    }
  }

  private async readClock(connection: Redis): Promise<void> {
    const askedAt = performance.now();
    const [seconds, microseconds] = await connection.time();
    this.redisAheadMs =
      Number(seconds) * SECOND_MS + Number(microseconds) / 1000 - (askedAt + performance.now()) / 2;
  }
}

// Laravel's queues in Redis: a list of due jobs, and sorted sets of the delayed and the reserved.
import { createHash } from 'node:crypto';
import type { Redis } from 'ioredis';
import { LRUCache } from 'lru-cache';
import { SECOND_MS } from '@/lib/core/duration';
import { listOf } from '@/lib/core/text';
import { formatAddress } from '@/lib/schema/address';
import { isMapping } from '@/lib/schema/section';
import { loadRedis, parseRedisAddress, withRedis } from '../net/redis-session';
import { isEmpty, type Jobs, type Queue, type Reader, type Source } from './reader';

/** A search reads no more than these many keys of a large Redis. */
const SCAN = { rounds: 10, keysEach: 2000 };
const MOST_QUEUES = 50;
const QUEUE_KEY = /^(.*?)queues:(.+?)(?::(?:delayed|reserved|notify))?$/s;

/** When we first saw the job at the head of each list, for payloads that do not say how old they are. */
const heads = new LRUCache<string, { digest: string; since: number }>({ max: 10_000 });

/** The names of the queues that a search finds, by their prefix. */
async function findQueues(client: Redis): Promise<Map<string, Set<string>>> {
  const found = new Map<string, Set<string>>();
  let cursor = '0';
  for (let round = 0; round === 0 || (round < SCAN.rounds && cursor !== '0'); round++) {
    // An account that may not search can still read the queues that are named.
    const [next, keys] = await client
      .scan(cursor, 'MATCH', '*queues:*', 'COUNT', SCAN.keysEach)
      .catch((): [string, string[]] => ['0', []]);
    for (const [, prefix = '', name = ''] of keys.map((key) => QUEUE_KEY.exec(key) ?? []))
      if (name) found.set(prefix, (found.get(prefix) ?? new Set<string>()).add(name));
    cursor = next;
  }
  return found;
}

/** Undefined for a retried job, whose payload has only the time of its first try. */
function dueSinceIn(payload: string): number | undefined {
  try {
    const job: unknown = JSON.parse(payload);
    if (!isMapping(job) || typeof job.createdAt !== 'number' || job.attempts) return undefined;
    return job.createdAt + (Number(job.delay) || 0);
  } catch {
    return undefined;
  }
}

async function headDueSince(client: Redis, key: string, { dsn }: Source, now: number): Promise<number> {
  const payload = await client.lindex(key, 0);
  if (payload === null) return now;
  const digest = createHash('sha256').update(payload).digest('hex');
  const seen = heads.get(`${dsn} ${key}`);
  if (seen?.digest !== digest) heads.set(`${dsn} ${key}`, { digest, since: now });
  return dueSinceIn(payload) ?? (seen?.digest === digest ? seen.since : now);
}

async function readSet(
  client: Redis,
  key: string,
  now: number,
): Promise<Record<'ahead' | 'overdue' | 'since', number>> {
  const [all, overdue] = await Promise.all([client.zcard(key), client.zcount(key, '-inf', now)]);
  const [, first] = overdue > 0 ? await client.zrange(key, 0, '0', 'WITHSCORES') : [];
  return { ahead: Math.max(0, all - overdue), overdue, since: Math.min(now, Number(first ?? now)) };
}

/** Only a worker moves overdue jobs out of the sets, so those count as waiting too. */
async function readQueue(client: Redis, key: string, source: Source, now: number): Promise<Jobs> {
  const [listed, delayed, reserved, listedSince] = await Promise.all([
    client.llen(key),
    readSet(client, `${key}:delayed`, now),
    readSet(client, `${key}:reserved`, now),
    source.max_wait_ms ? headDueSince(client, key, source, now) : now,
  ]);
  return {
    due: listed + delayed.overdue + reserved.overdue,
    delayed: delayed.ahead,
    reserved: reserved.ahead,
    longestWaitMs: (now - Math.min(listedSince, delayed.since, reserved.since)) * SECOND_MS,
    // Redis has only when a reservation expires, so this is the least that it has been held.
    longestHeldMs: (now - reserved.since) * SECOND_MS,
  };
}

/** An empty queue has no keys, and so looks just like a wrong name or prefix. */
function hintAt(found: Map<string, Set<string>>, prefix: string, read: string[]): string {
  const quoted = (names: string[]): string => listOf(names.slice(0, 3).map((name) => `"${name}"`));
  const queues = [...(found.get(prefix) ?? [])].filter((name) => !read.includes(name));
  if (queues.length > 0) return `, but there are jobs in ${quoted(queues)}`;
  const prefixes = [...found.keys()].filter((other) => other !== prefix);
  return prefixes.length > 0
    ? `. There are queues under the prefix ${quoted(prefixes)}: check the prefix key`
    : '';
}

async function readQueues(client: Redis, source: Source): Promise<Queue> {
  const { prefix, queue } = source;
  // Its clock, unless the account may only read keys.
  const [time] = await client.time().catch(() => [Math.floor(Date.now() / SECOND_MS)]);
  const now = Number(time);
  const found = queue?.length ? undefined : await findQueues(client);
  const names = queue?.length ? queue : [...(found?.get(prefix) ?? ['default'])].sort().slice(0, MOST_QUEUES);
  const keys = names.map((name) => `${prefix}queues:${name}`);
  const each = await Promise.all(keys.map((key) => readQueue(client, key, source, now)));
  const sum = (field: keyof Jobs): number => each.reduce((total, jobs) => total + jobs[field], 0);
  const most = (field: keyof Jobs): number => Math.max(0, ...each.map((jobs) => jobs[field]));
  const jobs = {
    due: sum('due'),
    delayed: sum('delayed'),
    reserved: sum('reserved'),
    longestWaitMs: most('longestWaitMs'),
    longestHeldMs: most('longestHeldMs'),
  };

  const hint = isEmpty(jobs) ? hintAt(found ?? (await findQueues(client)), prefix, names) : '';
  return { jobs, failed: null, remark: `read from ${listOf(keys)}${hint}` };
}

export const redisReader: Reader = {
  load: loadRedis,
  parse: (dsn) => (parseRedisAddress(dsn), dsn),
  address({ dsn, prefix }) {
    const server = parseRedisAddress(dsn);
    return `${formatAddress(server)}/${server.db} ${prefix}`.trim();
  },
  validate({ dsn, tls, failed_window_ms }, report) {
    if (tls === false && parseRedisAddress(dsn).tls) report('tls', 'cannot be off for a rediss:// address.');
    if (failed_window_ms)
      report(
        'failed_window_ms',
        'has no effect on Redis: failed jobs are in SQL. Add a target for that database.',
      );
  },
  read(source, deadline) {
    const written = parseRedisAddress(source.dsn);
    const server = {
      ...written,
      password: source.password || written.password,
      tls: source.tls || written.tls,
    };
    return withRedis(server, deadline, (client) => readQueues(client, source));
  },
};

// Laravel's queues in Redis: a list of due jobs, and sorted sets of the delayed and the reserved.
import type { Redis } from 'ioredis';
import type { ProbeContext } from '@/checkers/checker';
import { RedisNodes } from '@/checkers/db/redis-cluster';
import { findKeys } from '@/checkers/db/redis-scan';
import { loadRedis, parseRedisAddress, withRedis } from '@/checkers/db/redis-session';
import { seenQueueCursor } from '@/checkers/shared/queue-health';
import { boundedCache } from '@/lib/base/core/cache';
import { SECOND_MS } from '@/lib/base/core/duration';
import { listOf } from '@/lib/base/core/text';
import { formatAddress } from '@/lib/base/fields/address';
import { Failure } from '@/lib/io/net/failure';
import { tooLarge } from '@/lib/io/net/limits';
import { isEmpty, type JobCounts, type Queue, type QueueReader, type QueueSource } from './reader';
import { emptyAt, headAfter, type Head } from './wait';

const MAX_QUEUES = 1000;
const QUEUE_KEY = /^(.*?)queues:(.+?)(?::(?:delayed|reserved|notify))?$/s;

/** The head of each list at the last check, by key. `others` applies to every list that the check did not find. */
interface Seen {
  heads: Map<string, Head>;
  others: Head | undefined;
}

const lastSeen = boundedCache<Seen>(10_000);

interface Found {
  /** The names of the queues, by their prefix. */
  queues: Map<string, Set<string>>;
  /** True if this check scanned every key. */
  isComplete: boolean;
}

async function findQueues(nodes: RedisNodes): Promise<Found> {
  const { keys, isComplete } = await findKeys(nodes, '*queues:*');
  const queues = new Map<string, Set<string>>();
  for (const [, prefix = '', name = ''] of keys.map((key) => QUEUE_KEY.exec(key) ?? []))
    if (name) queues.set(prefix, (queues.get(prefix) ?? new Set<string>()).add(name));
  return { queues, isComplete };
}

/** On a cluster, Laravel puts a queue's name in braces, so that all its keys are on one node. */
function spellingsOf(name: string): string[] {
  const bare = name.replace(/^\{(.+)\}$/s, '$1');
  return [...new Set([name, bare, `{${bare}}`])];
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
async function readQueue(
  nodes: RedisNodes,
  key: string,
  listedSince: number,
  now: number,
): Promise<JobCounts> {
  const [listed, delayed, reserved] = await Promise.all([
    nodes.run((client) => client.llen(key)),
    nodes.run((client) => readSet(client, `${key}:delayed`, now)),
    nodes.run((client) => readSet(client, `${key}:reserved`, now)),
  ]);
  return {
    due: listed + delayed.overdue + reserved.overdue,
    delayed: delayed.ahead,
    reserved: reserved.ahead,
    longestWaitMs: (now - Math.min(listedSince, delayed.since, reserved.since)) * SECOND_MS,
    // Redis stores only when a reservation expires, so this is a lower bound on how long the job was reserved.
    longestHeldMs: (now - reserved.since) * SECOND_MS,
  };
}

/** `isAll` is true if `keys` names every list that exists. */
async function readHeads(
  nodes: RedisNodes,
  { dsn, prefix, queue }: QueueSource,
  { keys, isAll }: { keys: string[]; isAll: boolean },
  now: number,
): Promise<Seen['heads']> {
  const id = JSON.stringify([dsn, prefix, queue]);
  const before = lastSeen.get(id);
  const read = async (key: string): Promise<[string, Head]> => [
    key,
    headAfter(
      before?.heads.get(key) ?? before?.others,
      await nodes.run((client) => client.lindex(key, 0)),
      now,
    ),
  ];
  const heads = new Map(await Promise.all(keys.map(read)));
  lastSeen.set(id, { heads, others: isAll ? emptyAt(now) : undefined });
  return heads;
}

/**
 * The keys of the named queues. Another spelling of a name is included only if it exists, since an ACL may forbid it.
 */
async function keysOf(nodes: RedisNodes, prefix: string, names: string[]): Promise<string[]> {
  const keyOf = (name: string): string => `${prefix}queues:${name}`;
  const hasKeys = async (name: string): Promise<boolean> => {
    const counts = ['', ':delayed', ':reserved'].map((suffix) =>
      nodes.run((client) => client.exists(keyOf(name) + suffix)).catch(() => 0),
    );
    return (await Promise.all(counts)).some(Boolean);
  };
  const others = names.flatMap(spellingsOf).filter((name) => !names.includes(name));
  const used = await Promise.all(others.map(async (name) => ((await hasKeys(name)) ? name : [])));
  return [...new Set([...names, ...used.flat()])].map(keyOf);
}

function addressOf({ dsn, prefix }: QueueSource): string {
  const server = parseRedisAddress(dsn);
  return `${formatAddress(server)}/${server.db} ${prefix}`.trim();
}

function quoted(names: string[]): string {
  return listOf(names.slice(0, 3).map((name) => `"${name}"`));
}

function assertNoQueueUnderOtherPrefix({ queues }: Found, { prefix, queue = [] }: QueueSource): void {
  const wanted = queue.flatMap(spellingsOf);
  const prefixes = [...queues]
    .filter(([, names]) => wanted.length === 0 || wanted.some((name) => names.has(name)))
    .map(([other]) => other);
  if (prefixes.length > 0)
    throw new Failure(
      `We have never seen a job under the prefix "${prefix}". There are queues under the prefix ${quoted(prefixes)}: check the prefix key.`,
      { status: 'unknown' },
    );
}

/** A mistyped queue name looks like an empty queue, so name the other queues that have jobs. */
function otherQueuesHint({ queues: found }: Found, prefix: string, read: string[]): string {
  const queues = [...(found.get(prefix) ?? [])].filter((name) => !read.includes(name));
  return queues.length > 0 ? `, but there are jobs in ${quoted(queues)}` : '';
}

async function readQueues(nodes: RedisNodes, source: QueueSource, context: ProbeContext): Promise<Queue> {
  const { prefix, queue } = source;
  // Use the server's clock, or ours if the account may not run TIME.
  const [time] = await nodes.first.time().catch(() => [Math.floor(Date.now() / SECOND_MS)]);
  const now = Number(time);
  const found = queue?.length ? undefined : await findQueues(nodes);
  const names = queue?.length ? queue : [...(found?.queues.get(prefix) ?? ['default'])].sort();
  if (names.length > MAX_QUEUES)
    throw tooLarge(`There are over ${MAX_QUEUES} queues, which is more than we read. Name some under queue.`);
  const keys = found?.isComplete
    ? names.map((name) => `${prefix}queues:${name}`)
    : await keysOf(nodes, prefix, names);
  const isAll = !found || found.isComplete;
  const heads = await readHeads(nodes, source, { keys, isAll }, now);
  const each = await Promise.all(
    keys.map((key) => readQueue(nodes, key, heads.get(key)?.waitingSince ?? now, now)),
  );
  const sum = (field: keyof JobCounts): number => each.reduce((total, jobs) => total + jobs[field], 0);
  const most = (field: keyof JobCounts): number => Math.max(0, ...each.map((jobs) => jobs[field]));
  const jobs = {
    due: sum('due'),
    delayed: sum('delayed'),
    reserved: sum('reserved'),
    longestWaitMs: most('longestWaitMs'),
    longestHeldMs: most('longestHeldMs'),
  };

  const others = isEmpty(jobs) ? (found ?? (await findQueues(nodes))) : undefined;
  const cursor = seenQueueCursor(addressOf(source), others?.queues.has(prefix) ?? true, context);
  if (others && !cursor) assertNoQueueUnderOtherPrefix(others, source);
  return {
    jobs,
    failed: null,
    cursor,
    remark: `read from ${listOf(keys)}${others ? otherQueuesHint(others, prefix, names) : ''}`,
  };
}

export const redisReader: QueueReader = {
  load: loadRedis,
  parse: (dsn) => (parseRedisAddress(dsn), dsn),
  address: addressOf,
  validate({ dsn, tls, failed_window_ms }, report) {
    if (tls === false && parseRedisAddress(dsn).tls) report('tls', 'cannot be off for a rediss:// address.');
    if (failed_window_ms)
      report(
        'failed_window_ms',
        'has no effect on Redis: failed jobs are in SQL. Add a target for that database.',
      );
  },
  read(source, deadline, context) {
    const written = parseRedisAddress(source.dsn);
    const server = {
      ...written,
      password: source.password || written.password,
      tls: source.tls || written.tls,
    };
    return withRedis(server, deadline, (client) =>
      readQueues(new RedisNodes(client, server, deadline), source, context),
    );
  },
};

// Reads a queue that BullMQ keeps in Redis, or one that is a plain list. No command here writes.
import { createHash } from 'node:crypto';
import type { Redis } from 'ioredis';
import { SECOND_MS } from '@/lib/base/core/duration';
import { parseJson } from '@/lib/base/core/text';
import { isMapping } from '@/lib/base/fields/section';
import type { RedisNodes } from './redis-cluster';
import { findKeys } from './redis-scan';
import { isReplyError } from './redis-session';

/** BullMQ scores a delayed job by its due time times this, plus a counter. */
const DELAYED_SCALE = 0x1000;
/** How many jobs are read from each end of the prioritised set to find the longest wait. */
const PRIORITISED_SAMPLE = 10;
/** How many of a queue's latest events are searched for the moment when a delayed job became due. */
const RECENT_EVENTS = 500;
const MAX_SIMILAR_KEYS = 20;
/** Celery keeps a list for each priority, named queue + separator + priority. The first separator is the default. */
const CELERY_SEPARATORS = ['\x06\x16', ':'];
const CELERY_PRIORITIES = [1, 2, 3, 4, 5, 6, 7, 8, 9];

/** `dueAt` is undefined if the job does not record when it became due. */
export interface WaitingJob {
  id: string;
  dueAt: number | undefined;
}

export interface QueueCounts {
  waiting: number;
  /** The jobs that may have waited longest. */
  oldest: WaitingJob[];
  failed?: number;
  active?: number;
  delayed?: number;
  isPaused?: boolean;
}

/** When each job last entered the waiting state, by job id. */
async function readArrivals(client: Redis, key: string): Promise<Map<string, number>> {
  const events = await client
    .xrevrange(`${key}:events`, '+', '-', 'COUNT', RECENT_EVENTS)
    .catch(onReplyError([]));
  const arrivals = new Map<string, number>();
  for (const [eventId, fields] of events.reverse()) {
    const valueOf = (name: string): string => fields[fields.indexOf(name) + 1] ?? '';
    if (valueOf('event') === 'waiting') arrivals.set(valueOf('jobId'), parseInt(eventId));
  }
  return arrivals;
}

/** Ignores an error reply about an optional key: the account may not read the key, or it may have another type. */
function onReplyError<Value>(fallback: Value): (error: unknown) => Value {
  return (error) => {
    if (isReplyError(error)) return fallback;
    throw error;
  };
}

async function bullmqJob(
  client: Redis,
  key: string,
  id: string,
  arrivals: () => Promise<Map<string, number>>,
): Promise<WaitingJob> {
  const [timestamp, options, processedOn, attempts] = await client.hmget(
    `${key}:${id}`,
    'timestamp',
    'opts',
    'processedOn',
    'ats',
  );
  const settings = parseJson(options ?? '');
  // For a job that has run before, or has waited for its children, the creation time is not the due time.
  const isFresh = !processedOn && !Number(attempts) && (await client.exists(`${key}:${id}:processed`)) === 0;
  const job = { id: `${id} ${processedOn} ${attempts}`, dueAt: undefined };
  if (!timestamp || !isFresh) return job;
  // A delay can be changed later, and the job's settings then still have the first one.
  const wasDelayed = isMapping(settings) && Number(settings.delay) > 0;
  return { ...job, dueAt: wasDelayed ? (await arrivals()).get(id) : Number(timestamp) };
}

/** `key` is the prefix and the name. Undefined if there is no such queue. */
export async function readBullmq(
  client: Redis,
  key: string,
  now: number,
  failedSince: number,
): Promise<QueueCounts | undefined> {
  const [meta, wait, paused, prioritised, active, delayed, overdue, failed] = await Promise.all([
    client.hgetall(`${key}:meta`),
    client.llen(`${key}:wait`),
    client.llen(`${key}:paused`),
    client.zcard(`${key}:prioritized`),
    client.llen(`${key}:active`),
    client.zcard(`${key}:delayed`),
    // Only a worker moves a due job out of the delayed set, so overdue jobs stay there if no worker runs.
    client.zcount(`${key}:delayed`, '-inf', now * DELAYED_SCALE),
    client.zcount(`${key}:failed`, failedSince, '+inf'),
  ]);
  if (Object.keys(meta).length === 0 && (await client.exists(`${key}:id`)) === 0) return undefined;
  const ids = await Promise.all([
    client.lrange(`${key}:wait`, -1, -1),
    client.lrange(`${key}:paused`, -1, -1),
    client.zrange(`${key}:prioritized`, '0', `${PRIORITISED_SAMPLE - 1}`),
    client.zrange(`${key}:prioritized`, `${-PRIORITISED_SAMPLE}`, '-1'),
  ]);
  let arrivals: Promise<Map<string, number>> | undefined;
  const readOnce = (): Promise<Map<string, number>> => (arrivals ??= readArrivals(client, key));
  const oldest = await Promise.all(
    [...new Set(ids.flat())].map((id) => bullmqJob(client, key, id, readOnce)),
  );
  const [id, score] = overdue > 0 ? await client.zrange(`${key}:delayed`, '0', '0', 'WITHSCORES') : [];
  if (id) oldest.push({ id, dueAt: Number(score) / DELAYED_SCALE });
  return {
    waiting: wait + paused + prioritised + overdue,
    oldest,
    failed,
    active,
    delayed: delayed - overdue,
    isPaused: Boolean(meta.paused),
  };
}

/** Sidekiq dates a job in seconds, and from version 8 in milliseconds. */
function enqueuedAt(payload: string): number | undefined {
  const job = parseJson(payload);
  if (!isMapping(job) || typeof job.enqueued_at !== 'number') return undefined;
  return job.enqueued_at > 1e11 ? job.enqueued_at : job.enqueued_at * SECOND_MS;
}

/** Some libraries take from the left and some from the right, so both ends are looked at. */
async function readOneList(client: Redis, key: string): Promise<{ waiting: number; ends: string[] }> {
  const waiting = await client.llen(key);
  const ends = waiting > 0 ? await Promise.all([client.lindex(key, 0), client.lindex(key, -1)]) : [];
  return { waiting, ends: ends.flatMap((payload) => payload ?? []) };
}

/** Reads the list at `key`, together with Celery's priority lists for the same queue. */
export async function readList(nodes: RedisNodes, key: string): Promise<QueueCounts> {
  const read = (name: string): ReturnType<typeof readOneList> =>
    nodes.run((client) => readOneList(client, name));
  const own = await read(key);
  const priorities = await Promise.all(
    CELERY_SEPARATORS.flatMap((separator) =>
      CELERY_PRIORITIES.map(async (priority) => {
        const list = await read(key + separator + priority).catch(onReplyError(undefined));
        // Any program may have a list called NAME:1.
        const isCelerys = separator !== ':' || list?.ends[0]?.includes('"delivery_tag"');
        return list && isCelerys ? [list] : [];
      }),
    ),
  );
  const lists = [own, ...priorities.flat()];
  return {
    waiting: lists.reduce((sum, { waiting }) => sum + waiting, 0),
    oldest: lists
      .flatMap(({ ends }) => ends)
      .map((payload) => ({
        id: createHash('sha256').update(payload).digest('base64'),
        dueAt: enqueuedAt(payload),
      })),
  };
}

/** The key of a list that has the name `queue` under some prefix, if there is one. */
export async function findListNamed(nodes: RedisNodes, queue: string): Promise<string | undefined> {
  const { keys } = await findKeys(nodes, `*${queue.replace(/[*?[\]\\]/g, '\\$&')}*`);
  const hasName = (key: string): boolean => {
    const [name = ''] = key.split(CELERY_SEPARATORS[0] ?? '');
    return name.endsWith(queue) && !/[a-z\d]$/i.test(name.slice(0, -queue.length));
  };
  for (const key of keys.filter(hasName).slice(0, MAX_SIMILAR_KEYS))
    if ((await nodes.run((client) => client.llen(key)).catch(onReplyError(0))) > 0) return key;
  return undefined;
}

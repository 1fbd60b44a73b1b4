// Reads a queue that BullMQ keeps in Redis, or one that is a plain list. No command here writes.
import { createHash } from 'node:crypto';
import type { Redis } from 'ioredis';
import { isMapping } from '@/lib/config/fields/section';
import { SECOND_MS } from '@/lib/core/duration';
import { parseJson } from '@/lib/core/text';

/** BullMQ scores a delayed job by its due time times this, plus a counter. */
const DELAYED_SCALE = 0x1000;
/** Of the jobs that have a priority, those whose wait is looked at: this many from each end. */
const PRIORITISED_SAMPLE = 10;

/** A job that is waiting. `dueAt` is undefined where the job does not say since when. */
export interface WaitingJob {
  id: string;
  dueAt: number | undefined;
}

export interface QueueCounts {
  waiting: number;
  /** Those that may have waited longest. */
  oldest: WaitingJob[];
  failed?: number;
  active?: number;
  delayed?: number;
  isPaused?: boolean;
}

async function bullmqJob(client: Redis, key: string, id: string): Promise<WaitingJob> {
  const [timestamp, options, processedOn, attempts] = await client.hmget(
    `${key}:${id}`,
    'timestamp',
    'opts',
    'processedOn',
    'ats',
  );
  const settings = parseJson(options ?? '');
  // One that has run before, or has waited for its children, was not due when it was made.
  const isFresh = !processedOn && !Number(attempts) && (await client.exists(`${key}:${id}:processed`)) === 0;
  const delayMs = isMapping(settings) ? Number(settings.delay) || 0 : 0;
  return {
    id: `${id} ${processedOn} ${attempts}`,
    dueAt: timestamp && isFresh ? Number(timestamp) + delayMs : undefined,
  };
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
    // It is a worker that moves a delayed job on, so with none running they stay here.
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
  const oldest = await Promise.all([...new Set(ids.flat())].map((id) => bullmqJob(client, key, id)));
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
export async function readList(client: Redis, key: string): Promise<QueueCounts> {
  const [waiting, ...ends] = await Promise.all([
    client.llen(key),
    client.lindex(key, 0),
    client.lindex(key, -1),
  ]);
  const oldest = ends.flatMap((payload) =>
    payload === null
      ? []
      : { id: createHash('sha256').update(payload).digest('base64'), dueAt: enqueuedAt(payload) },
  );
  return { waiting, oldest };
}

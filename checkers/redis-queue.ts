import type { z } from 'zod';
import { boundedCache } from '@/lib/base/core/cache';
import { describeDuration, SECOND_MS, writeDuration } from '@/lib/base/core/duration';
import { plural } from '@/lib/base/core/text';
import type { OptionsOf } from '@/lib/base/fields/section';
import { duration } from '@/lib/base/fields/time';
import { choice, integer, rawText, text } from '@/lib/base/fields/values';
import { Failure } from '@/lib/io/net/failure';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import type { Pass } from './checker';
import { RedisNodes } from './db/redis-cluster';
import { assertRole, expectRoleKey } from './db/redis-health';
import { findListNamed, readBullmq, readList, type QueueCounts, type WaitingJob } from './db/redis-queues';
import { redisKeys, redisServerOf, redisTarget, withRedis } from './db/redis-session';
import { withCertificateWatch } from './shared/certificate-watch';
import { seenQueueCursor, stalledReason } from './shared/queue-health';

const DEFAULT_FAIL_THRESHOLD = 10;

const keys = (baseDir: BaseDir) =>
  ({
    ...redisKeys(baseDir),
    expect_role: expectRoleKey(),
    queue: text(),
    kind: choice(['bullmq', 'list']).default('bullmq'),
    prefix: rawText().optional(),
    max_waiting: integer(0, 1_000_000_000).optional(),
    max_wait_ms: duration({ minMs: SECOND_MS }).optional(),
    fail_threshold: integer(0, 1_000_000_000).optional(),
    failed_window_ms: duration({ minMs: SECOND_MS }).optional(),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof keys>;

/** For each queue, when we first saw each waiting job. Used for jobs that do not record their due time. */
const firstSeen = boundedCache<Map<string, number>>(10_000);

function keyOf({ kind, prefix, queue }: Options): string {
  return kind === 'list' ? `${prefix ?? ''}${queue}` : `${prefix?.replace(/:$/, '') || 'bull'}:${queue}`;
}

function longestWaitMs(queueId: string, jobs: WaitingJob[], now: number): number {
  const before = firstSeen.get(queueId);
  const since = new Map(jobs.map(({ id, dueAt }) => [id, dueAt ?? before?.get(id) ?? now]));
  firstSeen.set(queueId, since);
  return now - Math.min(now, ...since.values());
}

function evaluate(
  options: Options,
  { waiting, active, delayed, failed, isPaused }: QueueCounts,
  waitedMs: number,
  cursor: string | undefined,
): Pass {
  const {
    max_waiting = Infinity,
    max_wait_ms = Infinity,
    fail_threshold = DEFAULT_FAIL_THRESHOLD,
    failed_window_ms,
  } = options;
  const window = failed_window_ms ? ` in the last ${writeDuration(failed_window_ms)}` : '';
  const others =
    failed === undefined ? '' : `, ${active} active, ${delayed} delayed, ${failed} failed${window}`;
  const findings = {
    detail: `${waiting} waiting in ${keyOf(options)}${others}${isPaused ? '; it is paused' : ''}`,
    measure: { value: waiting, unit: 'jobs due' },
    ...(cursor && { cursor }),
  };
  const cause = isPaused ? 'the queue is paused' : 'the workers are stopped or behind';
  const reasons = [
    failed !== undefined &&
      failed > fail_threshold &&
      `${plural(failed, 'job has', 'jobs have')} failed${window}, above fail_threshold (${fail_threshold}).`,
    waiting > max_waiting &&
      `${plural(waiting, 'job is', 'jobs are')} waiting, above max_waiting (${max_waiting}).`,
    waitedMs > max_wait_ms && `A due job has waited ${describeDuration(waitedMs)}: ${cause}.`,
  ].filter(Boolean);
  if (reasons.length > 0) throw new Failure(reasons.join(' '), findings);
  return { ...findings, degraded: stalledReason(waitedMs, options.max_wait_ms, cause) };
}

export const redisQueue = withCertificateWatch<Options>({
  ...redisTarget,
  keys,
  keepsCursor: true,
  findsValue: () => true,
  address: (options) => `${redisTarget.address(options)} ${keyOf(options)}`,

  validate(options, report) {
    redisTarget.validate(options, report);
    for (const key of ['fail_threshold', 'failed_window_ms'] as const)
      if (options.kind === 'list' && options[key] !== undefined)
        report(key, 'has no effect, since a list does not hold failed jobs.');
  },

  probe(options, deadline, context) {
    const server = redisServerOf(options);
    const key = keyOf(options);
    return withRedis(server, deadline, async (first) => {
      await assertRole(first, options.expect_role);
      const now = Date.now();
      const nodes = new RedisNodes(first, server, deadline);
      const failedSince = now - (options.failed_window_ms ?? now);
      const counts = await (options.kind === 'list'
        ? readList(nodes, key)
        : nodes.run((client) => readBullmq(client, key, now, failedSince)));
      if (!counts)
        throw new Failure(`Redis has no BullMQ queue at ${key}. Check queue, prefix and db.`, {
          status: 'unknown',
        });
      const queueId = `${server.host} ${server.port} ${server.db} ${key}`;
      const cursor = seenQueueCursor(queueId, options.kind === 'bullmq' || counts.waiting > 0, context);
      const similarKey = cursor ? undefined : await findListNamed(nodes, options.queue);
      // A job may have come to our own list meanwhile.
      if (similarKey !== undefined && !similarKey.startsWith(key))
        throw new Failure(
          `We have never seen a job in ${key}, but there are some in ${similarKey}. Check prefix.`,
          { status: 'unknown' },
        );
      return evaluate(options, counts, longestWaitMs(queueId, counts.oldest, now), cursor);
    });
  },
});

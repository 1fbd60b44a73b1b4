import type { z } from 'zod';
import { describeDuration, SECOND_MS, writeDuration } from '@/lib/core/duration';
import { plural } from '@/lib/core/text';
import { integer, list, rawText, text } from '@/lib/schema/fields';
import { duration } from '@/lib/schema/time';
import type { Checker, OptionsOf } from './checker';
import { Failure } from './net/failure';
import { postgresKeys, postgresTarget, withPostgres, type Ask } from './net/postgres-session';

const keys = (baseDir: string) =>
  ({
    ...postgresKeys(baseDir),
    fail_threshold: integer(0, 1_000_000_000).default(10),
    failed_window_ms: duration({ minMs: SECOND_MS }).optional(),
    stale_reserved_ms: duration({ minMs: SECOND_MS }).optional(),
    max_wait_ms: duration({ minMs: SECOND_MS }).optional(),
    queue: list(text(), (names) => names.split(',')).optional(),
    prefix: rawText()
      .regex(
        /^(\w+\.)?\w*$/,
        'must be the letters before the table names, such as app_, or a schema such as app.',
      )
      .default(''),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof keys>;

/** What a reader found. Either half is null when its table does not exist. */
interface Queue {
  failed: number | null;
  jobs: {
    due: number;
    delayed: number;
    reserved: number;
    longestWaitMs: number;
    longestHeldMs: number;
  } | null;
}

async function readPostgres(options: Options, ask: Ask): Promise<Queue> {
  // The prefix is only letters, digits and one dot, so quoting is all that it needs.
  const table = (name: string): string => `"${options.prefix.replace('.', '"."')}${name}"`;
  const numbers = async (sql: string, values: unknown[]): Promise<number[]> =>
    (await ask(sql, values))[0]?.map(Number) ?? [];
  const inQueue = '($1::text[] IS NULL OR queue = ANY($1))';
  const queue: Queue = { failed: null, jobs: null };

  const [found = []] = await ask('SELECT to_regclass($1), to_regclass($2)', [
    table('jobs'),
    table('failed_jobs'),
  ]);
  if (found[0]) {
    // The database's clock, which is nearer than ours to the one that wrote these times.
    const [due = 0, delayed = 0, reserved = 0, waited = 0, held = 0] = await numbers(
      `SELECT count(*) FILTER (WHERE reserved_at IS NULL AND available_at <= now),
              count(*) FILTER (WHERE reserved_at IS NULL AND available_at > now),
              count(reserved_at),
              max(now - available_at) FILTER (WHERE reserved_at IS NULL AND available_at <= now),
              max(now - reserved_at)
       FROM ${table('jobs')}, (SELECT floor(extract(epoch FROM now()))::bigint AS now) AS clock
       WHERE ${inQueue}`,
      [options.queue],
    );
    queue.jobs = {
      due,
      delayed,
      reserved,
      longestWaitMs: waited * SECOND_MS,
      longestHeldMs: held * SECOND_MS,
    };
  }
  if (found[1]) {
    const [failed = 0] = await numbers(
      `SELECT count(*) FROM ${table('failed_jobs')} WHERE ${inQueue}
       AND ($2::float8 IS NULL OR failed_at >= (now() AT TIME ZONE 'UTC') - $2 * interval '1 millisecond')`,
      [options.queue, options.failed_window_ms],
    );
    queue.failed = failed;
  }
  return queue;
}

function judge(options: Options, { failed, jobs }: Queue): string {
  const { prefix, fail_threshold, failed_window_ms, stale_reserved_ms, max_wait_ms } = options;
  if (failed === null && !jobs) {
    throw new Failure(
      `The database has neither ${prefix}jobs nor ${prefix}failed_jobs. Check the dsn and prefix.`,
    );
  }
  const window = failed_window_ms ? ` in the last ${writeDuration(failed_window_ms)}` : '';
  const detail = [
    jobs ? `${jobs.due} due, ${jobs.delayed} delayed, ${jobs.reserved} reserved` : `no ${prefix}jobs table`,
    failed === null ? `no ${prefix}failed_jobs table` : `${failed} failed${window}`,
  ].join(', ');

  const reasons: string[] = [];
  if (failed !== null && failed > fail_threshold) {
    reasons.push(
      `${plural(failed, 'job has', 'jobs have')} failed${window}, above fail_threshold (${fail_threshold}).`,
    );
  }
  if (jobs && stale_reserved_ms && jobs.longestHeldMs > stale_reserved_ms) {
    reasons.push(
      `A job has been reserved for ${describeDuration(jobs.longestHeldMs)}: its worker may be stuck.`,
    );
  }
  if (jobs && max_wait_ms && jobs.longestWaitMs > max_wait_ms) {
    reasons.push(
      `A due job has waited ${describeDuration(jobs.longestWaitMs)}: the workers are stopped or behind.`,
    );
  }
  if (reasons.length > 0) throw new Failure(reasons.join(' '), { detail });
  return detail;
}

export const laravelJobs: Checker<Options> = {
  ...postgresTarget,
  keys,
  async probe(options, deadline) {
    return judge(options, await withPostgres(options, deadline, (ask) => readPostgres(options, ask)));
  },
};

import type { z } from 'zod';
import { describeDuration, SECOND_MS, writeDuration } from '@/lib/base/core/duration';
import { plural } from '@/lib/base/core/text';
import type { OptionsOf } from '@/lib/base/fields/section';
import { duration } from '@/lib/base/fields/time';
import { checkedText, integer, list, MAX_FILE_BYTES, rawText, text } from '@/lib/base/fields/values';
import { Failure } from '@/lib/io/net/failure';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { tlsKey } from '@/lib/io/net/tls/settings';
import type { Pass } from './checker';
import type { Queue, QueueReader } from './laravel/reader';
import { redisReader } from './laravel/redis';
import { mysqlReader, postgresReader, sqliteReader } from './laravel/sql';
import { withCertificateWatch } from './shared/certificate-watch';
import { stalledReason } from './shared/queue-health';

const WAIT_CAUSE = 'the workers are stopped or behind';

const READERS: [scheme: RegExp, reader: QueueReader][] = [
  [/^(mysql|mariadb):/i, mysqlReader],
  [/^sqlite:/i, sqliteReader],
  [/^rediss?:/i, redisReader],
  [/^(postgres|\w+\s*=)/i, postgresReader],
];

function readerOf(dsn: string): QueueReader {
  const [, reader] = READERS.find(([scheme]) => scheme.test(dsn)) ?? [];
  if (!reader) throw new Error('must start with postgres://, mysql://, redis:// or sqlite:.');
  return reader;
}

const keys = (baseDir: BaseDir) => {
  const parse = (dsn: string): string => readerOf(dsn).parse(dsn, baseDir);
  return {
    dsn: checkedText(parse, MAX_FILE_BYTES).transform(parse),
    password: rawText().optional(),
    tls: tlsKey(baseDir),
    fail_threshold: integer(0, 1_000_000_000).default(10),
    failed_window_ms: duration({ minMs: SECOND_MS }).optional(),
    stale_reserved_ms: duration({ minMs: SECOND_MS }).optional(),
    max_wait_ms: duration({ minMs: SECOND_MS }).optional(),
    queue: list(text(), (names) => names.split(',')).optional(),
    prefix: rawText().default(''),
  } satisfies z.ZodRawShape;
};

type Options = OptionsOf<typeof keys>;

function evaluate(options: Options, { failed, jobs, remark, cursor }: Queue): Pass {
  const { fail_threshold, failed_window_ms, stale_reserved_ms, max_wait_ms } = options;
  const window = failed_window_ms ? ` in the last ${writeDuration(failed_window_ms)}` : '';
  const counts = [
    jobs && `${jobs.due} due, ${jobs.delayed} delayed, ${jobs.reserved} reserved`,
    failed !== null && `${failed} failed${window}`,
  ];
  const findings = {
    detail: [...counts, remark].filter(Boolean).join(', '),
    measure: jobs ? { value: jobs.due, unit: 'jobs due' } : { value: failed ?? 0, unit: 'jobs failed' },
    ...(cursor && { cursor }),
  };

  const reasons: string[] = [];
  if (failed !== null && failed > fail_threshold)
    reasons.push(
      `${plural(failed, 'job has', 'jobs have')} failed${window}, above fail_threshold (${fail_threshold}).`,
    );
  if (jobs && stale_reserved_ms && jobs.longestHeldMs > stale_reserved_ms)
    reasons.push(
      `A job has been reserved for ${describeDuration(jobs.longestHeldMs)}: its worker may be stuck.`,
    );
  if (jobs && max_wait_ms && jobs.longestWaitMs > max_wait_ms)
    reasons.push(`A due job has waited ${describeDuration(jobs.longestWaitMs)}: ${WAIT_CAUSE}.`);
  if (reasons.length > 0) throw new Failure(reasons.join(' '), findings);
  return { ...findings, degraded: stalledReason(jobs?.longestWaitMs ?? 0, max_wait_ms, WAIT_CAUSE) };
}

export const laravelJobs = withCertificateWatch<Options>({
  keys,
  keepsCursor: true,
  findsValue: () => true,
  address: (options) => readerOf(options.dsn).address(options),
  secrets: (options) => readerOf(options.dsn).secrets?.(options) ?? [],
  validate: (options, report) => readerOf(options.dsn).validate?.(options, report),
  warn: (options, report) => readerOf(options.dsn).warn?.(options, report),
  withoutPaths: (options) => ({ ...options, ...readerOf(options.dsn).withoutPaths?.(options) }),
  load: async (options) => readerOf(options.dsn).load?.(options),
  probe: async (options, deadline, context) =>
    evaluate(options, await readerOf(options.dsn).read(options, deadline, context)),
});

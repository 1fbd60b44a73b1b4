import type { z } from 'zod';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { section } from '@/lib/base/fields/section';
import { duration, longDuration } from '@/lib/base/fields/time';
import { integer, text } from '@/lib/base/fields/values';

/** A timer cannot wait longer than 24.8 days. A rarer check takes a `schedule`. */
export const interval = duration({ minMs: SECOND_MS, maxMs: 24 * DAY_MS });
export const timeout = duration({ minMs: 1, maxMs: HOUR_MS });
export const runLength = integer(1, 1000);

export const schedulerSection = section({
  interval_ms: interval.default(MINUTE_MS),
  check_timeout_ms: timeout.default(10 * SECOND_MS),
  recheck_ms: interval.default(30 * SECOND_MS),
  down_after_failures: runLength.default(2),
  up_after_successes: runLength.default(1),
  retention_ms: longDuration({ minMs: SECOND_MS }).default(90 * DAY_MS),
  canary: text().normalize().optional(),
});

export type SchedulerConfig = z.output<typeof schedulerSection>;

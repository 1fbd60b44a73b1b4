// The rules for a maintenance window, which the config, the console and the API share.
import { cronRule } from '@/lib/base/core/cron';
import { DAY_MS, describeDuration, SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import { nextOccurrences } from '@/lib/base/core/recurrence';

export const MAX_TITLE_LENGTH = 200;
export const MAX_MESSAGE_LENGTH = 10_000;
export const WINDOW_LENGTH = { minMs: SECOND_MS, maxMs: 31 * DAY_MS };
/** Applies separately to the windows of the config, and to the one-off and the recurring ones of the console and API. */
export const MAX_PLANS = 200;
const STARTS_COMPARED = 10;

export function validatePeriod(from: number, to: number): string | undefined {
  if (to <= from) return 'must be after the start.';
  return to - from > WINDOW_LENGTH.maxMs ? 'must be at most 31 days after the start.' : undefined;
}

export function validateSchedule(schedule: string, durationMs: number): string | undefined {
  let starts: number[];
  try {
    starts = nextOccurrences(schedule, 'UTC', Date.now(), STARTS_COMPARED);
  } catch (error) {
    return `is not a cron expression such as "55 2 * * SUN": ${messageOf(error)}`;
  }
  if (cronRule(schedule).matchesEitherDay)
    return 'names both days of the month and weekdays, and cron would start it on either. For the first Wednesday of a month write "* * 3#1" in those three fields, and for the last "* * 3L".';
  if (starts.length === 0) return 'names a day that never comes.';
  const gapMs = Math.min(...starts.slice(1).map((at, index) => at - (starts[index] ?? 0)));
  if (gapMs >= durationMs) return undefined;
  return `comes again after ${describeDuration(gapMs)}, before its window has ended. It names when each window starts, as in "55 2 * * SUN".`;
}

type Given = Partial<Record<'starts_at' | 'ends_at' | 'schedule' | 'duration', unknown>>;

/** The key that is missing or conflicts with another, and the message for it. */
export function validateWindowKeys({
  starts_at,
  ends_at,
  schedule,
  duration,
}: Given): [keyof Given, string] | undefined {
  const has = (value: unknown): boolean => value !== undefined;
  if (has(schedule)) {
    if (has(starts_at) || has(ends_at))
      return ['schedule', 'replaces the start and the end. Keep one of the two.'];
    return has(duration) ? undefined : ['duration', 'is required with a schedule.'];
  }
  if (!has(starts_at)) return ['starts_at', 'is required, unless there is a schedule.'];
  if (has(ends_at) && has(duration)) return ['duration', 'replaces the end. Keep one of the two.'];
  return has(ends_at) || has(duration) ? undefined : ['ends_at', 'is required, unless there is a duration.'];
}

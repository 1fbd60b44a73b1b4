import { z } from 'zod';
import { parseMoment } from '@/lib/core/calendar';
import type { Period } from '@/lib/core/types';
import { checkedText, flag, list, text, timeZone } from '@/lib/schema/fields';
import { rule, section } from '@/lib/schema/section';
import { duration } from '@/lib/schema/time';
import {
  LONGEST_MESSAGE,
  LONGEST_TITLE,
  MOST_PLANS,
  troubleWithKeys,
  troubleWithPeriod,
  troubleWithSchedule,
  WINDOW_LENGTH,
} from '@/lib/schema/window';

const moment = checkedText((written) => {
  if (parseMoment(written, 'UTC') === null)
    throw new Error('must be a date and a time, such as 2026-01-31 02:00 or 2026-01-31T02:00:00Z.');
});

const window = section({
  title: text(LONGEST_TITLE),
  message: text(LONGEST_MESSAGE).optional(),
  targets: list(text().normalize())
    .refine(({ length }) => length > 0, 'must name a target. For all of them, leave the key out.')
    .optional(),
  starts_at: moment.optional(),
  ends_at: moment.optional(),
  schedule: text(200).optional(),
  duration_ms: duration(WINDOW_LENGTH).optional(),
  timezone: timeZone().optional(),
  notify: flag().default(true),
}).superRefine(
  rule(({ starts_at, ends_at, schedule, duration_ms }, report) => {
    const missing = troubleWithKeys({ starts_at, ends_at, schedule, duration: duration_ms });
    if (missing) return report(...missing);
    const trouble = schedule && troubleWithSchedule(schedule, duration_ms ?? 0);
    if (trouble) report('schedule', trouble);
  }),
);

export const maintenanceSection = z.array(window).max(MOST_PLANS, `must be at most ${MOST_PLANS} windows.`);

export type MaintenanceConfig = z.output<typeof window>;

/** Undefined for one that recurs. `zone` is the page's. */
export function periodOfWindow(
  { starts_at = '', ends_at = '', duration_ms, timezone }: MaintenanceConfig,
  zone: string,
): Period | undefined {
  const from = parseMoment(starts_at, timezone ?? zone);
  if (from === null) return undefined;
  const to = duration_ms === undefined ? parseMoment(ends_at, timezone ?? zone) : from + duration_ms;
  return to === null ? undefined : { from, to };
}

export function troubleWithLength(written: MaintenanceConfig, zone: string): string | undefined {
  const period = periodOfWindow(written, zone);
  return period && troubleWithPeriod(period.from, period.to);
}

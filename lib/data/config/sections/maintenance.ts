import * as z from 'zod';
import { parseMoment } from '@/lib/base/core/calendar';
import type { Period } from '@/lib/base/core/types';
import { rule, section } from '@/lib/base/fields/section';
import { duration } from '@/lib/base/fields/time';
import { checkedText, flag, list, text, timeZone } from '@/lib/base/fields/values';
import {
  MAX_MESSAGE_LENGTH,
  MAX_PLANS,
  MAX_TITLE_LENGTH,
  validatePeriod,
  validateSchedule,
  validateWindowKeys,
  WINDOW_LENGTH,
} from '@/lib/base/fields/window';

const moment = checkedText((written) => {
  if (parseMoment(written, 'UTC') === null)
    throw new Error('must be a date and a time, such as 2026-01-31 02:00 or 2026-01-31T02:00:00Z.');
});

const window = section({
  title: text(MAX_TITLE_LENGTH),
  message: text(MAX_MESSAGE_LENGTH).optional(),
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
    const missing = validateWindowKeys({ starts_at, ends_at, schedule, duration: duration_ms });
    if (missing) return report(...missing);
    const problem = schedule && validateSchedule(schedule, duration_ms ?? 0);
    if (problem) report('schedule', problem);
  }),
);

export const maintenanceSection = z.array(window).max(MAX_PLANS, `must be at most ${MAX_PLANS} windows.`);

export type MaintenanceConfig = z.output<typeof window>;

/** Undefined for a recurring window. `zone` is the page's time zone. */
export function periodOfWindow(
  { starts_at = '', ends_at = '', duration_ms, timezone }: MaintenanceConfig,
  zone: string,
): Period | undefined {
  const from = parseMoment(starts_at, timezone ?? zone);
  if (from === null) return undefined;
  const to = duration_ms === undefined ? parseMoment(ends_at, timezone ?? zone) : from + duration_ms;
  return to === null ? undefined : { from, to };
}

export function validateLength(written: MaintenanceConfig, zone: string): string | undefined {
  const period = periodOfWindow(written, zone);
  return period && validatePeriod(period.from, period.to);
}

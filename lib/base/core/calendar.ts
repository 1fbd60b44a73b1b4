import { Temporal } from 'temporal-polyfill';
import { localTime } from './time-format';
import type { Period } from './types';

export interface CalendarDay extends Period {
  date: string;
}

// Zone arithmetic is slow and every render asks for the same days, so the last answer is kept.
let cached: { zone: string; today: string; days: CalendarDay[] } | undefined;

/** The last `count` local days, oldest first. Today ends at `now`; the others may have 23 or 25 hours. */
export function lastDays(count: number, now: number, zone: string): CalendarDay[] {
  const today = localTime(now, zone).date;
  if (cached?.zone !== zone || cached.today !== today || cached.days.length < count) {
    const days: CalendarDay[] = [];
    let date = Temporal.PlainDate.from(today).subtract({ days: count - 1 });
    let from = date.toZonedDateTime(zone).epochMilliseconds;
    while (days.length < count) {
      const next = date.add({ days: 1 });
      const to = next.toZonedDateTime(zone).epochMilliseconds;
      days.push({ date: date.toString(), from, to });
      date = next;
      from = to;
    }
    cached = { zone, today, days };
  }
  return cached.days.slice(-count).map((day) => (day.date === today ? { ...day, to: now } : day));
}

export interface CalendarMonth extends Period {
  /** `2026-01` */
  month: string;
}

/** The local months from the one that contains `from` up to `now`, oldest first. The last month ends at `now`. */
export function monthsSince(from: number, now: number, zone: string): CalendarMonth[] {
  const months: CalendarMonth[] = [];
  let first = Temporal.PlainDate.from(localTime(Math.min(from, now), zone).date).with({ day: 1 });
  for (let start = first.toZonedDateTime(zone).epochMilliseconds; start <= now;) {
    const month = first.toString().slice(0, 7);
    first = first.add({ months: 1 });
    const end = first.toZonedDateTime(zone).epochMilliseconds;
    months.push({ month, from: start, to: Math.min(end, now) });
    start = end;
  }
  return months;
}

/** Every day of a month such as `2026-01`. A day that has not begun by `now` is an empty period. */
export function daysOfMonth(month: string, now: number, zone: string): CalendarDay[] {
  const first = Temporal.PlainDate.from(`${month}-01`);
  const starts = Array.from({ length: first.daysInMonth + 1 }, (_, days) =>
    Math.min(now, first.add({ days }).toZonedDateTime(zone).epochMilliseconds),
  );
  return starts.slice(1).map((to, index) => ({
    date: `${month}-${`${index + 1}`.padStart(2, '0')}`,
    from: starts[index] ?? to,
    to,
  }));
}

/** From the start of the local day `first` to the end of `last`. */
export function periodOfDays(first: Temporal.PlainDate, last: Temporal.PlainDate, zone: string): Period {
  return {
    from: first.toZonedDateTime(zone).epochMilliseconds,
    to: last.add({ days: 1 }).toZonedDateTime(zone).epochMilliseconds,
  };
}

/**
 * Reads a time such as `2026-01-31 02:00` in `zone`, or a time with its own offset. Null if the text is neither. A time
 * that daylight saving skips is moved forward by the gap. For a time that occurs twice, the first is used.
 */
export function parseMoment(text: string, zone: string): number | null {
  const [, local, offset] =
    /^(\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?$/i.exec(text) ?? [];
  if (!local) return null;
  try {
    const moment = offset
      ? Temporal.Instant.from(local + offset)
      : Temporal.PlainDateTime.from(local).toZonedDateTime(zone);
    return moment.epochMilliseconds;
  } catch {
    // Such as 30 February.
    return null;
  }
}

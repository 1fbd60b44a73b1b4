import type { Period } from './types';

// For the operator: alerts, the log, commands and reports. What visitors read is formatted in lib/base/i18n.

interface LocalTime {
  /** `2026-11-24` */
  date: string;
  /** `14:21` */
  clock: string;
  seconds: string;
  /** `CET` */
  zone: string;
}

const formatters = new Map<string, Intl.DateTimeFormat>();

export function localTime(at: number, timeZone: string): LocalTime {
  let formatter = formatters.get(timeZone);
  if (!formatter) {
    const digits = '2-digit';
    formatter = new Intl.DateTimeFormat('en-GB', {
      timeZone,
      timeZoneName: 'short',
      hourCycle: 'h23',
      year: 'numeric',
      month: digits,
      day: digits,
      hour: digits,
      minute: digits,
      second: digits,
    });
    formatters.set(timeZone, formatter);
  }
  const part = Object.fromEntries(formatter.formatToParts(at).map(({ type, value }) => [type, value]));
  return {
    date: `${part.year}-${part.month}-${part.day}`,
    clock: `${part.hour}:${part.minute}`,
    seconds: part.second ?? '',
    zone: part.timeZoneName ?? timeZone,
  };
}

let dayFormat: Intl.DateTimeFormat | undefined;

function partsOf(date: string): Partial<Record<Intl.DateTimeFormatPartTypes, string>> {
  dayFormat ??= new Intl.DateTimeFormat('en-US', {
    timeZone: 'UTC',
    weekday: 'short',
    day: 'numeric',
    month: 'short',
    year: 'numeric',
  });
  return Object.fromEntries(dayFormat.formatToParts(new Date(date)).map(({ type, value }) => [type, value]));
}

/** `24 Nov` */
export function formatShortDate(date: string): string {
  const { day, month } = partsOf(date);
  return `${day} ${month}`;
}

/** `Tue 24 Nov 2026` */
export function formatDate(date: string): string {
  const { weekday, day, month, year } = partsOf(date);
  return `${weekday} ${day} ${month} ${year}`;
}

/** `Tue 24 Nov 2026, 14:21:05 CET` */
export function formatMoment(at: number, timeZone: string): string {
  const { date, clock, seconds, zone } = localTime(at, timeZone);
  return `${formatDate(date)}, ${clock}:${seconds} ${zone}`;
}

/** `Tue 24 Nov 2026, 14:21 CET` */
export function formatMinute(at: number, timeZone: string): string {
  const { date, clock, zone } = localTime(at, timeZone);
  return `${formatDate(date)}, ${clock} ${zone}`;
}

/** `24 Nov, 14:21 CET` */
export function formatShortMoment(at: number, timeZone: string): string {
  const { date, clock, zone } = localTime(at, timeZone);
  return `${formatShortDate(date)}, ${clock} ${zone}`;
}

export function isoTime(at: number): string {
  return new Date(at).toISOString();
}

export function isoOrNull(at: number | null): string | null {
  return at === null ? null : isoTime(at);
}

/** `Sun 27 Dec 2026, 02:00–03:00 CET`, with both dates and zones where they differ. */
export function formatPeriod({ from, to }: Period, timeZone: string): string {
  const start = localTime(from, timeZone);
  const end = localTime(to, timeZone);
  const first = `${formatDate(start.date)}, ${start.clock}${start.zone === end.zone ? '' : ` ${start.zone}`}`;
  return start.date === end.date
    ? `${first}–${end.clock} ${end.zone}`
    : `${first} to ${formatDate(end.date)}, ${end.clock} ${end.zone}`;
}

import { loadPackage } from '@/lib/base/host/packages';
import { formatList } from './formats';
import { phrase, type Phrase } from './text';
import type { Translator } from './translator';

const CRON_DAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];
/** 1 January 2023 was a Sunday, so adding a weekday's number in cron gives a date on that weekday. */
const SUNDAY = { year: 2023, month: 0, day: 1 };

function dayNumber(field: string): number {
  return /^[0-7]$/.test(field)
    ? Number(field) % 7
    : CRON_DAYS.findIndex((day) => [day, day.slice(0, 3)].includes(field.toLowerCase()));
}

/** Our own wording for daily and weekly schedules. The library's is stiff: "At 02:55, only on Sunday". */
function dailyOrWeekly(t: Translator, schedule: string, zone: string): Phrase[] | undefined {
  const [, minute, hour, field] = /^(\d\d?)\s+(\d\d?)\s+\*\s+\*\s+(\S+)$/.exec(schedule) ?? [];
  const on = (day: number): number =>
    Date.UTC(SUNDAY.year, SUNDAY.month, SUNDAY.day + day, Number(hour), Number(minute));
  const days = [...new Set(field?.split(',').map(dayNumber))];
  if (!field || (field !== '*' && days.includes(-1))) return undefined;
  const time = t.time('clock', on(0), 'UTC');
  if (field === '*') return phrase('maintenance.daily', { time, zone });
  return phrase('maintenance.weekly', {
    weekdays: formatList(
      days.map((day) => t.time('weekday', on(day), 'UTC')),
      t.locale,
    ),
    time,
    zone,
  });
}

/** Returns the expression itself if the library lacks the language or cannot read the expression. */
function described(schedule: string, language: string): string {
  // Loaded on first use, since most configs never need it.
  const library = loadPackage('cronstrue/i18n').default;
  const primary = language.split('-')[0];
  const locale = [language.replace('-', '_'), primary, `${primary}_BR`, `${primary}_CN`].find((each) =>
    Object.hasOwn(library.locales, each ?? ''),
  );
  try {
    return locale
      ? library
          .toString(schedule, { locale, use24HourTimeFormat: true })
          .replace(/^\p{Lu}(?=\p{Ll}|\s)/u, (letter) => letter.toLowerCase())
      : schedule;
  } catch {
    return schedule;
  }
}

/** `Repeats every Sunday at 02:55 (Europe/Berlin).` */
export function scheduleInWords(t: Translator, schedule: string, zone: string): Phrase[] {
  return (
    dailyOrWeekly(t, schedule.trim(), zone) ??
    phrase('maintenance.schedule', { schedule: described(schedule, t.language), zone })
  );
}

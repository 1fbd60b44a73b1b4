// A cron expression, with the meaning that Debian's cron gives it. Times here are those of a wall clock, written as UTC.
import { Cron } from 'croner';
import { parse as expand } from 'node-cron';
import { boundedCache } from './cache';
import { DAY_MS } from './duration';

export interface CronRule {
  /** The minute or the hour begins with `*`. Such a job follows real time through a change of the clocks. */
  isWildcard: boolean;
  next(after: number): number | undefined;
}

type Next = CronRule['next'];

const rules = boundedCache<CronRule>(10_000);

function nextOf(pattern: string, domAndDow: boolean): Next {
  const cron = new Cron(pattern, { utcOffset: 0, domAndDow });
  return (after) => cron.nextRun(new Date(after))?.getTime();
}

/** For `L-3`: the runs on the day that lies `days` before the last of its month. */
function beforeMonthEnd(days: number, patternOn: (daysOfMonth: string) => string): Next {
  const candidates = nextOf(patternOn(`${Math.max(1, 28 - days)}-${Math.max(1, 31 - days)}`), true);
  return (after) => {
    let at = candidates(after);
    // The calendar repeats itself after 28 years.
    for (
      ;
      at !== undefined && at < after + 29 * 366 * DAY_MS;
      at = candidates(at - (at % DAY_MS) + DAY_MS - 1)
    )
      if (new Date(at + (days + 1) * DAY_MS).getUTCDate() === 1) return at;
    return undefined;
  };
}

/** For the spellings that only node-cron reads: whole names, ranges that wrap around, and `L-3`. */
function expanded(expression: string, needsBoth: boolean): Next {
  const { second, minute, hour, dayOfMonth, month, dayOfWeek } = expand(expression);
  const patternOn = (days: string, weekdays = `${dayOfWeek}`): string =>
    [second, minute, hour, days, month, weekdays].join(' ');
  const [days, fromEnd] = [
    dayOfMonth.filter((day) => !/^L-/.test(`${day}`)),
    `${dayOfMonth}`.match(/(?<=L-)\d+/g) ?? [],
  ];
  const onWeekdays = (each: string): string => (needsBoth ? patternOn(each) : patternOn(each, '*'));
  const parts = [
    ...(days.length > 0 ? [nextOf(onWeekdays(`${days}`), true)] : []),
    ...fromEnd.map((count) => beforeMonthEnd(Number(count), onWeekdays)),
    ...(needsBoth ? [] : [nextOf(patternOn('*'), true)]),
  ];
  return (after) => parts.flatMap((next) => next(after) ?? []).sort((a, b) => a - b)[0];
}

function parse(expression: string): CronRule {
  // croner would take text with a colon for a single date.
  if (expression.includes(':'))
    throw new Error('a time of day is written as minute and hour, as in "55 2 * * *"');
  const fields = expression.trim().split(/\s+/);
  const [minute = '', hour = '', day = '*', , weekday = '*'] = fields.length > 5 ? fields.slice(1) : fields;
  const isWildcard = [minute, hour].some((field) => field.startsWith('*')) || /^@hourly$/i.test(minute);
  // With both day fields set, either is enough. One that begins with `*` counts as not set, even with a step.
  const needsBoth = /^[*?]/.test(day) || /^[*?+]/.test(weekday);
  try {
    return { isWildcard, next: nextOf(expression, needsBoth) };
  } catch (error) {
    try {
      return { isWildcard, next: expanded(expression, needsBoth) };
    } catch {
      throw new Error((error as Error).message.replace(/^CronPattern: /, ''));
    }
  }
}

/** It throws what is wrong with a bad expression. */
export function cronRule(expression: string): CronRule {
  const rule = rules.get(expression) ?? parse(expression);
  rules.set(expression, rule);
  return rule;
}

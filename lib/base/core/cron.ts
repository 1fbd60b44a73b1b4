// A cron expression, with the meaning that Debian's cron gives it. Times here are those of a wall clock, written as UTC.
import { Cron } from 'croner';
import { parse as expand } from 'node-cron';
import { boundedCache } from './cache';

export interface CronRule {
  /** The minute or the hour begins with `*`. Such a job follows real time through a change of the clocks. */
  isWildcard: boolean;
  /** Both the day of the month and the weekday are restricted, and either is enough. */
  matchesEitherDay: boolean;
  next(after: number): number | undefined;
}

type Next = CronRule['next'];

const rules = boundedCache<CronRule>(10_000);

function nextOf(pattern: string, domAndDow: boolean): Next {
  const cron = new Cron(pattern, { utcOffset: 0, domAndDow });
  return (after) => cron.nextRun(new Date(after))?.getTime();
}

/** For the spellings that only node-cron reads: whole names, and ranges that wrap around. */
function inNumbers(expression: string): string {
  const { second, minute, hour, dayOfMonth, month, dayOfWeek } = expand(expression);
  return [second, minute, hour, dayOfMonth, month, dayOfWeek].join(' ');
}

function parse(expression: string): CronRule {
  // croner would take text with a colon for a single date.
  if (expression.includes(':'))
    throw new Error('a time of day is written as minute and hour, as in "55 2 * * *"');
  const fields = expression.trim().split(/\s+/);
  const [minute = '', hour = '', day = '*', , weekday = '*'] = fields.length > 5 ? fields.slice(1) : fields;
  const isWildcard = [minute, hour].some((field) => field.startsWith('*')) || /^@hourly$/i.test(minute);
  // With both day fields set, either is enough. A field that begins with `*` counts as not set, even with a step.
  const needsBoth = /^[*?]/.test(day) || /^[*?+]/.test(weekday);
  const traits = { isWildcard, matchesEitherDay: !needsBoth };
  try {
    return { ...traits, next: nextOf(expression, needsBoth) };
  } catch (error) {
    try {
      return { ...traits, next: nextOf(inNumbers(expression), needsBoth) };
    } catch {
      throw new Error((error as Error).message.replace(/^CronPattern: /, ''));
    }
  }
}

/** Throws an error that says what is wrong with a bad expression. */
export function cronRule(expression: string): CronRule {
  const rule = rules.get(expression) ?? parse(expression);
  rules.set(expression, rule);
  return rule;
}

import { Cron } from 'croner';
import { parseMoment } from './calendar';
import { HOUR_MS } from './duration';
import { isoTime, localTime } from './time-format';

/** More than daylight saving moves a clock anywhere. */
const SHIFT_MS = 2 * HOUR_MS;

/** The local time of day and date at `at`, written as if it were UTC. */
function wallClock(at: number, zone: string): number {
  const { date, clock, seconds } = localTime(at, zone);
  return Date.parse(`${date}T${clock}:${seconds}Z`);
}

/** Each time that the rule names after `after`, with the wall clock's time that it was named by. */
function* namedTimes(
  expression: string,
  zone: string,
  after: number,
): Generator<{ at: number; wall: number }> {
  // croner would take text with a colon for a single date.
  if (expression.includes(':'))
    throw new Error('a time of day is written as minute and hour, as in "55 2 * * *"');
  const rule = new Cron(expression, { utcOffset: 0 });
  // Just after a gap, the skipped times are still to come.
  const start = Math.min(wallClock(after, zone), wallClock(after - SHIFT_MS, zone) + SHIFT_MS);
  for (let wall = rule.nextRun(new Date(start)); wall; wall = rule.nextRun(wall)) {
    const at = parseMoment(isoTime(Number(wall)).slice(0, -1), zone);
    if (at === null) return;
    if (at > after) yield { at, wall: Number(wall) };
  }
}

/**
 * The times after `after` that a cron expression names in `zone`. The rule is followed on the wall clock, so a time
 * that daylight saving skips moves on by the gap, and one that it repeats comes once. It throws on a bad expression.
 */
export function* occurrences(expression: string, zone: string, after: number): Generator<number> {
  let latest = after;
  for (const { at } of namedTimes(expression, zone, after)) if (at > latest) yield (latest = at);
}

/**
 * The next run that every cron daemon makes. They differ on daylight saving, so a time that is skipped is left out,
 * and one that is repeated may come at its first turn or at its last.
 */
export function nextSureRun(
  expression: string,
  zone: string,
  after: number,
): { first: number; last: number } | undefined {
  for (const { at, wall } of namedTimes(expression, zone, after)) {
    if (wallClock(at, zone) !== wall) continue;
    const repeatedMs = wall + SHIFT_MS - wallClock(at + SHIFT_MS, zone);
    return {
      first: at,
      last: repeatedMs > 0 && wallClock(at + repeatedMs, zone) === wall ? at + repeatedMs : at,
    };
  }
  return undefined;
}

export function nextOccurrences(expression: string, zone: string, after: number, count: number): number[] {
  const found: number[] = [];
  for (const at of occurrences(expression, zone, after)) if (found.push(at) === count) break;
  return found;
}

// When a schedule falls due in a time zone.
import { parseMoment } from './calendar';
import { cronRule } from './cron';
import { HOUR_MS, SECOND_MS } from './duration';
import { firstWhere } from './lists';
import { isoTime, localTime } from './time-format';

/** More than daylight saving moves a clock anywhere. */
const SHIFT_MS = 2 * HOUR_MS;

/** A time of day that a schedule names. If `last` is after `first`, daylight saving makes the time occur twice. */
interface NamedTime {
  first: number;
  last: number;
  /** Daylight saving skips this time. `first` is then the moment at which the clock jumps. */
  isSkipped: boolean;
}

/** The local time of day and date at `at`, written as if it were UTC. */
function wallClock(at: number, zone: string): number {
  const { date, clock, seconds } = localTime(at, zone);
  return Date.parse(`${date}T${clock}:${seconds}Z`);
}

function namedTime(wall: number, zone: string): NamedTime | undefined {
  const at = parseMoment(isoTime(wall).slice(0, -1), zone);
  if (at === null) return undefined;
  if (wallClock(at, zone) !== wall) {
    const timeAt = (second: number): number => at - SHIFT_MS + second * SECOND_MS;
    const jump = timeAt(firstWhere(SHIFT_MS / SECOND_MS, (second) => wallClock(timeAt(second), zone) > wall));
    return { first: jump, last: jump, isSkipped: true };
  }
  const again = at + wall + SHIFT_MS - wallClock(at + SHIFT_MS, zone);
  return { first: at, last: again > at && wallClock(again, zone) === wall ? again : at, isSkipped: false };
}

/** Starts a little before `after`, since a time that has passed on the wall clock may come again. */
function* namedTimes(expression: string, zone: string, after: number): Generator<NamedTime> {
  const rule = cronRule(expression);
  const start = Math.min(wallClock(after, zone), wallClock(after + SHIFT_MS, zone) - SHIFT_MS);
  for (let wall = rule.next(start); wall !== undefined; wall = rule.next(wall)) {
    const named = namedTime(wall, zone);
    if (!named) return;
    yield named;
  }
}

function* runs(expression: string, zone: string, after: number): Generator<number> {
  const { isWildcard } = cronRule(expression);
  const repeats: number[] = [];
  for (const { first, last, isSkipped } of namedTimes(expression, zone, after)) {
    yield* repeats.splice(
      0,
      firstWhere(repeats.length, (index) => (repeats[index] ?? 0) > first),
    );
    if (!isWildcard || !isSkipped) yield first;
    if (isWildcard && last > first) repeats.push(last);
  }
  yield* repeats;
}

/**
 * The times after `after` at which Debian's cron would run an expression in `zone`. A fixed time that daylight saving
 * skips runs when the clock jumps, and a repeated one runs once. Throws on a bad expression.
 */
export function* occurrences(expression: string, zone: string, after: number): Generator<number> {
  let latest = after;
  for (const at of runs(expression, zone, after)) if (at > latest) yield (latest = at);
}

/**
 * The next run that every cron daemon would make. Daemons differ on daylight saving, so a skipped time is left out, and
 * a repeated time may run at its first occurrence or at its last.
 */
export function nextSureRun(
  expression: string,
  zone: string,
  after: number,
): { first: number; last: number } | undefined {
  for (const { first, last, isSkipped } of namedTimes(expression, zone, after))
    if (first > after && !isSkipped) return { first, last };
  return undefined;
}

export function nextOccurrences(expression: string, zone: string, after: number, count: number): number[] {
  const found: number[] = [];
  for (const at of occurrences(expression, zone, after)) if (found.push(at) === count) break;
  return found;
}

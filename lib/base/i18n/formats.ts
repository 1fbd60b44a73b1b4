// Dates, numbers and lengths of time, from Intl. The browser's script uses this file too, so it imports nothing.
const SECOND_MS = 1000;
const MINUTE_MS = 60_000;
const HOUR_MS = 3_600_000;
const DAY_MS = 86_400_000;

const CLOCK = { hour: '2-digit', minute: '2-digit' } as const;
const DAY = { day: 'numeric', month: 'short' } as const;
const YEAR = { year: 'numeric' } as const;
const ZONE = { timeZoneName: 'short' } as const;

const TIME_FORMS = {
  clock: CLOCK,
  zonedClock: { ...CLOCK, ...ZONE },
  /** With the date unless that is today, and with the year unless that is this year. */
  moment: { ...DAY, ...CLOCK, ...ZONE },
  date: DAY,
  zonedDate: { ...DAY, ...ZONE },
  dateAndClock: { ...DAY, ...CLOCK },
  day: { weekday: 'short', ...DAY, ...YEAR },
  full: { weekday: 'short', ...DAY, ...YEAR, ...CLOCK, ...ZONE },
  month: { month: 'long', ...YEAR },
  shortMonth: { month: 'short' },
  year: YEAR,
  weekday: { weekday: 'long' },
  shortWeekday: { weekday: 'short' },
  dayOfMonth: { day: 'numeric' },
} as const satisfies Record<string, Intl.DateTimeFormatOptions>;

export type TimeForm = keyof typeof TIME_FORMS;

export interface Clock {
  locale: string;
  /** Undefined for the browser's own time zone. */
  zone: string | undefined;
  /** Without `now`, `moment` and `date` never have the year, and `moment` always has the date. */
  now?: number;
}

const cache = new Map<string, unknown>();

/** Making a formatter costs far more than using one. */
function cached<Value>(key: unknown[], make: () => Value): Value {
  const name = key.join();
  if (!cache.has(name)) cache.set(name, make());
  return cache.get(name) as Value;
}

function timeFormat(form: TimeForm, { locale, zone }: Clock, withYear = false): Intl.DateTimeFormat {
  return cached(
    [locale, zone, form, withYear],
    () => new Intl.DateTimeFormat(locale, { ...TIME_FORMS[form], ...(withYear && YEAR), timeZone: zone }),
  );
}

/** With `to`, formats the range from `at` to `to`. */
export function formatTime(form: TimeForm, at: number, clock: Clock, to?: number): string {
  if (to !== undefined) return timeFormat(form, clock).formatRange(at, to);
  const isSame = (part: TimeForm): boolean =>
    timeFormat(part, clock).format(at) === timeFormat(part, clock).format(clock.now ?? at);
  if (form === 'moment' && clock.now !== undefined && isSame('day'))
    return timeFormat('zonedClock', clock).format(at);
  return timeFormat(form, clock, ['moment', 'date', 'zonedDate'].includes(form) && !isSame('year')).format(
    at,
  );
}

function largestUnitOf(ms: number): [unitMs: number, unit: Intl.RelativeTimeFormatUnit] {
  if (ms >= DAY_MS) return [DAY_MS, 'day'];
  if (ms >= HOUR_MS) return [HOUR_MS, 'hour'];
  if (ms >= MINUTE_MS) return [MINUTE_MS, 'minute'];
  return [SECOND_MS, 'second'];
}

/** `12 seconds ago`, in one unit. */
export function formatAgo(ms: number, locale: string): string {
  const [unitMs, unit] = largestUnitOf(ms);
  return cached([locale, 'ago'], () => new Intl.RelativeTimeFormat(locale)).format(
    -Math.max(1, Math.floor(ms / unitMs)),
    unit,
  );
}

export function formatToday(locale: string): string {
  return cached([locale, 'today'], () =>
    new Intl.RelativeTimeFormat(locale, { numeric: 'auto' })
      .format(0, 'day')
      .replace(/^./, (first) => first.toLocaleUpperCase(locale)),
  );
}

export function formatNumber(value: number, locale: string, options: Intl.NumberFormatOptions = {}): string {
  return cached(
    [locale, 'number', ...Object.entries(options)],
    () => new Intl.NumberFormat(locale, options),
  ).format(value);
}

export function formatUnit(
  value: number,
  unit: string,
  locale: string,
  unitDisplay: 'short' | 'narrow' = 'short',
): string {
  return formatNumber(value, locale, { style: 'unit', unit, unitDisplay, maximumFractionDigits: 2 });
}

function twoLargestUnitsOf(ms: number): [large: number, largeUnit: string, small: number, smallUnit: string] {
  const seconds = Math.max(0, Math.round(ms / SECOND_MS));
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(seconds / 3600);
  const days = Math.floor(seconds / 86_400);
  if (days > 0) return [days, 'day', hours % 24, 'hour'];
  if (hours > 0) return [hours, 'hour', minutes % 60, 'minute'];
  if (minutes > 0) return [minutes, 'minute', minutes < 5 ? seconds % 60 : 0, 'second'];
  return [seconds, 'second', 0, ''];
}

/** Two units at most: `47 min`, `2 hr 5 min`. With `isRough`, one. */
export function formatDuration(ms: number, locale: string, isRough = false): string {
  const [large, largeUnit, small, smallUnit] = twoLargestUnitsOf(ms);
  const parts = [
    formatUnit(large, largeUnit, locale),
    ...(small > 0 && !isRough ? [formatUnit(small, smallUnit, locale)] : []),
  ];
  return formatList(parts, locale, { type: 'unit', style: 'narrow' });
}

export function formatList(
  items: readonly string[],
  locale: string,
  options: Intl.ListFormatOptions = {},
): string {
  return cached([locale, 'list', options.type], () => new Intl.ListFormat(locale, options)).format(items);
}

/** A number that a check found, in full, with its unit if it has one. */
export function formatFigure(value: number, unit: string | null, locale: string): string {
  const digits = Math.abs(value) < 10_000 ? { maximumSignificantDigits: 5 } : { maximumFractionDigits: 0 };
  const number = formatNumber(value, locale, digits);
  return unit ? `${number}\u00a0${unit}` : number;
}

/** A chart's value: a response time, or a number that a check found. */
export function formatValue(value: number, unit: 'ms' | 'plain', locale: string): string {
  if (unit === 'ms')
    return value < SECOND_MS
      ? formatUnit(Math.round(value), 'millisecond', locale)
      : formatUnit(value / SECOND_MS, 'second', locale);
  // Uses SI prefixes, since "24B" would be read as bytes.
  return formatNumber(value, 'en', { notation: 'compact', maximumSignificantDigits: 4 })
    .replace('K', 'k')
    .replace('B', 'G');
}

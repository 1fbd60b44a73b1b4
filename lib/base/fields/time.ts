import * as z from 'zod';
import {
  DAY_MS,
  DURATION_PATTERN,
  HOUR_MS,
  MINUTE_MS,
  parseDuration,
  SECOND_MS,
  writeDuration,
} from '@/lib/base/core/duration';

/** `interval: 5m` may also be written `interval_minutes: 5`, and so may every other length of time. */
export const UNIT_SUFFIXES: Record<string, number> = {
  _ms: 1,
  _milliseconds: 1,
  _seconds: SECOND_MS,
  _minutes: MINUTE_MS,
  _hours: HOUR_MS,
  _days: DAY_MS,
};

/** The keys and values that a section has for one length of time. `name` is the key without a unit. */
export class WrittenTime {
  readonly spellings: { key: string; value: unknown }[] = [];
  constructor(readonly name: string) {}
}

function toMs({ name, spellings: [first, second] }: WrittenTime): number | string {
  if (!first) return 'is required.';
  if (second) return `is also given as "${first.key}". Keep only one of the two.`;
  const text =
    typeof first.value === 'string' || typeof first.value === 'number' ? `${first.value}`.trim() : '';
  const isNumber = /^\d{1,15}(\.\d+)?$/.test(text);
  const unitMs = UNIT_SUFFIXES[first.key.slice(name.length)];
  if (unitMs !== undefined) {
    if (isNumber) return Math.round(Number(text) * unitMs);
    const example = parseDuration(text) === null ? '90s' : text;
    return `must be a plain number that is not negative, since the key gives the unit. Or write "${name}: ${example}".`;
  }
  if (isNumber && text !== '0')
    return `needs a unit, as in ${text}s, ${text}m or ${text}h. In YAML, "${name}_seconds: ${text}" works too.`;
  return (
    parseDuration(text) ??
    'must be a length of time such as 90s, 5 minutes or 1h30m. The units are ms, s, m, h, d and w, or their words.'
  );
}

/** A length of time. Its key in a section ends in `_ms`, and its value is milliseconds. */
export function duration({ minMs = 0, maxMs = 36_500 * DAY_MS } = {}): z.ZodType<number> {
  return z
    .unknown()
    .transform((written, context) => {
      const time = written instanceof WrittenTime ? written : new WrittenTime('');
      let ms = toMs(time);
      if (typeof ms === 'number' && ms < minMs) ms = `must be at least ${writeDuration(minMs)}.`;
      if (typeof ms === 'number' && ms > maxMs) ms = `must be at most ${writeDuration(maxMs)}.`;
      if (typeof ms === 'number') return ms;
      const key = time.spellings[1]?.key ?? time.spellings[0]?.key;
      context.addIssue({ code: 'custom', message: ms, params: { key } });
      return z.NEVER;
    })
    .meta({ type: 'string', pattern: DURATION_PATTERN.source });
}

/** As `duration`, for a time that is usually weeks or more. Here `3m` is probably meant as months, so it is refused. */
export function longDuration(limits?: Parameters<typeof duration>[0]): z.ZodType<number> {
  return z
    .unknown()
    .superRefine((written, context) => {
      const [first] = written instanceof WrittenTime ? written.spellings : [];
      const count = /^\s*([\d.]+) ?(?:m|mo|months?)\s*$/i.exec(String(first?.value))?.[1];
      if (!count) return;
      const days = `${Math.round(Number(count) * 30)}d`;
      const message = `has no unit for months, and m means minutes. For months write ${days}, and for minutes ${count}min.`;
      context.addIssue({ code: 'custom', message, params: { key: first?.key }, continue: false });
    })
    .pipe(duration(limits))
    .meta({ type: 'string', pattern: DURATION_PATTERN.source });
}

/** As `duration`, or the word `off`, which gives null. */
export function durationOrOff(): z.ZodType<number | null> {
  const length = duration();
  return z
    .unknown()
    .transform((written, context) => {
      const spellings = written instanceof WrittenTime ? written.spellings : [];
      if (spellings.length === 1 && /^\s*(off|false|no|never)\s*$/i.test(String(spellings[0]?.value)))
        return null;
      const { data, error } = length.safeParse(written);
      for (const issue of error?.issues ?? []) context.addIssue({ ...issue });
      return data ?? null;
    })
    .meta({ anyOf: [{ type: 'string', pattern: DURATION_PATTERN.source }, { enum: ['off', false] }] });
}

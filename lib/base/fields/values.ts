// Scalars reach these schemas as the text that was typed, so that `password: 012345` keeps its zero and a
// variable can supply a number. No message quotes a value that could be a secret.
import { accessSync, constants, statSync } from 'node:fs';
import { resolve } from 'node:path';
import * as z from 'zod';
import { describeFileError, messageOf } from '@/lib/base/core/errors';
import { localTime } from '@/lib/base/core/time-format';
import { hintFor } from './suggest';

/** Text that is kept exactly, and may be empty. */
export function rawText(): z.ZodString {
  return z.string();
}

export function text(maxLength = 2000): z.ZodString {
  return z
    .string()
    .trim()
    .min(1, { error: 'must not be empty.', abort: true })
    .max(maxLength, { error: `must be at most ${maxLength} characters long.`, abort: true });
}

/** Text that `read` understands. `read` throws an error that says what is wrong with it. */
export function checkedText(read: (value: string) => unknown, maxLength = 8000): z.ZodString {
  return text(maxLength).superRefine((value, context) => {
    try {
      read(value);
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error), continue: false });
    }
  });
}

export function integer(min: number, max: number): z.ZodType<number> {
  const error = `must be a whole number from ${min} to ${max}.`;
  return z.preprocess(
    (value) => (typeof value === 'string' && /^\s*[+-]?\d+(\.0+)?\s*$/.test(value) ? Number(value) : value),
    z.int({ error, abort: true }).min(min, { error }).max(max, { error }),
  );
}

export function readFlag(value: unknown): unknown {
  if (typeof value !== 'string') return value;
  if (/^(true|yes|on|y|1)$/i.test(value.trim())) return true;
  return /^(false|no|off|n|0)$/i.test(value.trim()) ? false : value;
}

export function flag(): z.ZodType<boolean> {
  return z.preprocess(readFlag, z.boolean({ error: 'must be true or false.' }));
}

/** One of `words`, in any letter case. */
export function choice<const Word extends string>(
  words: readonly [Word, ...Word[]],
  aliases: Record<string, Word> = {},
): z.ZodType<Word> {
  const known = new Map([
    ...words.map((word) => [word.toLowerCase(), word] as const),
    ...Object.entries(aliases),
  ]);
  return z.preprocess(
    (value) => (typeof value === 'string' ? (known.get(value.trim().toLowerCase()) ?? value) : value),
    z.enum(words, {
      error: ({ input }) => {
        const problem = input === undefined ? 'is required' : 'is not a known value';
        return `${problem}. ${hintFor(typeof input === 'string' ? input : '', words)}`;
      },
    }),
  );
}

/** A list. A list of one item may be written as just that item. `split` separates several items in one string. */
export function list<Item>(
  item: z.ZodType<Item>,
  split: (value: string) => string[] = (value) => [value],
): z.ZodType<Item[]> {
  return z
    .preprocess((value) => (typeof value === 'string' ? split(value) : value), z.array(item))
    .meta({ singleItem: true });
}

export function httpUrl(): z.ZodString {
  return checkedText((value) => {
    if (!/^https?:\/\//i.test(value)) throw new Error('must start with http:// or https://.');
    // A slash, ? or # in a password ends the host early, and would send the rest to the wrong place.
    if (!URL.canParse(value) || /^[^/]*\/\/[^/?#@]*:\d*[?#][^/=]*@/.test(value)) {
      throw new Error('is not a valid URL. Check its host and port, and percent-encode a password in it.');
    }
  });
}

export function timeZone(): z.ZodString {
  return checkedText((zone) => {
    try {
      if (/^[+-]/.test(zone)) throw new RangeError('an offset is not a zone');
      localTime(0, zone);
    } catch {
      const hint = hintFor(zone, Intl.supportedValuesOf('timeZone'));
      const fix = hint.startsWith('Did') ? hint : 'Use a name such as Europe/Berlin or UTC.';
      throw new Error(`is not a known time zone. ${fix}`);
    }
  });
}

/** Throws an error that says why, unless `path` is a readable file of at most `maxBytes`. */
export function assertReadable(path: string, maxBytes: number): void {
  let stats;
  try {
    accessSync(path, constants.R_OK);
    stats = statSync(path);
  } catch (error) {
    throw new Error(`cannot read ${path}: ${describeFileError(error)}.`, { cause: error });
  }
  if (!stats.isFile()) throw new Error(`${path} is not a file.`);
  if (stats.size > maxBytes) throw new Error(`${path} is larger than ${maxBytes / 2 ** 20} MB.`);
}

export const MAX_FILE_BYTES = 2 ** 20;

/** A readable file, given relative to the config file in `baseDir`. */
export function existingFile(baseDir: string): z.ZodType<string> {
  return checkedText((path) => assertReadable(resolve(baseDir, path), MAX_FILE_BYTES)).transform((path) =>
    resolve(baseDir, path),
  );
}

/** Such as `99.9` or `99.9%`. */
export function percentage(): z.ZodType<number> {
  const error = 'must be a percentage above 0 and up to 100, such as 99.9.';
  return z.preprocess(
    (value) =>
      typeof value === 'string' && /^\s*\d+(\.\d+)?\s*%?\s*$/.test(value) ? parseFloat(value) : value,
    z.number({ error }).gt(0, { error }).max(100, { error }),
  );
}

/** A number from 0 to 1. */
export function share(): z.ZodType<number> {
  const error = 'must be a number from 0 to 1, such as 0.3.';
  return z.preprocess(
    (value) => (typeof value === 'string' && /^\s*\d*\.?\d+\s*$/.test(value) ? Number(value) : value),
    z.number({ error }).min(0, { error }).max(1, { error }),
  );
}

// What an `expect` key holds: a plain comparison, or a map of tests that must all pass.
import type { JsonValue } from 'jsonpath-rfc9535';
import * as z from 'zod';
import { hasOperator, isComparison, satisfies } from '@/lib/base/core/comparison';
import { messageOf } from '@/lib/base/core/errors';
import { mapValues } from '@/lib/base/core/lists';
import { listOf } from '@/lib/base/core/text';
import { isMapping, section } from '@/lib/base/fields/section';
import { flag, rawText } from '@/lib/base/fields/values';
import type { Deadline } from '@/lib/io/net/deadline';
import { matchEach, parsePattern } from './patterns';

const MAX_DEPTH = 8;
const MAX_PATTERN_LENGTH = 2000;

interface Tests {
  matches?: string | undefined;
  exists?: boolean | undefined;
  length?: Comparison | undefined;
  any?: Comparison[] | undefined;
  all?: Comparison[] | undefined;
  not?: Comparison | undefined;
}

export type Comparison = string | Tests;

/** Undefined means that there is no value, as when a JSONPath matches nothing. */
type Found = JsonValue | undefined;

const plain = z
  .string({ error: 'must be a value, a comparison such as "< 100", or a map such as { matches: ^ok }.' })
  .trim()
  .refine(isComparison, 'can only use <, <=, > and >= with a number, as in "< 100".');

const pattern = rawText()
  .max(MAX_PATTERN_LENGTH, { error: `must be at most ${MAX_PATTERN_LENGTH} characters long.`, abort: true })
  .superRefine((written, context) => {
    try {
      parsePattern(written);
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error) });
    }
  });

/** Avoids `z.union`, whose error would not say which key of a map is wrong. */
function schemaAt(depth: number): z.ZodType<Comparison> {
  let tests: z.ZodType<Tests> | undefined;
  const makeTests = (): z.ZodType<Tests> => {
    if (depth === MAX_DEPTH) return z.never({ error: `is nested more than ${MAX_DEPTH} levels deep.` });
    const inner = schemaAt(depth + 1);
    const comparisonList = z.array(inner).min(1, 'must not be empty.').optional();
    const keys = section({
      matches: pattern.optional(),
      exists: flag().optional(),
      length: inner.optional(),
      any: comparisonList,
      all: comparisonList,
      not: inner.optional(),
    }).refine(
      (given) => Object.keys(given).length > 0,
      'needs one of matches, exists, length, any, all and not.',
    );
    // `section` treats null as a key that is not set, but `not: null` compares with the value null.
    return z.preprocess(
      (given) => (isMapping(given) && given.not === null ? { ...given, not: 'null' } : given),
      keys,
    );
  };
  return z.unknown().transform((written, context) => {
    const result = (isMapping(written) ? (tests ??= makeTests()) : plain).safeParse(written ?? 'null');
    for (const issue of result.error?.issues ?? []) context.addIssue({ ...issue });
    return result.data ?? z.NEVER;
  });
}

export function comparisonKey(): z.ZodType<Comparison> {
  return schemaAt(0).meta({ isComparison: true });
}

export function textOf(value: JsonValue): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

function lengthOf(value: Found): number | undefined {
  if (value === undefined || value === null) return undefined;
  return typeof value === 'object' ? Object.keys(value).length : [...textOf(value)].length;
}

/** Whether each of `values` passes. Takes them all at once, so that a pattern's time limit is set up only once. */
export async function compareEach(
  values: readonly Found[],
  comparison: Comparison,
  deadline: Deadline,
): Promise<boolean[]> {
  if (typeof comparison === 'string')
    return values.map(
      (value) =>
        value !== undefined && satisfies(typeof value === 'number' ? value : textOf(value), comparison),
    );
  const { matches, exists, length, any, all = [], not } = comparison;
  const compareWith = (inner: Comparison): Promise<boolean[]> => compareEach(values, inner, deadline);
  const verdicts = await Promise.all(all.map(compareWith));
  if (exists !== undefined) verdicts.push(values.map((value) => (value !== undefined) === exists));
  if (length !== undefined) verdicts.push(await compareEach(values.map(lengthOf), length, deadline));
  if (not !== undefined) verdicts.push((await compareWith(not)).map((passes) => !passes));
  if (any) {
    const choices = await Promise.all(any.map(compareWith));
    verdicts.push(values.map((_, index) => choices.some((choice) => choice[index])));
  }
  if (matches !== undefined) {
    const texts = values.map((value) => (value === undefined ? '' : textOf(value)));
    const matched = await matchEach(parsePattern(matches), texts, deadline);
    verdicts.push(
      values.map((value, index) => value !== undefined && value !== null && matched[index] === true),
    );
  }
  return values.map((_, index) => verdicts.every((verdict) => verdict[index]));
}

export async function compare(value: Found, comparison: Comparison, deadline: Deadline): Promise<boolean> {
  return (await compareEach([value], comparison, deadline))[0] === true;
}

/** Completes "Expected it to be …". */
export function describeComparison(comparison: Comparison): string {
  if (typeof comparison === 'string') return `"${comparison}"`;
  const { matches, exists, length, any, all = [], not } = comparison;
  return listOf(
    [
      exists !== undefined && (exists ? 'present' : 'absent'),
      matches !== undefined && `a match of /${matches}/`,
      length !== undefined && `of length ${describeComparison(length)}`,
      any && listOf(any.map(describeComparison), 'or'),
      ...all.map(describeComparison),
      not !== undefined && `anything but ${describeComparison(not)}`,
    ].flatMap((words) => words || []),
  );
}

/** A copy in which `change` has been applied to each plain comparison, with its operator written out, and each pattern. */
export function mapComparison(
  comparison: Comparison,
  change: (text: string, isPattern: boolean) => string,
): Comparison {
  if (typeof comparison === 'string') {
    const spelled = hasOperator(comparison) ? comparison : `== ${comparison}`;
    const changed = change(spelled, false);
    return changed === spelled ? comparison : changed;
  }
  const inner = (each: Comparison): Comparison => mapComparison(each, change);
  const { matches, exists, any, all, ...single } = comparison;
  return {
    ...mapValues(single as Record<string, Comparison>, inner),
    matches: matches && change(matches, true),
    exists,
    any: any?.map(inner),
    all: all?.map(inner),
  };
}

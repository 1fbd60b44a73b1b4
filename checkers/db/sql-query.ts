// What the checks that run an operator's query share.
import type { z } from 'zod';
import { compare, mapComparison } from '@/checkers/assert/comparisons';
import { expectKeys, judgeValue } from '@/checkers/assert/expected-value';
import type { Pass } from '@/checkers/checker';
import { asNumber } from '@/lib/base/core/comparison';
import type { OptionsOf } from '@/lib/base/fields/section';
import { text } from '@/lib/base/fields/values';
import { Deadline } from '@/lib/io/net/deadline';

/** Each value is text, as the database formats it. */
export type SqlRow = (string | null)[];
export type RunQuery = (sql: string, values?: unknown[]) => Promise<SqlRow[]>;

const DEFAULT_QUERY = 'SELECT 1';

export const queryKeys = () =>
  ({
    query: text(100_000).default(DEFAULT_QUERY),
    ...expectKeys(),
  }) satisfies z.ZodRawShape;

export function hasOwnQuery({ query }: OptionsOf<typeof queryKeys>): boolean {
  return query !== DEFAULT_QUERY;
}

/**
 * Rewrites a boolean in `expect` to the form of `found`. People write t and f as psql prints them, or true and false
 * where MySQL returns 1 and 0.
 */
function normaliseBoolean(found: string, expect: string): string {
  if (found === 'true' || found === 'false') return expect.replace(/\bt$/, 'true').replace(/\bf$/, 'false');
  return found === '0' || found === '1' ? expect.replace(/\btrue$/i, '1').replace(/\bfalse$/i, '0') : expect;
}

/** Compares the first value of `rows`, which is also the measure if it is a number. */
export async function evaluateRows(
  options: OptionsOf<typeof queryKeys>,
  [row]: SqlRow[],
  deadline: Deadline,
): Promise<Pass> {
  const value = row?.[0];
  const found = value ?? (row ? 'NULL' : 'no row');
  const number = hasOwnQuery(options) ? asNumber(found) : null;
  const measure = number !== null && Number.isFinite(number) ? { value: number, unit: '' } : undefined;
  const normalise = (text: string, isPattern: boolean): string =>
    isPattern ? text : normaliseBoolean(found, text);
  const degraded = await judgeValue(options, {
    measure,
    passes: (comparison) => compare(value ?? undefined, mapComparison(comparison, normalise), deadline),
    reason: (expected) => `Expected ${expected} from the query, but it returned ${found}.`,
  });
  return { detail: `The query returned ${found}`, measure, degraded };
}

// What the checks that run an operator's query share.
import type { z } from 'zod';
import { asNumber, satisfies } from '@/lib/core/comparison';
import { comparison, text } from '@/lib/schema/fields';
import type { OptionsOf, Pass } from '../checker';
import { Failure } from './failure';

/** Values come as the database writes them. */
export type Row = (string | null)[];
export type Ask = (sql: string, values?: unknown[]) => Promise<Row[]>;

const USUAL_QUERY = 'SELECT 1';

export const queryKeys = () =>
  ({
    query: text(100_000).default(USUAL_QUERY),
    expect: comparison().optional(),
  }) satisfies z.ZodRawShape;

/** Compares the first value of `rows`, which is also the measure if it is a number. */
export function judgeRows({ query, expect }: OptionsOf<typeof queryKeys>, [row]: Row[]): Pass {
  const value = row?.[0];
  const found = value ?? (row ? 'NULL' : 'no row');
  const number = query === USUAL_QUERY ? null : asNumber(found);
  const measure = number !== null && Number.isFinite(number) ? { value: number, unit: '' } : undefined;
  // psql prints booleans as t and f, and people copy that.
  const isBoolean = value === 'true' || value === 'false';
  const expected = isBoolean ? expect?.replace(/\bt$/, 'true').replace(/\bf$/, 'false') : expect;
  if (expected !== undefined && (typeof value !== 'string' || !satisfies(value, expected)))
    throw new Failure(`Expected "${expect}" from the query, but it returned ${found}.`, { measure });
  return { detail: `The query returned ${found}`, measure };
}

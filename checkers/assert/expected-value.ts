// `expect` and `degraded_unless`, for every check that finds one value.
import type { z } from 'zod';
import type { Observations } from '@/lib/base/core/types';
import type { OptionsOf } from '@/lib/base/fields/section';
import { Failure } from '@/lib/io/net/failure';
import { comparisonKey, describeComparison, type Comparison } from './comparisons';

export const expectKeys = () =>
  ({
    expect: comparisonKey().optional(),
    degraded_unless: comparisonKey().optional(),
  }) satisfies z.ZodRawShape;

interface FoundValue extends Pick<Observations, 'measure'> {
  passes(comparison: Comparison): Promise<boolean>;
  /** The reason for a comparison that fails. `expected` completes "Expected it to be …". */
  reason(expected: string): string;
}

/** The value was read, and it is not what the operator expects. */
export class UnexpectedValue extends Failure {}

/** Throws if the value fails `expect`. Resolves to a reason if it fails only `degraded_unless`. */
export async function judgeValue(
  { expect, degraded_unless }: OptionsOf<typeof expectKeys>,
  found: FoundValue,
): Promise<string | undefined> {
  if (expect !== undefined && !(await found.passes(expect)))
    throw new UnexpectedValue(found.reason(describeComparison(expect)), { measure: found.measure });
  if (degraded_unless === undefined || (await found.passes(degraded_unless))) return undefined;
  return found.reason(`${describeComparison(degraded_unless)} (degraded_unless)`);
}

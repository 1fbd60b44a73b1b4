import type { z } from 'zod';
import { satisfies } from '@/lib/core/comparison';
import { comparison, text } from '@/lib/schema/fields';
import type { Checker, OptionsOf } from './checker';
import { Failure } from './net/failure';
import { postgresKeys, postgresTarget, withPostgres } from './net/postgres-session';

const keys = (baseDir: string) =>
  ({
    ...postgresKeys(baseDir),
    query: text(100_000).default('SELECT 1'),
    expect: comparison().optional(),
  }) satisfies z.ZodRawShape;

export const postgres: Checker<OptionsOf<typeof keys>> = {
  ...postgresTarget,
  keys,

  async probe(options, deadline) {
    const [row] = await withPostgres(options, deadline, (ask) => ask(options.query));
    const value = row?.[0];
    const found = value ?? (row ? 'NULL' : 'no row');
    // psql prints booleans as t and f, and people copy that.
    const isBoolean = value === 'true' || value === 'false';
    const expected = isBoolean
      ? options.expect?.replace(/\bt$/, 'true').replace(/\bf$/, 'false')
      : options.expect;
    if (expected !== undefined && (typeof value !== 'string' || !satisfies(value, expected))) {
      throw new Failure(`Expected "${options.expect}" from the query, but it returned ${found}.`);
    }
    return `The query returned ${found}`;
  },
};

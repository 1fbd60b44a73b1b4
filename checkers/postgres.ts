import type { z } from 'zod';
import type { BaseDir, Checker, OptionsOf } from './checker';
import { postgresKeys, postgresTarget, withPostgres } from './net/postgres-session';
import { judgeRows, queryKeys } from './net/sql-query';

const keys = (baseDir: BaseDir) => ({ ...postgresKeys(baseDir), ...queryKeys() }) satisfies z.ZodRawShape;

export const postgres: Checker<OptionsOf<typeof keys>> = {
  ...postgresTarget,
  keys,
  probe: async (options, deadline) =>
    judgeRows(options, await withPostgres(options, deadline, (ask) => ask(options.query))),
};

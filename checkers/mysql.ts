import type { z } from 'zod';
import type { BaseDir, Checker, OptionsOf } from './checker';
import { mysqlKeys, mysqlTarget, withMysql } from './net/mysql-session';
import { judgeRows, queryKeys } from './net/sql-query';

const keys = (baseDir: BaseDir) => ({ ...mysqlKeys(baseDir), ...queryKeys() }) satisfies z.ZodRawShape;

export const mysql: Checker<OptionsOf<typeof keys>> = {
  ...mysqlTarget,
  keys,
  probe: async (options, deadline) =>
    judgeRows(options, await withMysql(options, deadline, (ask) => ask(options.query))),
};

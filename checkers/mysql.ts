import type { z } from 'zod';
import type { OptionsOf } from '@/lib/base/fields/section';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { mysqlKeys, mysqlTarget, withMysql } from './db/mysql-session';
import { evaluateRows, hasOwnQuery, queryKeys } from './db/sql-query';
import { withCertificateWatch } from './shared/certificate-watch';

const keys = (baseDir: BaseDir) => ({ ...mysqlKeys(baseDir), ...queryKeys() }) satisfies z.ZodRawShape;

export const mysql = withCertificateWatch<OptionsOf<typeof keys>>({
  ...mysqlTarget,
  keys,
  findsValue: hasOwnQuery,
  probe: async (options, deadline) =>
    evaluateRows(
      options,
      await withMysql(options, deadline, (runQuery) => runQuery(options.query)),
      deadline,
    ),
});

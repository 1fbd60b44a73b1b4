import type { z } from 'zod';
import type { OptionsOf } from '@/lib/base/fields/section';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { postgresKeys, postgresTarget, withPostgres } from './db/postgres-session';
import { evaluateRows, hasOwnQuery, queryKeys } from './db/sql-query';
import { withCertificateWatch } from './shared/certificate-watch';

const keys = (baseDir: BaseDir) => ({ ...postgresKeys(baseDir), ...queryKeys() }) satisfies z.ZodRawShape;

export const postgres = withCertificateWatch<OptionsOf<typeof keys>>({
  ...postgresTarget,
  keys,
  findsValue: hasOwnQuery,
  probe: async (options, deadline) =>
    evaluateRows(
      options,
      await withPostgres(options, deadline, (runQuery) => runQuery(options.query)),
      deadline,
    ),
});

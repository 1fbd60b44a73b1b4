import { codeOf, messageOf } from '@/lib/base/core/errors';
import { CLOSED, Failure } from '@/lib/io/net/failure';

/** Matched by SQLSTATE or its class. PgBouncer uses one code for everything, so some are matched by their message. */
const REASONS: [matches: RegExp, reason: string][] = [
  [/^28P01|authentication failed/, 'PostgreSQL refused the login. Check the user and the password.'],
  [/^28000/, 'PostgreSQL does not let this user in from here. Check the user, and its pg_hba.conf.'],
  [/^3D000|no such database/, 'PostgreSQL has no such database. Correct its name in the dsn.'],
  [/^53300|no more connections/, 'PostgreSQL has no connection to spare. Close some, or raise its limit.'],
  [/^57P0/, 'PostgreSQL is starting or stopping, or ended the session. Look in its log.'],
  [/^42501/, 'This user may not run the query. Grant it the rights.'],
  [/^(42|22)/, 'PostgreSQL refused the query. Correct it.'],
  [
    /unsupported startup parameter/,
    'The pooler refuses a setting. Remove options and search_path from the dsn.',
  ],
  [
    /server_login_retry|cannot connect to server|query_wait_timeout/,
    'The pooler has no connection to PostgreSQL. Check the server behind it.',
  ],
];

function isServerError(error: unknown): boolean {
  return error instanceof Error && 'severity' in error;
}

export function explainPostgres(error: unknown): unknown {
  const message = messageOf(error);
  if (isServerError(error)) {
    const [, reason = 'PostgreSQL reported an error. Look in its log.'] =
      REASONS.find(([matches]) => matches.test(`${codeOf(error)} ${message}`)) ?? [];
    return new Failure(`${reason} It said: ${message}`);
  }
  return /^Connection terminated|not queryable/.test(message) ? new Failure(CLOSED) : error;
}

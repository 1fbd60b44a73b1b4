import { codeOf, messageOf } from '@/lib/base/core/errors';
import { CLOSED, Failure } from '@/lib/io/net/failure';

/** Keyed by the server's error number, because the driver uses MySQL's error names and MariaDB has different ones. */
const REASONS: [numbers: number[], reason: string][] = [
  [
    [1045, 1698],
    'MySQL refused the login. Check the user and the password, and what host and TLS the account requires.',
  ],
  [[1044, 1142, 1143, 1227, 1370], 'This user may not do that. Grant it the rights.'],
  [[1049], 'MySQL has no such database. Correct its name in the dsn.'],
  [[1040, 1203, 1226], 'MySQL has no connection to spare. Close some, or raise its limit.'],
  [[1129], 'MySQL has blocked this machine after failed connections. Run "mysqladmin flush-hosts" there.'],
  [[1130], "MySQL has no account for this machine's address. Create one."],
  [[1820, 1862], "The account's password has expired. Set a new one."],
  [[3118, 4151], 'The account is locked. Unlock it.'],
  [[3159], 'MySQL requires TLS. Remove "tls: false" or ssl-mode=DISABLED.'],
  [[1046, 1054, 1064, 1146, 1305], 'MySQL refused the query. Correct it.'],
];

export function explainMysql(error: unknown): unknown {
  const code = codeOf(error);
  const message = messageOf(error);
  if (error instanceof Failure) return error;
  if (code === 'PROTOCOL_CONNECTION_LOST') return new Failure(CLOSED);
  if (error instanceof RangeError) return new Failure("The server's answer is not MySQL. Check the port.");
  if (code === 'HANDSHAKE_NO_SSL_SUPPORT')
    return new Failure(
      'The server does not offer TLS, which ssl-mode or tls requires. Give it a certificate, or stop requiring TLS.',
    );
  const method = /authentication using (?:unknown plugin )?(\w+)/.exec(message)?.[1];
  if (method)
    return new Failure(
      `The account logs in by ${method}, which we do not support. Give us one that uses caching_sha2_password, mysql_native_password or ed25519.`,
      { status: 'unknown' },
    );
  if (!(error instanceof Error && 'sqlMessage' in error && 'errno' in error)) return error;
  const [, reason = 'MySQL reported an error. Look in its log.'] =
    REASONS.find(([numbers]) => numbers.includes(Number(error.errno))) ?? [];
  return new Failure(`${reason} It said: ${message}`);
}

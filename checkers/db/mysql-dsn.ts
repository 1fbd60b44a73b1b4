import { unescape } from 'node:querystring';
import { hostOf, type Address } from '@/lib/base/fields/address';

const DEFAULT_PORT = 3306;
const SSL_MODES = ['disabled', 'preferred', 'required', 'verify_ca', 'verify_identity'] as const;
/** Settings that do not matter for one short connection under our own deadline. */
const IGNORED = /^(charset|collation|parseTime|serverVersion|\w*timeout|connection_?limit)$/i;

export interface MysqlDsn extends Address {
  /** The path of a Unix socket, which replaces host and port. */
  socket: string | undefined;
  user: string;
  password: string;
  database: string;
  sslMode: (typeof SSL_MODES)[number] | undefined;
}

export function parseMysqlDsn(dsn: string): MysqlDsn {
  const url = /^(mysql|mariadb):\/\//i.test(dsn) && URL.canParse(dsn) ? new URL(dsn) : undefined;
  // A slash, ? or # in a password ends the host early, and leaves the @ behind it.
  if (!url?.hostname || url.hash || `${url.pathname}${url.search}`.includes('@'))
    throw new Error('must be mysql://user:password@host:port/database, with a password percent-encoded.');

  const settings = new Map(
    [...url.searchParams].map(([key, value]) => [key.toLowerCase().replace(/[-_]mode$/, 'mode'), value]),
  );
  const unknown = [...settings.keys()].find(
    (key) => key !== 'sslmode' && key !== 'socket' && !IGNORED.test(key),
  );
  if (unknown !== undefined) {
    const which = /^[a-z_-]{1,30}$/.test(unknown) ? `the setting "${unknown}"` : 'a setting';
    throw new Error(
      `has ${which} that we do not support. It takes ssl-mode and socket; the tls key says more about TLS.`,
    );
  }
  const sslMode = SSL_MODES.find((mode) => mode === settings.get('sslmode')?.toLowerCase());
  if (settings.has('sslmode') && !sslMode)
    throw new Error(
      'has an ssl-mode that we do not support. Use DISABLED, PREFERRED, REQUIRED, VERIFY_CA or VERIFY_IDENTITY.',
    );
  return {
    host: hostOf(url),
    port: Number(url.port) || DEFAULT_PORT,
    socket: settings.get('socket') || undefined,
    user: unescape(url.username),
    password: unescape(url.password),
    database: unescape(url.pathname.slice(1)),
    sslMode,
  };
}

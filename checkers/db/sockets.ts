import { parseMysqlDsn } from './mysql-dsn';
import { parsePostgresDsn } from './postgres-dsn';

/** Whether a valid DSN leads to a Unix socket, where a server may let us in for the user that we run as. */
export function namesSocket(dsn: string): boolean {
  if (/^rediss?:/i.test(dsn)) return false;
  if (/^(mysql|mariadb)[^:]*:/i.test(dsn)) return parseMysqlDsn(dsn).socket !== undefined;
  return parsePostgresDsn(dsn).servers.some(({ host }) => host.startsWith('/'));
}

import type { ConnectionOptions } from 'node:tls';
import type { PostgresDsn, SslMode } from './postgres-dsn';
import { tlsOptions, type TlsSettings } from './tls';

/** What to try, in order: `false` is a plain connection. */
export type TlsPlan = (ConnectionOptions | false)[];

/** The `tls` key turns TLS on, verified, unless it or a strict sslmode says how much to verify. */
function modeOf(sslmode: SslMode | undefined, tls: TlsSettings | false | undefined): SslMode {
  if (tls === undefined) return sslmode ?? 'prefer';
  if (tls === false) return 'disable';
  if (tls.verify === false) return 'require';
  const dsnDecides = tls.verify === undefined && (sslmode === 'require' || sslmode === 'verify-ca');
  return dsnDecides ? sslmode : 'verify-full';
}

export function planTls(
  host: string,
  { sslmode, settings }: PostgresDsn,
  tls: TlsSettings | false | undefined,
): TlsPlan {
  const mode = modeOf(sslmode, tls);
  if (mode === 'disable' || host.startsWith('/')) return [false];

  const given: TlsSettings = {
    ca_file: settings.sslrootcert === 'system' ? undefined : settings.sslrootcert,
    cert_file: settings.sslcert,
    key_file: settings.sslkey,
    server_name: settings.hostaddr && settings.host,
    ...tls,
  };
  const hasRoot = Boolean(given.ca_file ?? settings.sslrootcert);
  const verify = mode.startsWith('verify') || (mode === 'require' && hasRoot && given.verify !== false);
  const secure = tlsOptions(host, { ...given, verify });
  if (mode !== 'verify-full') secure.checkServerIdentity = () => undefined;

  if (mode === 'allow') return [false, secure];
  return mode === 'prefer' ? [secure, false] : [secure];
}

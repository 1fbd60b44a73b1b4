// TLS as libpq negotiates it. pg gives sslmode another meaning, and ignores the other security settings.
import { once } from 'node:events';
import type { Socket } from 'node:net';
import type { Deadline } from '@/lib/io/net/deadline';
import { CLOSED, Failure } from '@/lib/io/net/failure';
import { startTls, type Handshake } from '@/lib/io/net/tls/handshake';
import type { TlsSettings } from '@/lib/io/net/tls/settings';
import { POSTGRES_SSL_REQUEST } from '@/lib/io/net/tls/starttls';
import { TLS_VERSIONS, type PostgresDsn, type SslMode } from './postgres-dsn';

/** How one connection is secured. `false` is plain. With `isOptional`, a server may decline TLS. */
export type Security = false | { handshake: Handshake; isOptional: boolean; isDirect: boolean };

type TlsKey = TlsSettings | false | undefined;

/** The first setting that works only with TLS, if the DSN has one. Such a setting turns TLS on. */
function needsTls({
  channel_binding,
  sslrootcert,
  sslnegotiation,
}: PostgresDsn['settings']): string | undefined {
  if (channel_binding === 'require') return 'channel_binding=require';
  if (sslrootcert === 'system') return 'sslrootcert=system';
  return sslnegotiation === 'direct' ? 'sslnegotiation=direct' : undefined;
}

/** Why we will not connect with this DSN, as a clause after "The dsn". */
export function unmetSecurity({ servers, sslmode, settings }: PostgresDsn, tls: TlsKey): string | undefined {
  const isLocal = servers.every(({ host }) => host.startsWith('/'));
  for (const key of ['channel_binding', 'gssencmode'])
    if (!/^(disable|prefer|require)$/.test(settings[key] ?? 'prefer'))
      return `has an unknown ${key}. Use disable, prefer or require.`;
  if (settings.gssencmode === 'require')
    return 'has gssencmode=require, and we do not speak GSSAPI. Put sslmode=verify-full in its place.';
  const setting = needsTls(settings);
  if (setting && (sslmode === 'disable' || tls === false) && !isLocal)
    return `has ${setting}, which needs TLS, while TLS is turned off. Remove one of the two.`;
  return undefined;
}

/** The effective sslmode. The `tls` key means verify-full, unless `tls.verify` or a strict sslmode sets the level. */
function modeOf({ sslmode, settings }: PostgresDsn, tls: TlsKey): SslMode {
  if (tls === false) return 'disable';
  if (tls?.verify === false) return 'require';
  // Anyone can get a certificate from a public authority, so the host name must be verified too.
  if (settings.sslrootcert === 'system') return 'verify-full';
  const isStrict = sslmode === 'require' || sslmode === 'verify-ca';
  if (tls) return tls.verify === undefined && isStrict ? sslmode : 'verify-full';
  const mode = sslmode ?? 'prefer';
  return needsTls(settings) && (mode === 'prefer' || mode === 'allow') ? 'require' : mode;
}

/** The TLS modes to try, in order. Each gets a new connection. */
export function planTls(host: string, dsn: PostgresDsn, tls: TlsKey): Security[] {
  const mode = modeOf(dsn, tls);
  if (mode === 'disable' || host.startsWith('/')) return [false];

  const { settings, servers } = dsn;
  const given: TlsSettings = {
    ca_file: settings.sslrootcert === 'system' ? undefined : settings.sslrootcert,
    cert_file: settings.sslcert,
    key_file: settings.sslkey,
    server_name:
      settings.hostaddr && settings.host?.split(',')[servers.findIndex((each) => each.host === host)],
    ...tls,
  };
  const version = (key: string): (typeof TLS_VERSIONS)[number] | undefined =>
    TLS_VERSIONS.find((each) => each === settings[key]);
  const handshake: Handshake = {
    ...given,
    verify: mode.startsWith('verify') || (given.ca_file !== undefined && given.verify !== false),
    acceptedNames: mode === 'verify-full' ? undefined : [],
    withoutSni: settings.sslsni === '0',
    protocols: ['postgresql'],
    versions: {
      minVersion: version('ssl_min_protocol_version'),
      maxVersion: version('ssl_max_protocol_version'),
    },
  };
  const secure = { handshake, isOptional: mode === 'prefer', isDirect: settings.sslnegotiation === 'direct' };
  if (mode === 'allow') return [false, secure];
  return mode === 'prefer' ? [secure, false] : [secure];
}

export class NoTls extends Failure {}

/** Resolves to the socket to log in over. That is `socket` itself if TLS is off, or is optional and declined. */
export async function negotiate(
  socket: Socket,
  host: string,
  security: Security,
  deadline: Deadline,
): Promise<Socket> {
  if (!security) return socket;
  if (!security.isDirect) {
    socket.write(POSTGRES_SSL_REQUEST);
    const [reply] = (await Promise.race([once(socket, 'data'), once(socket, 'end')])) as [Buffer?];
    // The reply must be exactly one byte. More could be plain text that an attacker injected before the handshake.
    const answer = reply?.toString('latin1');
    if (answer === undefined) throw new Failure(CLOSED);
    if (answer === 'N' && security.isOptional) return socket;
    if (answer === 'N')
      throw new NoTls(
        'The server does not offer TLS, which the dsn or the tls key requires. Turn on ssl in the server, or stop requiring it.',
      );
    if (answer !== 'S') throw new Failure("The server's answer is not PostgreSQL. Check the port.");
  }
  return startTls(socket, host, security.handshake, deadline);
}

import { once } from 'node:events';
import type { Socket } from 'node:net';
import { CLOSED, Failure } from '@/lib/io/net/failure';
import type { Handshake } from '@/lib/io/net/tls/handshake';
import type { TlsSettings } from '@/lib/io/net/tls/settings';
import type { MysqlDsn } from './mysql-dsn';

const HEADER_BYTES = 4;
const MAX_GREETING_BYTES = 1024;
/** From the end of the server's version: a zero, the connection's id, eight bytes of salt and a filler. */
const CAPABILITIES_OFFSET = 14;
const CLIENT_SSL = 0x800;

/**
 * The TLS settings to use, or false for no TLS. Undefined means unverified TLS if the server offers it, which is what
 * the mysql client does.
 */
export function requiredTls(
  { sslMode }: MysqlDsn,
  tls: TlsSettings | false | undefined,
): Handshake | false | undefined {
  if (tls === false || sslMode === 'disabled') return false;
  if (sslMode === 'required') return { verify: Boolean(tls?.ca_file), ...tls };
  if (sslMode === 'verify_ca') return { ...tls, acceptedNames: [] };
  return sslMode === 'verify_identity' ? { ...tls } : tls;
}

/**
 * Peeks at the server's greeting, and leaves it for the driver to read. mysql2 must know in advance whether to use TLS,
 * and a server counts each abandoned connection against its max_connect_errors.
 */
export async function offersTls(socket: Socket): Promise<boolean> {
  let bytes = Buffer.alloc(0);
  const isWhole = (): boolean =>
    bytes.length >= HEADER_BYTES &&
    (bytes.length >= HEADER_BYTES + bytes.readUIntLE(0, 3) || bytes.readUIntLE(0, 3) > MAX_GREETING_BYTES);
  const ended = once(socket, 'end').then(() => Promise.reject(new Failure(CLOSED)));
  while (!isWhole()) {
    const chunk = socket.read() as Buffer | null;
    if (chunk) bytes = Buffer.concat([bytes, chunk]);
    else await Promise.race([once(socket, 'readable'), ended]);
  }
  ended.catch(() => undefined);
  socket.unshift(bytes);
  const at = bytes.indexOf(0, HEADER_BYTES + 1) + CAPABILITIES_OFFSET;
  return at >= CAPABILITIES_OFFSET && at + 2 <= bytes.length && (bytes.readUInt16LE(at) & CLIENT_SSL) !== 0;
}

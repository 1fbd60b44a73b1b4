// Makes a target of an address that someone typed.
import { listOf } from '@/lib/base/core/text';

type KeysOf = (url: URL, written: string) => Record<string, string>;

const withUrl =
  (type: string): KeysOf =>
  (_, url) => ({ type, url });
const withDsn =
  (type: string): KeysOf =>
  (_, dsn) => ({ type, dsn });
const withHost =
  (type: string): KeysOf =>
  ({ hostname }) => ({ type, host: hostname });
const withAddress =
  (type: string, more = {}): KeysOf =>
  ({ host }) => ({ type, addr: host, ...more });
const redis: KeysOf = (_, addr) => ({ type: 'redis', addr });

const SCHEMES = new Map<string, KeysOf>(
  Object.entries({
    http: withUrl('http'),
    https: withUrl('http'),
    ws: withUrl('websocket'),
    wss: withUrl('websocket'),
    postgres: withDsn('postgres'),
    postgresql: withDsn('postgres'),
    mysql: withDsn('mysql'),
    mariadb: withDsn('mysql'),
    redis,
    rediss: redis,
    tcp: withAddress('tcp'),
    tls: withAddress('tls'),
    grpc: withAddress('grpc'),
    grpcs: withAddress('grpc', { tls: 'true' }),
    dns: withHost('dns'),
    ping: withHost('ping'),
    icmp: withHost('ping'),
  }),
);

/** An address without a scheme is taken as HTTPS. `problem` completes a sentence about the address. */
export function targetFromAddress(
  address: string,
): { keys: Record<string, string> & { name: string } } | { problem: string } {
  const written = address.includes('://') ? address.trim() : `https://${address.trim()}`;
  if (!URL.canParse(written))
    return {
      problem:
        'is not a URL. Write one such as https://example.com or tcp://db.example.com:5432, and percent-encode a password in it.',
    };
  const url = new URL(written);
  const keysOf = SCHEMES.get(url.protocol.slice(0, -1));
  if (!keysOf)
    return {
      problem: `starts with ${url.protocol}//, for which there is no check. Use ${listOf([...SCHEMES.keys()], 'or')}.`,
    };
  return { keys: { name: url.host, ...keysOf(url, written) } };
}

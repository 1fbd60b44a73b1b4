import { isIP, isIPv6 } from 'node:net';
import { unescape } from 'node:querystring';
import { domainToASCII } from 'node:url';

export interface Address {
  host: string;
  port: number;
}

export function isHost(host: string): boolean {
  return isIPv6(host) || /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]*$/u.test(host);
}

/** A URL's host name without the brackets of an IPv6 address. */
export function bareHost(hostname: string): string {
  return hostname.replace(/^\[(.*)\]$/, '$1');
}

/** The host of any URL. For a scheme such as `redis:`, URL leaves a name with accents percent-encoded. */
export function hostOf({ hostname }: URL): string {
  return bareHost(unescape(hostname));
}

/** A host as DNS and certificates spell it: in lower case and ASCII, and `127.1` as `127.0.0.1`. */
export function asciiHost(written: string): string {
  const host = bareHost(written);
  return isIP(host) ? host : domainToASCII(host) || host;
}

/** Reads `host:port` or `[::1]:port`. */
export function parseAddress(text: string, defaultPort?: number): Address {
  const match = /^(\[[^\]]+\]|[^:]+)(?::(\d{1,9}))?$/.exec(text);
  const host = bareHost(match?.[1] ?? '');
  if (!isHost(host)) throw new Error('must be host:port, with an IPv6 address in brackets as in [::1]:8080.');
  const port = match?.[2] === undefined ? defaultPort : Number(match[2]);
  if (port === undefined) throw new Error('needs a port, as in host:8080.');
  if (port > 65_535) throw new Error('has a port above 65535.');
  return { host, port };
}

export function formatAddress({ host, port }: Address): string {
  return isIPv6(host) ? `[${host}]:${port}` : `${host}:${port}`;
}

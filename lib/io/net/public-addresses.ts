// Where an address that a stranger gave us may lead.
import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import proxyaddr from 'proxy-addr';
import type { Deadline } from './deadline';
import { Failure } from './failure';
import { isLocalhost, LOOPBACK } from './lookup';
import { lookUpAt } from './resolver';

/** All public IPv6 addresses are in this range. */
const GLOBAL_IPV6 = ipaddr.parseCIDR('2000::/3');
/** Azure's agent on each virtual machine answers at this address, although it is from a public range. */
const AZURE_PLATFORM = '168.63.129.16';

export class NotPublic extends Failure {}

/** An IPv6 address that carries an IPv4 one, as those of NAT64, 6to4 and Teredo do, is not public. */
export function isPublicAddress(address: string): boolean {
  if (isIP(address) === 0) return false;
  const parsed = ipaddr.process(address);
  if (parsed.range() !== 'unicast') return false;
  return parsed.kind() === 'ipv6' ? parsed.match(GLOBAL_IPV6) : parsed.toString() !== AZURE_PLATFORM;
}

/** `networks` are the ranges that are allowed although they are not public. */
export function isAllowedAddress(address: string, networks: readonly string[]): boolean {
  return isPublicAddress(address) || proxyaddr.compile([...networks])(address, 0);
}

/** The addresses of a host that are known without a lookup. Undefined for any other name. */
export function literalAddressesOf(host: string): string[] | undefined {
  if (isIP(host)) return [host];
  return isLocalhost(host) ? LOOPBACK : undefined;
}

/**
 * The addresses of `host` that we may connect to, IPv4 first. Connect to one of these and not to the name, since a second
 * lookup may give another answer. It asks DNS directly: the system's lookup runs on a few threads that the checks need
 * too, and a stranger's name server could keep them all waiting.
 */
export async function allowedAddressesOf(
  host: string,
  networks: readonly string[],
  deadline: Deadline,
  dnsServer?: string,
): Promise<string[]> {
  const found = literalAddressesOf(host) ?? (await lookUpAt(dnsServer, host, 0, deadline));
  const allowed = found.filter((address) => isAllowedAddress(address, networks));
  if (allowed.length === 0)
    throw new NotPublic(
      'Its address is not public. To allow it, add its range to subscribers.allow_networks.',
    );
  return allowed;
}

import dns from 'node:dns/promises';
import { isIP } from 'node:net';
import type { z } from 'zod';
import { codeOf } from '@/lib/base/core/errors';
import { asciiHost } from '@/lib/base/fields/address';
import { choice } from '@/lib/base/fields/values';
import type { Deadline, IpFamily } from './deadline';
import { Failure, isLocalError } from './failure';

export const FAMILIES = { any: 0, ipv4: 4, ipv6: 6 } as const;

export function ipFamilyKey(): z.ZodDefault<z.ZodType<keyof typeof FAMILIES>> {
  return choice(['any', 'ipv4', 'ipv6'], { 4: 'ipv4', 6: 'ipv6', v4: 'ipv4', v6: 'ipv6' }).default('any');
}

export const LOOPBACK = ['127.0.0.1', '::1'];
const ATTEMPTS = 3;
const RETRY_AFTER_MS = 150;

// A lookup cannot be cancelled and occupies one of a few threads, so concurrent checks of one name share a lookup.
const inFlight = new Map<string, Promise<string[]>>();

/** curl and browsers know these names by themselves (RFC 6761), and many resolvers do not. */
export function isLocalhost(host: string): boolean {
  return /(^|\.)localhost\.?$/.test(host);
}

function queryResolver(host: string, family: IpFamily): Promise<string[]> {
  const key = `${family} ${host}`;
  let answer = inFlight.get(key);
  if (!answer) {
    answer = dns
      .lookup(host, { all: true, family })
      .then((found) => [...new Set(found.map(({ address }) => address))])
      .finally(() => inFlight.delete(key));
    inFlight.set(key, answer);
  }
  return answer;
}

/** The addresses of `host`, found as the system finds them, hosts file included. */
export async function lookUp(written: string, family: IpFamily, deadline: Deadline): Promise<string[]> {
  const host = asciiHost(written);
  if (isIP(host)) {
    if (family && isIP(host) !== family)
      throw new Failure(`${host} is not an IPv${family} address. Remove ip_family.`);
    return [host];
  }
  deadline.waitingFor = `our DNS resolver to look up ${host}`;
  for (let attempt = 1; ; attempt++) {
    try {
      return await queryResolver(host, family);
    } catch (error) {
      if (isLocalError(error)) throw error;
      if (isLocalhost(host)) return LOOPBACK.filter((ip) => !family || isIP(ip) === family);
      const code = codeOf(error);
      if (code === 'ENOTFOUND' || code === 'EAI_ADDRFAMILY') {
        const or = family ? `, or has no IPv${family} address` : '';
        throw new Failure(`The name ${host} does not exist in DNS${or}. Check its spelling and its records.`);
      }
      if (attempt === ATTEMPTS || deadline.remainingMs() <= RETRY_AFTER_MS) {
        throw new Failure(
          `Our DNS resolver could not look up ${host} (${code}). Check this machine's resolver, and the domain's name servers.`,
        );
      }
      await new Promise((resolve) => setTimeout(resolve, RETRY_AFTER_MS));
    }
  }
}

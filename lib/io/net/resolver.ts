// Queries to a DNS server of the operator's choice.
import { Resolver } from 'node:dns/promises';
import { isIPv6 } from 'node:net';
import type { z } from 'zod';
import { codeOf } from '@/lib/base/core/errors';
import { asciiHost, formatAddress, parseAddress, type Address } from '@/lib/base/fields/address';
import { checkedText } from '@/lib/base/fields/values';
import type { Deadline, IpFamily } from './deadline';
import { Failure } from './failure';
import { lookUp } from './lookup';

const RESEND_AFTER_MS = 1000;
/** More tries than fit into any deadline, so that it is always the deadline that ends the wait for a silent server. */
const TRIES = 12;

function serverOf(server: string): Address {
  const address = isIPv6(server) ? { host: server, port: 53 } : parseAddress(server, 53);
  if (address.port === 0) throw new Error('cannot have the port 0.');
  return address;
}

export function dnsServerKey(): z.ZodType<string | undefined> {
  return checkedText(serverOf).optional();
}

function nameOf(server: string | undefined): string {
  return server ? `the DNS server ${server}` : 'our DNS resolver';
}

/** Each check gets a new resolver, so that we cache no answers. Without `server`, the system's DNS servers are asked. */
export async function openResolver(server: string | undefined, deadline: Deadline): Promise<Resolver> {
  const resolver = new Resolver({ timeout: RESEND_AFTER_MS, tries: TRIES });
  deadline.own({ destroy: () => resolver.cancel() });
  if (server) {
    const { host, port } = serverOf(server);
    resolver.setServers((await lookUp(host, 0, deadline)).map((ip) => formatAddress({ host: ip, port })));
  }
  deadline.waitingFor = `${nameOf(server)} to answer`;
  return resolver;
}

/**
 * Explains a missing record if `host` is an alias for a name that does not exist, or that this server does not resolve.
 */
async function explainAlias(
  resolver: Resolver,
  host: string,
  record: string,
  serverName: string,
): Promise<Failure | undefined> {
  const [alias] = record === 'CNAME' ? [] : await resolver.resolveCname(asciiHost(host)).catch(() => []);
  return alias === undefined
    ? undefined
    : new Failure(
        `${host} is an alias (CNAME) for ${alias}, and ${serverName} gave no ${record} record for that.`,
      );
}

export async function explainDns(
  error: unknown,
  resolver: Resolver,
  host: string,
  record: string,
  server: string | undefined,
): Promise<unknown> {
  const serverName = nameOf(server);
  const isAbsent = ['ENOTFOUND', 'ENODATA'].includes(codeOf(error));
  const ofAlias = isAbsent ? await explainAlias(resolver, host, record, serverName) : undefined;
  if (ofAlias) return ofAlias;
  const reasons: Partial<Record<string, string>> = {
    ENOTFOUND: `There is no such name: ${serverName} says that ${host} does not exist.`,
    ENODATA: `There is no such record: ${host} exists, but ${serverName} has no ${record} record for it.`,
    ETIMEOUT: `Timed out waiting for ${serverName} to answer.`,
    ECONNREFUSED: `Could not reach ${serverName}: nothing listens there.`,
    EREFUSED: `The query was refused by ${serverName}. It may not serve ${host}, or not to us.`,
    ESERVFAIL: `We got a server failure from ${serverName}. Check the zone of ${host}, and its DNSSEC.`,
    EBADRESP: `The answer from ${serverName} is not valid DNS.`,
    EBADNAME: `${host} is not a valid DNS name.`,
  };
  const reason = reasons[codeOf(error)];
  return reason ? new Failure(reason) : error;
}

/** The addresses of `host` according to `server` only, or else to the system's DNS servers. The hosts file is not read. */
export async function lookUpAt(
  server: string | undefined,
  host: string,
  family: IpFamily,
  deadline: Deadline,
): Promise<string[]> {
  const resolver = await openResolver(server, deadline);
  const records = [family !== 6 && 'A', family !== 4 && 'AAAA'].flatMap((record) => record || []);
  const answers = await Promise.allSettled(
    records.map((record) => (record === 'A' ? resolver.resolve4(host) : resolver.resolve6(host))),
  );
  const addresses = answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : []));
  if (addresses.length > 0) return addresses;
  const [error = { code: 'ENODATA' }] = answers.flatMap((answer) =>
    answer.status === 'rejected' ? [answer.reason as unknown] : [],
  );
  throw await explainDns(error, resolver, host, records.join(' or '), server);
}

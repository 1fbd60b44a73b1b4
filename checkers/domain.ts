import type { z } from 'zod';
import { DAY_MS, describeDuration, writeDuration } from '@/lib/base/core/duration';
import { isoTime } from '@/lib/base/core/time-format';
import { asciiHost, isHost } from '@/lib/base/fields/address';
import type { OptionsOf } from '@/lib/base/fields/section';
import { longDuration } from '@/lib/base/fields/time';
import { httpUrl, text } from '@/lib/base/fields/values';
import { loadPackage } from '@/lib/base/host/packages';
import { Failure } from '@/lib/io/net/failure';
import { connectionKeys } from '@/lib/io/net/http/keys';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import type { Checker } from './checker';
import { awaitTurn, lookUpDomain, type DomainQuery } from './shared/rdap';

/** The statuses that mean that the registry has taken the domain out of DNS. */
const SUSPENDED = /^((client|server) ?hold|redemption ?period|pending ?delete)$/i;

const keys = (baseDir: BaseDir) =>
  ({
    host: text(254).refine(
      (host) => isHost(host) && /\.\D[^.]*\.?$/.test(host),
      'must be a domain such as example.com, without a scheme or port.',
    ),
    warning_ms: longDuration().default(30 * DAY_MS),
    down_within_ms: longDuration().optional(),
    rdap_url: httpUrl().optional(),
    bootstrap_url: httpUrl().optional(),
    ...connectionKeys(baseDir),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof keys>;

/** Queries the registered domain: `example.co.uk` for the host `www.example.co.uk`. */
function queryOf({ host, rdap_url, bootstrap_url, proxy, tls }: Options): DomainQuery {
  const name = asciiHost(host).replace(/\.$/, '');
  return {
    domain: loadPackage('tldts').getDomain(name) ?? name,
    rdapUrl: rdap_url,
    bootstrapUrl: bootstrap_url,
    connection: { proxy, tls },
  };
}

/** Why an auto-renewed domain is degraded, if it is. A registrar's date can be stale, so a past date is not down. */
function unconfirmedRenewalReason(name: string, registrarExpiresAt: number | undefined): string | undefined {
  if (registrarExpiresAt !== undefined && registrarExpiresAt > Date.now()) return undefined;
  const evidence =
    registrarExpiresAt === undefined
      ? 'we could not ask its registrar whether that was paid'
      : `its registrar says that it expired on ${isoTime(registrarExpiresAt).slice(0, 10)}`;
  return `${name} may have lapsed. The registry has added a year by itself ("auto renew period"), but ${evidence}. Check that it is renewed.`;
}

export const domain: Checker<Options> = {
  keys,
  defaultIntervalMs: DAY_MS,
  onlyOnHub: true,
  findsValue: () => true,
  address: ({ host }) => host,
  load: async (options) => awaitTurn(queryOf(options)),

  async probe(options, deadline) {
    const query = queryOf(options);
    const { domain: name } = query;
    const registration = await lookUpDomain(query, deadline);
    if (!registration)
      throw new Failure(
        `${name} is not registered, says its registry. Check the spelling, or register it again.`,
      );
    const { expiresAt, statuses, autoRenewal, latencyMs } = registration;
    const suspension = statuses.find((status) => SUSPENDED.test(status));
    if (suspension)
      throw new Failure(`${name} is suspended, with the status "${suspension}". Ask your registrar.`);
    if (expiresAt === undefined)
      throw new Failure(`The registry does not say when ${name} expires. Try your registrar's rdap_url.`, {
        status: 'unknown',
      });

    const leftMs = expiresAt - Date.now();
    const date = isoTime(expiresAt).slice(0, 10);
    const findings = {
      detail: `${name} is registered until ${date}`,
      measure: { value: Math.floor(leftMs / DAY_MS), unit: 'days' },
      findings:
        leftMs > 0 && leftMs <= options.warning_ms
          ? [{ kind: 'domain' as const, id: `${name}:${date}`, name, expiresAt }]
          : [],
    };
    if (leftMs <= 0) throw new Failure(`${name} expired on ${date}. Renew it.`, findings);
    if (leftMs < (options.down_within_ms ?? 0))
      throw new Failure(
        `${name} expires in ${describeDuration(leftMs)}, which is under down_within (${writeDuration(options.down_within_ms ?? 0)}). Renew it.`,
        findings,
      );
    return {
      ...findings,
      latencyMs,
      degraded: autoRenewal && unconfirmedRenewalReason(name, autoRenewal.registrarExpiresAt),
    };
  },
};

// A domain's registration by RDAP (RFC 9083), from the registry that IANA's bootstrap file names (RFC 9224).
import { setTimeout as pause } from 'node:timers/promises';
import * as z from 'zod';
import { boundedCache } from '@/lib/base/core/cache';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { parseJson } from '@/lib/base/core/text';
import { withDeadline, type Deadline } from '@/lib/io/net/deadline';
import { explain, Failure } from '@/lib/io/net/failure';
import { readBody } from '@/lib/io/net/http/body';
import { fetchUrl, type Fetched } from '@/lib/io/net/http/fetch';
import { routeOf, type ConnectionOptions } from '@/lib/io/net/http/keys';
import { retryAfterMs } from '@/lib/io/net/http/retry-after';

const IANA_BOOTSTRAP = 'https://data.iana.org/rdap/dns.json';
/** Registries ban clients that ask in bursts. */
const REQUEST_SPACING_MS = SECOND_MS;
/** How long an answer is reused for other targets and rechecks, and how long we wait after a registry has failed. */
const CACHE_MS = 15 * MINUTE_MS;

const bootstrapFile = z.object({ services: z.array(z.tuple([z.array(z.string()), z.array(z.string())])) });
const domainObject = z.object({
  objectClassName: z.literal('domain'),
  status: z.array(z.string()).catch([]),
  events: z.array(z.object({ eventAction: z.string(), eventDate: z.string().catch('') })).catch([]),
  links: z.array(z.object({ rel: z.string().catch(''), href: z.string().catch('') })).catch([]),
});

const rdapError = z.object({ errorCode: z.coerce.number().refine((code) => code === 404) });

type DomainObject = z.output<typeof domainObject>;

export interface DomainQuery {
  domain: string;
  rdapUrl: string | undefined;
  bootstrapUrl: string | undefined;
  connection: ConnectionOptions;
}

interface Registration {
  expiresAt: number | undefined;
  statuses: string[];
  /** Set if the registry has added a year by itself, which it takes back unless the registrar is paid. */
  autoRenewal?: { registrarExpiresAt: number | undefined };
  latencyMs: number;
}

/** Null for a domain that is not registered. */
type Outcome = Registration | null | Failure;

const answers = boundedCache<{ outcome: Outcome; at: number }>(10_000);
const bootstraps = new Map<string, { services: z.output<typeof bootstrapFile>['services']; at: number }>();
/** When the pause that a registry asked for ends, by the registry's origin. */
const pausedUntil = new Map<string, number>();
let nextTurnAt = 0;

function cachedAnswer(query: DomainQuery): { outcome: Outcome } | undefined {
  const cached = answers.get(JSON.stringify(query));
  return cached && Math.abs(Date.now() - cached.at) < CACHE_MS ? cached : undefined;
}

function unknownFailure(reason: string, recheckInMs = CACHE_MS): Failure {
  return new Failure(reason, { status: 'unknown', recheckInMs: Math.max(recheckInMs, CACHE_MS) });
}

async function getJson(
  url: string,
  { connection }: DomainQuery,
  deadline: Deadline,
): Promise<Fetched & { json: unknown }> {
  const headers = { accept: 'application/rdap+json, application/json' };
  const fetched = await fetchUrl(
    { url: new URL(url), method: 'GET', headers, ...routeOf(connection) },
    true,
    deadline,
  );
  return { ...fetched, json: parseJson((await readBody(fetched.response, deadline)).text) };
}

/** The RDAP URL of the domain's registry. The bootstrap file is fetched daily. If that fails, the last copy is used. */
async function registryOf(query: DomainQuery, deadline: Deadline): Promise<string> {
  const { domain, bootstrapUrl = IANA_BOOTSTRAP } = query;
  let known = bootstraps.get(bootstrapUrl);
  if (!known || Date.now() - known.at > DAY_MS) {
    try {
      const { json, summary } = await getJson(bootstrapUrl, query, deadline);
      const { data } = bootstrapFile.safeParse(json);
      if (!data) throw new Failure(`We got ${summary}`);
      bootstraps.set(bootstrapUrl, (known = { ...data, at: Date.now() }));
    } catch (error) {
      if (!known)
        throw unknownFailure(`We could not fetch the list of registries. ${explain(error).message}`);
    }
  }
  const suffixes = domain.split('.').map((_, index, labels) => labels.slice(index).join('.'));
  const { services } = known;
  const [urls = []] = suffixes.flatMap((suffix) =>
    services.filter(([names]) => names.includes(suffix)).map(([, each]) => each),
  );
  const url = urls.find((each) => each.startsWith('https:')) ?? urls[0];
  if (!url)
    throw unknownFailure(
      `The registry of .${suffixes.at(-1)} has no RDAP in IANA's list. If you know its address, set rdap_url.`,
      DAY_MS,
    );
  return url;
}

function expiryIn({ events }: DomainObject, actions: string[]): number | undefined {
  const dateOf = (action: string): number =>
    Date.parse(events.find(({ eventAction }) => eventAction === action)?.eventDate ?? '');
  return actions.map(dateOf).find(Number.isFinite);
}

/** Undefined if the registrar cannot be asked, or does not say. */
async function askRegistrar(
  { links }: DomainObject,
  query: DomainQuery,
  deadline: Deadline,
): Promise<number | undefined> {
  const url = links.find(
    ({ rel, href }) => rel === 'related' && /^https?:\/\/.*\/domain\//i.test(href),
  )?.href;
  if (!url) return undefined;
  // A separate deadline, so that a slow registrar does not make us lose the registry's answer.
  const answer = await withDeadline(deadline.remainingMs() / 2, (registrarDeadline) => {
    registrarDeadline.lookup = deadline.lookup;
    return getJson(url, query, registrarDeadline);
  }).catch(() => undefined);
  const { data } = domainObject.safeParse(answer?.json);
  return data && expiryIn(data, ['registrar expiration', 'expiration']);
}

/**
 * Tells a registry's 404 from the 404 that any web server gives for a wrong URL. Some registries send theirs with no
 * body, and so with no content type.
 */
function saysNotRegistered(
  { status, response: { headers }, json }: Fetched & { json: unknown },
  { rdapUrl }: DomainQuery,
): boolean {
  const type = headers['content-type'] ?? '';
  const isRdap = /rdap\+json/i.test(type) || rdapError.safeParse(json).success;
  return status === 404 && (isRdap || (type === '' && rdapUrl === undefined));
}

async function askRegistry(query: DomainQuery, deadline: Deadline): Promise<Registration | null> {
  const base = query.rdapUrl ?? (await registryOf(query, deadline));
  const { origin } = new URL(base);
  const slowDown = (waitMs: number): Failure =>
    unknownFailure('The registry has asked us to slow down. We will try again later.', waitMs);
  const waitMs = (pausedUntil.get(origin) ?? 0) - Date.now();
  if (waitMs > 0) throw slowDown(waitMs);

  const startedAt = performance.now();
  const answer = await getJson(
    `${base.replace(/(\/domain)?\/*$/, '')}/domain/${query.domain}`,
    query,
    deadline,
  );
  const { status, response, json, summary } = answer;
  if (status === 429) {
    const askedMs = Math.min(
      retryAfterMs(response.headers['retry-after'], '', Date.now()) ?? HOUR_MS,
      DAY_MS,
    );
    pausedUntil.set(origin, Date.now() + askedMs);
    throw slowDown(askedMs);
  }
  if (saysNotRegistered(answer, query)) return null;
  const { data } = domainObject.safeParse(json);
  if (status !== 200 || !data) throw unknownFailure(`The registry gave no RDAP answer, but ${summary}`);
  const registration = {
    expiresAt: expiryIn(data, ['expiration', 'registrar expiration']),
    statuses: data.status,
    latencyMs: Math.round(performance.now() - startedAt),
  };
  if (!data.status.some((each) => /^auto ?renew ?period$/i.test(each))) return registration;
  const registrarExpiresAt =
    expiryIn(data, ['registrar expiration']) ?? (await askRegistrar(data, query, deadline));
  return { ...registration, autoRenewal: { registrarExpiresAt } };
}

/** Resolves when `lookUpDomain` may be called. */
export async function awaitTurn(query: DomainQuery): Promise<void> {
  if (cachedAnswer(query)) return;
  const now = performance.now();
  const turnAt = Math.max(nextTurnAt, now);
  nextTurnAt = turnAt + REQUEST_SPACING_MS;
  await pause(turnAt - now);
}

/** Null if the domain is not registered. A registry's failure says nothing about the domain, so it is `unknown`. */
export async function lookUpDomain(query: DomainQuery, deadline: Deadline): Promise<Registration | null> {
  let outcome = cachedAnswer(query)?.outcome;
  if (outcome === undefined) {
    outcome = deadline.onTimeout = unknownFailure('The registry did not answer in time.');
    // Cache the outcome when the check ends. If no answer has come by then, the outcome is the timeout above.
    deadline.own({
      destroy: () => answers.set(JSON.stringify(query), { outcome: outcome ?? null, at: Date.now() }),
    });
    outcome = await askRegistry(query, deadline).catch((error: unknown) => {
      const failure = explain(error);
      return failure.findings.recheckInMs
        ? failure
        : unknownFailure(`The registry did not answer. ${failure.message}`);
    });
  }
  if (outcome instanceof Failure) throw outcome;
  return outcome;
}

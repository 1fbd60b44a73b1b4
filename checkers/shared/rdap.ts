// A domain's registration by RDAP (RFC 9083), from the registry that IANA's bootstrap file names (RFC 9224).
import { setTimeout as pause } from 'node:timers/promises';
import * as z from 'zod';
import { boundedCache } from '@/lib/core/cache';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '@/lib/core/duration';
import { parseJson } from '@/lib/core/text';
import type { Deadline } from '@/lib/net/deadline';
import { explain, Failure } from '@/lib/net/failure';
import { readBody } from '@/lib/net/http/body';
import { fetchUrl, type Fetched } from '@/lib/net/http/fetch';
import { retryAfterMs } from '@/lib/net/http/retry-after';

const IANA_BOOTSTRAP = 'https://data.iana.org/rdap/dns.json';
/** Registries ban clients that ask in bursts. */
const REQUEST_SPACING_MS = SECOND_MS;
/** How long an answer serves other targets and rechecks, and how long we leave a registry alone that fails. */
const KEEP_MS = 15 * MINUTE_MS;

const bootstrapFile = z.object({ services: z.array(z.tuple([z.array(z.string()), z.array(z.string())])) });
const domainObject = z.object({
  objectClassName: z.literal('domain'),
  status: z.array(z.string()).catch([]),
  events: z.array(z.object({ eventAction: z.string(), eventDate: z.string().catch('') })).catch([]),
});

export interface DomainQuery {
  domain: string;
  rdapUrl: string | undefined;
  bootstrapUrl: string | undefined;
}

interface Registration {
  expiresAt: number | undefined;
  statuses: string[];
  latencyMs: number;
}

/** Null for a domain that is not registered. */
type Outcome = Registration | null | Failure;

const answers = boundedCache<{ outcome: Outcome; at: number }>(10_000);
const bootstraps = new Map<string, { services: z.output<typeof bootstrapFile>['services']; at: number }>();
/** By a registry's origin: until when it has asked to be left alone. */
const pausedUntil = new Map<string, number>();
let nextTurnAt = 0;

function keptAnswer(query: DomainQuery): { outcome: Outcome } | undefined {
  const kept = answers.get(JSON.stringify(query));
  return kept && Math.abs(Date.now() - kept.at) < KEEP_MS ? kept : undefined;
}

function cannotTell(reason: string, recheckInMs = KEEP_MS): Failure {
  return new Failure(reason, { status: 'unknown', recheckInMs: Math.max(recheckInMs, KEEP_MS) });
}

async function getJson(url: string, deadline: Deadline): Promise<Fetched & { json: unknown }> {
  const headers = { accept: 'application/rdap+json, application/json' };
  const fetched = await fetchUrl({ url: new URL(url), method: 'GET', headers, tls: {} }, true, deadline);
  return { ...fetched, json: parseJson((await readBody(fetched.response, deadline)).text) };
}

/** The file is fetched once a day. While that fails, the last one is used. */
async function registryOf(
  { domain, bootstrapUrl = IANA_BOOTSTRAP }: DomainQuery,
  deadline: Deadline,
): Promise<string> {
  let known = bootstraps.get(bootstrapUrl);
  if (!known || Date.now() - known.at > DAY_MS) {
    try {
      const { json, summary } = await getJson(bootstrapUrl, deadline);
      const { data } = bootstrapFile.safeParse(json);
      if (!data) throw new Failure(`We got ${summary}`);
      bootstraps.set(bootstrapUrl, (known = { ...data, at: Date.now() }));
    } catch (error) {
      if (!known) throw cannotTell(`We could not fetch the list of registries. ${explain(error).message}`);
    }
  }
  const suffixes = domain.split('.').map((_, index, labels) => labels.slice(index).join('.'));
  const { services } = known;
  const [urls = []] = suffixes.flatMap((suffix) =>
    services.filter(([names]) => names.includes(suffix)).map(([, each]) => each),
  );
  const url = urls.find((each) => each.startsWith('https:')) ?? urls[0];
  if (!url)
    throw cannotTell(
      `The registry of .${suffixes.at(-1)} has no RDAP in IANA's list. If you know its address, set rdap_url.`,
      DAY_MS,
    );
  return url;
}

async function ask(query: DomainQuery, deadline: Deadline): Promise<Registration | null> {
  const base = query.rdapUrl ?? (await registryOf(query, deadline));
  const { origin } = new URL(base);
  const slowDown = (waitMs: number): Failure =>
    cannotTell('The registry has asked us to slow down. We will try again later.', waitMs);
  const waitMs = (pausedUntil.get(origin) ?? 0) - Date.now();
  if (waitMs > 0) throw slowDown(waitMs);

  const startedAt = performance.now();
  const { status, response, json, summary } = await getJson(
    `${base.replace(/(\/domain)?\/*$/, '')}/domain/${query.domain}`,
    deadline,
  );
  if (status === 429) {
    const askedMs = Math.min(
      retryAfterMs(response.headers['retry-after'], '', Date.now()) ?? HOUR_MS,
      DAY_MS,
    );
    pausedUntil.set(origin, Date.now() + askedMs);
    throw slowDown(askedMs);
  }
  // A web server's own 404 page says only that the address is wrong.
  if (status === 404 && !/html/i.test(response.headers['content-type'] ?? '')) return null;
  const { data } = domainObject.safeParse(json);
  if (status !== 200 || !data) throw cannotTell(`The registry gave no RDAP answer, but ${summary}`);
  const [expiresAt] = ['expiration', 'registrar expiration'].flatMap(
    (action) =>
      Date.parse(data.events.find(({ eventAction }) => eventAction === action)?.eventDate ?? '') || [],
  );
  return { expiresAt, statuses: data.status, latencyMs: Math.round(performance.now() - startedAt) };
}

/** Resolves when `lookUpDomain` may be called. */
export async function awaitTurn(query: DomainQuery): Promise<void> {
  if (keptAnswer(query)) return;
  const now = performance.now();
  const turnAt = Math.max(nextTurnAt, now);
  nextTurnAt = turnAt + REQUEST_SPACING_MS;
  await pause(turnAt - now);
}

/** Null if it is not registered. A registry that fails says nothing about the domain, so that is `unknown`. */
export async function lookUpDomain(query: DomainQuery, deadline: Deadline): Promise<Registration | null> {
  let outcome = keptAnswer(query)?.outcome;
  if (outcome === undefined) {
    outcome = deadline.onTimeout = cannotTell('The registry did not answer in time.');
    // It keeps what we have by then, which is that failure if nothing else has come.
    deadline.own({
      destroy: () => answers.set(JSON.stringify(query), { outcome: outcome ?? null, at: Date.now() }),
    });
    outcome = await ask(query, deadline).catch((error: unknown) => {
      const failure = explain(error);
      return failure.findings.recheckInMs
        ? failure
        : cannotTell(`The registry did not answer. ${failure.message}`);
    });
  }
  if (outcome instanceof Failure) throw outcome;
  return outcome;
}

import type { z } from 'zod';
import { boundedCache } from '@/lib/base/core/cache';
import { maskUrl } from '@/lib/base/core/secrets';
import { namesOf, parseJson } from '@/lib/base/core/text';
import type { OptionsOf } from '@/lib/base/fields/section';
import { closest } from '@/lib/base/fields/suggest';
import { httpUrl, list, text } from '@/lib/base/fields/values';
import { explain, Failure } from '@/lib/io/net/failure';
import { readBody } from '@/lib/io/net/http/body';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import type { Checker, Pass } from './checker';
import { fetchTarget, requestKeys, validateRequest } from './shared/request';
import {
  componentList,
  VENDOR_PATHS,
  vendorPage,
  type VendorComponent,
  type VendorPage,
  type VendorState,
} from './shared/status-formats';

const WORST_FIRST: VendorState[] = ['down', 'degraded', 'maintenance', 'up'];
const STATE_DESCRIPTIONS: Record<VendorState, string> = {
  down: 'an outage',
  degraded: 'problems',
  maintenance: 'maintenance',
  up: 'no problems',
};

/** incident.io lists no more components than this in its summary. */
const TRUNCATED_LIST_LENGTH = 25;
/** Better Stack sends 90 days of history with each component. */
const MAX_PAGE_BYTES = 8 * 2 ** 20;

const keys = (baseDir: BaseDir) =>
  ({
    url: httpUrl(),
    component: list(text(200)).optional(),
    ...requestKeys(baseDir),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof keys>;
type GetJson = (url: URL) => Promise<{ json: unknown; summary: string }>;

/** The path at which each status page last answered, by the page's URL. That path is tried first. */
const knownPaths = boundedCache<string>(10_000);

function unknownFailure(reason: string): Failure {
  return new Failure(reason, { status: 'unknown' });
}

async function withAllComponents(
  page: VendorPage,
  address: URL,
  wanted: string[],
  getJson: GetJson,
): Promise<VendorPage> {
  const isMissing = wanted.some((name) => componentsNamed(page.components, name).length === 0);
  if (!isMissing && page.components.length !== TRUNCATED_LIST_LENGTH) return page;
  let first: string | undefined;
  for (const path of page.componentsPaths ?? []) {
    const { json, summary } = await getJson(new URL(path, address));
    const { data: components } = componentList.safeParse(json);
    if (components && components.length >= page.components.length) return { ...page, components };
    first ??= summary;
  }
  if (first && page.components.length === 0) throw new Failure(`It lists no components, but gives ${first}`);
  return page;
}

async function readPage({ url, component }: Options, getJson: GetJson): Promise<VendorPage> {
  const given = new URL(url);
  const base = new URL(given.pathname.replace(/\/*$/, '/'), given);
  const paths = given.pathname.endsWith('.json')
    ? [url]
    : [...new Set([knownPaths.get(url) ?? [], VENDOR_PATHS].flat())];
  let first: string | undefined;
  for (const path of paths) {
    const address = new URL(path, base);
    const { json, summary } = await getJson(address);
    const { data: page } = vendorPage.safeParse(json);
    first ??= summary;
    if (!page) continue;
    knownPaths.set(url, path);
    return withAllComponents(page, address, component ?? [], getJson);
  }
  throw new Failure(`It is in none of the formats of Atlassian, Instatus and Better Stack. We got ${first}`);
}

function spellingsOf({ name, group }: VendorComponent): string[] {
  return group ? [name, `${group} / ${name}`] : [name];
}

function componentsNamed(components: VendorComponent[], wanted: string): VendorComponent[] {
  const plain = (name: string): string => name.trim().normalize().toLowerCase();
  return components.filter((each) => spellingsOf(each).some((name) => plain(name) === plain(wanted)));
}

function notListed(components: VendorComponent[], wanted: string): Failure {
  const guess = closest(wanted, components.flatMap(spellingsOf));
  const hint = guess
    ? `Did you mean "${guess}"?`
    : `It has: ${
        namesOf(
          components.map(({ name }) => name),
          12,
        ) || 'none'
      }`;
  return unknownFailure(`Their page gives no status for "${wanted}". ${hint}`);
}

function evaluate({ component }: Options, page: VendorPage): Pass {
  const chosen = component?.length
    ? component.flatMap((name) => componentsNamed(page.components, name))
    : undefined;
  const failing = (chosen ?? page.components).filter(({ state }) => state === 'down' || state === 'degraded');
  const missing = component?.find((name) => componentsNamed(page.components, name).length === 0);
  // A problem in the other chosen components is reported even if one component is missing from the page.
  if (missing && failing.length === 0) throw notListed(page.components, missing);
  const incidents = page.incidents.filter(
    ({ components }) =>
      !chosen ||
      (components.length === 0 ? failing.length > 0 : chosen.some(({ name }) => components.includes(name))),
  );
  // A page's own summary can say that all is well beside an open incident or a failing component.
  const hasProblem =
    failing.length > 0 || incidents.some(({ state }) => state === 'down' || state === 'degraded');
  const states = chosen
    ? chosen.map(({ state }) => state)
    : [
        page.isPartlyDown && failing.some(({ state }) => state === 'down') ? 'down' : page.state,
        ...(hasProblem ? ['degraded' as const] : []),
      ];
  const state = WORST_FIRST.find((each) => states.includes(each));
  if (!state || (state === 'up' && states.includes(undefined)))
    throw unknownFailure('Their page gives a status that we do not know.');
  const where = failing.length > 0 ? failing : (chosen ?? []);
  const detail =
    `Their page reports ${STATE_DESCRIPTIONS[state]}${where.length > 0 ? ` for ${namesOf(where.map(({ name }) => name))}` : ''}` +
    (incidents.length > 0 ? `: ${incidents.map(({ name }) => name).join('; ')}` : '');
  if (state === 'down') throw new Failure(detail);
  return { detail, degraded: state === 'up' ? undefined : detail };
}

export const vendor: Checker<Options> = {
  keys,
  address: ({ url, component }) => [maskUrl(url), component?.join(', ') ?? []].flat().join(' '),
  validate: validateRequest,

  async probe(options, deadline, context) {
    deadline.onTimeout = unknownFailure('We cannot read their status page: it did not answer in time.');
    const getJson: GetJson = async (url) => {
      const parts = { headers: { accept: 'application/json' } };
      const { response, status, summary } = await fetchTarget(
        { ...options, url: url.href },
        parts,
        deadline,
        context,
      );
      if (status === 401) throw new Failure(`It needs a login. Set auth or headers. We got ${summary}`);
      const { text: body, whole } = await readBody(response, deadline, undefined, MAX_PAGE_BYTES);
      if (!whole && body.startsWith('{')) throw new Failure('It is over 8 MB, which is more than we read.');
      return { json: status === 200 ? parseJson(body) : undefined, summary };
    };
    const page = await readPage(options, getJson).catch((error: unknown) => {
      throw unknownFailure(`We cannot read their status page. ${explain(error).message}`);
    });
    return evaluate(options, page);
  },
};

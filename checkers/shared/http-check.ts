// One HTTP request and what is expected of its answer: an `http` target, or a step of an `http_flow`.
import type { CookieJar } from 'tough-cookie';
import type { z } from 'zod';
import { expectLength } from '@/checkers/assert/body-length';
import { certKeys, watchExpiry } from '@/checkers/assert/certificate-expiry';
import { comparisonKey } from '@/checkers/assert/comparisons';
import { readHealth } from '@/checkers/assert/health-document';
import { assertJsonPath, expectJson, jsonExpectationsKey } from '@/checkers/assert/json-expectations';
import { expectText, TextSearch } from '@/checkers/assert/text-search';
import type { Pass, ProbeContext } from '@/checkers/checker';
import { maskUrl } from '@/lib/base/core/secrets';
import { listOf } from '@/lib/base/core/text';
import type { OptionsOf, Report } from '@/lib/base/fields/section';
import { checkedText, choice, flag, httpUrl, list, rawText } from '@/lib/base/fields/values';
import type { Deadline } from '@/lib/io/net/deadline';
import { explainWith, Failure } from '@/lib/io/net/failure';
import { readBody, type Body } from '@/lib/io/net/http/body';
import type { Fetched } from '@/lib/io/net/http/fetch';
import { textsKey } from '@/lib/io/net/http/keys';
import { tooLarge } from '@/lib/io/net/limits';
import { FAMILIES, ipFamilyKey } from '@/lib/io/net/lookup';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { fetchTarget, requestKeys, validateRequest } from './request';

const BODY_KEYS = [
  'expect_body',
  'reject_body',
  'expect_text',
  'expect_length',
  'expect_json',
  'health_json',
  'value',
] as const;

function statusRange(written: string): [number, number] {
  const match = /^([1-5]\d\d)(?: ?[-–] ?([1-5]\d\d))?$/.exec(
    written.replace(/^(\d)xx$/i, (_, hundreds: string) => `${hundreds}00-${hundreds}99`),
  );
  const low = Number(match?.[1]);
  const high = Number(match?.[2] ?? match?.[1]);
  if (!(low <= high)) throw new Error('must be a status such as 200, a range such as "200-299", or "2xx".');
  return [low, high];
}

function assertUrlOrPath(written: string): void {
  if (!/^(https?:\/\/|\/)/i.test(written) || !URL.canParse(written, 'http://localhost')) {
    throw new Error('must be a URL, or a path that starts with a slash.');
  }
}

export const httpCheckKeys = (baseDir: BaseDir) =>
  ({
    url: httpUrl(),
    method: choice(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'PROPFIND']).default('GET'),
    ...requestKeys(baseDir),
    body: rawText().optional(),
    expect_status: list(checkedText(statusRange), (written) => written.split(','))
      .refine((statuses) => statuses.length > 0, 'must name at least one status.')
      .default(['200-399']),
    expect_body: textsKey(),
    reject_body: textsKey(),
    expect_text: comparisonKey().optional(),
    expect_length: comparisonKey().optional(),
    expect_json: jsonExpectationsKey(),
    expect_url: checkedText(assertUrlOrPath).optional(),
    health_json: flag().default(false),
    value: checkedText(assertJsonPath).optional(),
    follow_redirects: flag().default(true),
    ip_family: ipFamilyKey(),
    ...certKeys(),
  }) satisfies z.ZodRawShape;

export type HttpCheck = OptionsOf<typeof httpCheckKeys>;

/** The query is compared only if `expected` has one, and a final `*` stands for any rest. */
function isExpectedUrl(actual: URL, expected: string, base: string): boolean {
  const wanted = new URL(expected.replace(/\*$/, ''), base);
  const shape = (url: URL): string => url.origin + url.pathname + (wanted.search ? url.search : '');
  return expected.endsWith('*') ? shape(actual).startsWith(shape(wanted)) : shape(actual) === shape(wanted);
}

function evaluateResponse(options: HttpCheck, fetched: Fetched): void {
  const { expect_status, expect_url } = options;
  const { status, url, summary } = fetched;
  if (!expect_status.map(statusRange).some(([low, high]) => status >= low && status <= high)) {
    const wantsRedirect = fetched.redirected && expect_status.every((each) => each.startsWith('3'));
    const hint = wantsRedirect ? ' (set follow_redirects: false to see the redirect itself)' : '';
    throw new Failure(`Expected status ${listOf(expect_status, 'or')}${hint}, but got ${summary}`);
  }
  if (expect_url && !isExpectedUrl(url, expect_url, options.url)) {
    throw new Failure(`Expected to end at ${maskUrl(expect_url)}, but ended at ${url.href}`);
  }
}

export function validateHttpCheck(options: HttpCheck, report: Report): void {
  validateRequest(options, report);
  for (const key of BODY_KEYS) {
    if (options[key] && options.method === 'HEAD')
      report(key, 'needs a body, which HEAD never gets. Use GET.');
  }
}

/** What a step of a flow needs beyond a single check. */
interface FlowStep {
  jar?: CookieJar;
  needsBody?: boolean;
  /** Called before a failure's reason can quote the body, so that secrets in the body can be masked first. */
  onBody?(body: Body): Promise<void>;
}

/** Throws if the answer fails an expectation. Resolves to a reason if the target is degraded. */
async function evaluate(
  options: HttpCheck,
  fetched: Fetched,
  { needsBody, onBody }: FlowStep,
  deadline: Deadline,
): Promise<string | undefined> {
  const { health_json, expect_json, expect_text, expect_length } = options;
  // A failing health document comes with a 503. Read the document first, since it says more than the status.
  // An answer with the wrong status may also still have a `value`.
  const readsBodyFirst = health_json || options.value !== undefined;
  if (!readsBodyFirst) evaluateResponse(options, fetched);
  if (!needsBody && BODY_KEYS.every((key) => !options[key] && options[key] !== '')) return fetched.http2Error;

  const search = new TextSearch(options.expect_body, options.reject_body);
  const scanner = { scan: (text: string) => search.scan(text) || expect_length !== undefined };
  const body = await readBody(fetched.response, deadline, scanner);
  await onBody?.(body);
  const health = health_json ? readHealth(body) : undefined;
  if (health?.verdict === 'fail') throw new Failure(`Its health is ${health.words}`);
  if (readsBodyFirst) evaluateResponse(options, fetched);
  search.assertPassed();
  if (!body.whole && (health_json || expect_json || expect_text !== undefined))
    throw tooLarge(
      `The body is over 1 MB, which is more than we ${expect_text === undefined ? 'read as JSON' : 'compare'}. Check a smaller one, or use expect_body.`,
    );
  if (!body.whole && needsBody)
    throw tooLarge('The body is over 1 MB, which is more than we save values from. Use a smaller page.');
  if (health_json && !health)
    throw new Failure('The body is no health document: it has no "status" such as pass, UP or Healthy.');
  if (expect_length !== undefined) await expectLength(body, expect_length, deadline);
  if (expect_text !== undefined) await expectText(body.text, expect_text, deadline);
  if (expect_json) await expectJson(body.text, expect_json, deadline);
  return health?.verdict === 'warn' ? `Its health is ${health.words}` : fetched.http2Error;
}

interface Passed {
  pass: Pass;
  fetched: Fetched;
}

export async function runHttpCheck(
  options: HttpCheck,
  deadline: Deadline,
  context: ProbeContext,
  step: FlowStep = {},
): Promise<Passed> {
  const parts = {
    method: options.method,
    body: options.body || undefined,
    family: FAMILIES[options.ip_family],
    follow: options.follow_redirects,
    jar: step.jar,
  };
  const fetched = await fetchTarget(options, parts, deadline, context);
  const findings = {
    detail: fetched.summary,
    ...watchExpiry(fetched.certificates, new URL(options.url).hostname, options),
  };
  const degraded = await evaluate(options, fetched, step, deadline).catch((error: unknown) => {
    throw explainWith(error, findings);
  });
  return { pass: { ...findings, degraded }, fetched };
}

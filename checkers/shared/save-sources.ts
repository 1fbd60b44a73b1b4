// Finds the values that a step of a flow saves: in JSON, in HTML, in a header or in a cookie.
import { unescape } from 'node:querystring';
import type { JsonValue } from 'jsonpath-rfc9535';
import type { CookieJar } from 'tough-cookie';
import { textOf } from '@/checkers/assert/comparisons';
import { assertHtmlQuery, findInHtml } from '@/checkers/assert/html-search';
import { assertJsonPath, documentIn, findInJson, notJson } from '@/checkers/assert/json-expectations';
import type { ProbeContext } from '@/checkers/checker';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import type { Body } from '@/lib/io/net/http/body';
import type { Fetched } from '@/lib/io/net/http/fetch';

const PREFIXES = ['header', 'cookie', 'css'] as const;

interface Source {
  kind: (typeof PREFIXES)[number] | 'json';
  /** A name, a selector or a JSONPath. */
  place: string;
}

export function sourceOf(written: string): Source {
  const kind = PREFIXES.find((prefix) => written.toLowerCase().startsWith(`${prefix}:`));
  return kind ? { kind, place: written.slice(kind.length + 1).trim() } : { kind: 'json', place: written };
}

export function assertSource(written: string): void {
  const { kind, place } = sourceOf(written);
  if (kind === 'json') assertJsonPath(place);
  if (kind === 'css') assertHtmlQuery(place);
  if (kind === 'cookie' && !/^[^\s;=]+$/.test(place))
    throw new Error('must name one cookie, as in cookie:XSRF-TOKEN.');
}

/** A cookie's value as its server meant it. Laravel and Express percent-encode values, and Django quotes some. */
function decodeCookie(value: string): string {
  return unescape(value.replace(/^"(.*)"$/, '$1'));
}

/** What one step saves. Each value is masked as soon as it is found, since the reason of a failure may quote it. */
export class StepSaver {
  private readonly inHtml = new Map<string, string | undefined>();
  /** Undefined if the body is not JSON. */
  private inJson: Map<string, JsonValue | undefined> | undefined;

  constructor(
    private readonly save: Record<string, string>,
    private readonly jar: CookieJar,
    private readonly context: ProbeContext,
  ) {}

  needsBody(): boolean {
    return this.places('json').length + this.places('css').length > 0;
  }

  async readBody({ text }: Body, deadline: Deadline): Promise<void> {
    const selectors = this.places('css');
    if (selectors.length > 0) {
      // Parsing a large page takes our time and not the target's.
      const values = await this.context.untimed(findInHtml(text, selectors, deadline));
      for (const [index, selector] of selectors.entries())
        this.inHtml.set(selector, this.masked(values[index]));
    }
    const paths = this.places('json');
    const document = paths.length > 0 ? documentIn(text) : undefined;
    if (document === undefined) return;
    this.inJson = new Map();
    for (const path of paths)
      this.inJson.set(path, this.masked((await findInJson(document, path, deadline))[0]));
  }

  /** Call this whether or not the step has passed. */
  async maskCookies(): Promise<void> {
    const names = this.places('cookie');
    if (names.length === 0) return;
    for (const { key = '', value = '' } of (await this.jar.serialize()).cookies)
      if (names.includes(key))
        for (const spelling of [value, decodeCookie(value)]) this.context.mask(spelling);
  }

  /** The values by name. `url` is where the step began. Throws if a value is missing. */
  values(fetched: Fetched, url: string): [string, JsonValue][] {
    return Object.entries(this.save).map(([name, written]) => {
      const source = sourceOf(written);
      const value = this.masked(this.find(source, fetched, url));
      if (value === undefined) throw this.missing(source);
      return [name, value];
    });
  }

  private places(wanted: Source['kind']): string[] {
    return Object.values(this.save)
      .map(sourceOf)
      .flatMap(({ kind, place }) => (kind === wanted ? place : []));
  }

  private masked<Value extends JsonValue | undefined>(value: Value): Value {
    if (value !== undefined) this.context.mask(textOf(value));
    return value;
  }

  private find({ kind, place }: Source, fetched: Fetched, url: string): JsonValue | undefined {
    if (kind === 'json') return this.inJson?.get(place);
    if (kind === 'css') return this.inHtml.get(place);
    if (kind === 'header') return [fetched.response.headers[place.toLowerCase()] ?? []].flat()[0];
    // Prefer the cookie that the last page would be sent. A login may also set one for another path, or before a redirect.
    const cookie = [
      ...this.jar.getCookiesSync(fetched.url.href),
      ...[fetched.url.href, url].flatMap((each) => this.jar.getCookiesSync(each, { allPaths: true })),
    ].find(({ key }) => key === place);
    return cookie && decodeCookie(cookie.value);
  }

  private missing({ kind, place }: Source): Failure {
    if (kind === 'json' && !this.inJson) return notJson();
    const reasons = {
      json: `The JSON has nothing at ${place} to save.`,
      css: `The page has nothing at ${place} to save.`,
      header: `The answer has no ${place} header to save.`,
      cookie: `The server has set no ${place} cookie to save.`,
    };
    return new Failure(reasons[kind]);
  }
}

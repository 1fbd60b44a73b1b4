// Reads JSON from a source of signals. Whatever goes wrong with the source is no data, and never an outage.
import type { z } from 'zod';
import type { ProbeContext } from '@/checkers/checker';
import { fetchTarget } from '@/checkers/shared/request';
import { parseJson } from '@/lib/base/core/text';
import { isMapping } from '@/lib/base/fields/section';
import type { Deadline } from '@/lib/io/net/deadline';
import { explain, Failure } from '@/lib/io/net/failure';
import { readBody } from '@/lib/io/net/http/body';

/** Room for about 10,000 alerts. */
const MAX_SOURCE_BYTES = 8 * 2 ** 20;

interface Answer<Body> {
  body: Body;
  /** The time on the source's own clock, which its other times must be compared with. */
  now: number;
}

export function noData(reason: string, cursor?: string): Failure {
  return new Failure(reason, { status: 'unknown', cursor });
}

export type SourceOptions = Parameters<typeof fetchTarget>[0];

export class Source {
  constructor(
    private readonly name: string,
    private readonly options: SourceOptions,
    private readonly deadline: Deadline,
    private readonly context: ProbeContext,
  ) {}

  /** `path` is added to the path of the configured URL, and `query` to its query. */
  async get<Body>(path: string, schema: z.ZodType<Body>, query = {}): Promise<Answer<Body>> {
    const url = new URL(this.options.url);
    url.pathname = url.pathname.replace(/\/*$/, path);
    for (const [name, value] of Object.entries<string>(query)) url.searchParams.set(name, value);
    return this.read(url, schema).catch((error: unknown) => {
      throw noData(`We cannot read ${this.name}. ${explain(error).message}`);
    });
  }

  private async read<Body>(url: URL, schema: z.ZodType<Body>): Promise<Answer<Body>> {
    const { options, deadline, context } = this;
    const parts = { headers: { accept: 'application/json' } };
    const fetched = await fetchTarget({ ...options, url: url.href }, parts, deadline, context);
    const { response, status } = fetched;
    // The query would only crowd out the source's own words.
    const summary = fetched.summary.replace(/\?.*/s, '');
    if (status === 401 || status === 403)
      throw new Failure(`It refuses our login. Check auth or headers. We got ${summary}`);
    const { text, whole } = await readBody(response, deadline, undefined, MAX_SOURCE_BYTES);
    if (!whole) throw new Failure('Its answer is over 8 MB, which is more than we read.');
    const json = parseJson(text);
    if (status !== 200) {
      const error = isMapping(json) && typeof json.error === 'string' ? `: ${json.error}` : '';
      throw new Failure(`We got ${summary}${error}`);
    }
    const parsed = schema.safeParse(json);
    if (!parsed.success)
      throw new Failure(`Its answer is not the JSON that we expect. Check the URL. We got ${summary}`);
    return { body: parsed.data, now: Date.parse(response.headers.date ?? '') || Date.now() };
  }
}

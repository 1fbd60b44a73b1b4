// Fetches from a page's public routes and from the Manage API, within its limit of one request a second.
import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { maskUrl } from '@/lib/base/core/secrets';
import { parseJson } from '@/lib/base/core/text';
import { refusal } from '@/lib/cli/import/yaml-file';
import { withDeadline } from '@/lib/io/net/deadline';
import { explain } from '@/lib/io/net/failure';
import { readBody } from '@/lib/io/net/http/body';
import { fetchUrl } from '@/lib/io/net/http/fetch';
import { routeOf } from '@/lib/io/net/http/keys';
import { retryAfterMs } from '@/lib/io/net/http/retry-after';

const MANAGE_API = 'https://api.statuspage.io/v1';
const SPACING_MS = 1050;
const TIMEOUT_MS = MINUTE_MS;
const ATTEMPTS = 5;
const PAGE_SIZE = 100;
/** Enough pages for a million items. */
const MAX_PAGES = 10_000;

export interface ClientOptions {
  apiKey?: string | undefined;
  apiUrl?: string | undefined;
  proxy?: string | undefined;
  progress(line: string): void;
  pause?(ms: number): Promise<unknown>;
}

export class AtlassianClient {
  constructor(private readonly options: ClientOptions) {}

  async get<Value>(
    url: string,
    shape: z.ZodType<Value>,
    headers: Record<string, string> = {},
  ): Promise<Value> {
    const { progress, pause = sleep } = this.options;
    const refuse = (cause: string): Error => refusal(maskUrl(url.replace(/\?.*/, '')), cause);
    for (let attempt = 1; ; attempt++) {
      const { status, text, waitMs } = await this.fetch(url, headers);
      if (status === 200) {
        const { data, error } = shape.safeParse(parseJson(text));
        if (data !== undefined) return data;
        const where = error?.issues[0]?.path.join('.');
        throw refuse(`it is not what Atlassian Statuspage gives${where ? ` (at ${where})` : ''}`);
      }
      if (status === 401 || status === 403)
        throw refuse(
          headers.authorization
            ? 'the key in ATLASSIAN_API_KEY was refused for this page'
            : 'the page needs a login, and only a public one can be read',
        );
      const isLimited = status === 420 || status === 429;
      const cause = status === 0 ? text.replace(/\.$/, '') : `it answered HTTP ${status}`;
      if (attempt === ATTEMPTS || !(isLimited || status >= 500 || (status === 0 && headers.authorization)))
        throw refuse(cause);
      // Atlassian's rate limit applies to a rolling minute.
      const pauseMs = Math.min(waitMs ?? (isLimited ? MINUTE_MS : 2 ** attempt * SECOND_MS), 5 * MINUTE_MS);
      progress(`Trying again in ${Math.round(pauseMs / SECOND_MS)} s, since ${cause}`);
      await pause(pauseMs);
    }
  }

  /** Fetches every page of a Manage API list. The API's Link headers are unreliable, so we stop at a short page. */
  async list<Item extends { id: string }>(
    path: string,
    item: z.ZodType<Item>,
    { sizeKey, firstPage = 1, query = '' }: { sizeKey: string; firstPage?: number; query?: string },
  ): Promise<Item[]> {
    const { apiKey, apiUrl = MANAGE_API, progress, pause = sleep } = this.options;
    const items = new Map<string, Item>();
    for (let page = firstPage; page < MAX_PAGES; page++) {
      await pause(SPACING_MS);
      const url = `${apiUrl.replace(/\/+$/, '')}/${path}?${query}${sizeKey}=${PAGE_SIZE}&page=${page}`;
      const before = items.size;
      const found = await this.get(url, z.array(item), { authorization: `OAuth ${apiKey}` });
      for (const each of found) items.set(each.id, each);
      progress(`Read ${items.size} ${path.replace(/.*\//, '')}`);
      if (found.length < PAGE_SIZE || (items.size === before && page > 1)) break;
    }
    return [...items.values()];
  }

  /** If there was no response, `status` is 0 and `text` is the reason. */
  private fetch(
    url: string,
    headers: Record<string, string>,
  ): Promise<{ status: number; text: string; waitMs?: number | undefined }> {
    return withDeadline(TIMEOUT_MS, async (deadline) => {
      const { status, response } = await fetchUrl(
        {
          url: new URL(url),
          method: 'GET',
          headers: { accept: 'application/json', ...headers },
          ...routeOf(this.options),
        },
        true,
        deadline,
      );
      let text = '';
      await readBody(response, deadline, { scan: (piece) => ((text += piece), true) });
      return { status, text, waitMs: retryAfterMs(response.headers['retry-after'], '', Date.now()) };
    }).catch((error: unknown) => ({ status: 0, text: explain(error).message }));
  }
}

import { readBody } from '@/checkers/net/body';
import { withDeadline } from '@/checkers/net/deadline';
import { fetchUrl } from '@/checkers/net/http-fetch';
import { SECOND_MS } from '@/lib/core/duration';
import type { Answer, Letter } from '../channel';

interface Post {
  url: string;
  headers?: Record<string, string>;
  /** JSON, as text where it is signed. */
  body: object | string;
  /** The statuses that the vendor documents as final. Every other failure is tried again. */
  final: readonly number[];
}

/** From the header, in seconds or as a date, or from `retry_after` in the body, as Discord and Telegram say it. */
function retryAfterMs(header: string | undefined, body: string, now: number): number | undefined {
  const seconds = [header, /"retry_after":\s*([\d.]+)/.exec(body)?.[1]].map(
    (text) => Number(text) * SECOND_MS,
  );
  const waits = [...seconds, /[a-z]/i.test(header ?? '') ? Date.parse(header ?? '') - now : NaN].filter(
    (ms) => ms > 0,
  );
  return waits.length > 0 ? Math.ceil(Math.max(...waits)) : undefined;
}

/** Posts JSON. A redirect is not followed: it would turn the POST into a GET, and lose the message. */
export async function post({ url, headers, body, final }: Post, { now, timeoutMs }: Letter): Promise<Answer> {
  const request = {
    url: new URL(url),
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: typeof body === 'string' ? body : JSON.stringify(body),
    tls: {},
  };
  let answerWith: ((text: string) => Answer) | undefined;
  try {
    return await withDeadline(timeoutMs, async (deadline) => {
      const { status, response } = await fetchUrl(request, false, deadline);
      const accepted = status >= 200 && status <= 299;
      answerWith = (text) => ({
        outcome: accepted ? 'accepted' : final.includes(status) ? 'refused' : 'deferred',
        reply: `HTTP ${status} ${accepted || /^\s*</.test(text) ? response.statusMessage : text}`,
        retryAfterMs: accepted ? undefined : retryAfterMs(response.headers['retry-after'], text, now),
      });
      return answerWith(accepted ? '' : (await readBody(response, deadline)).text);
    });
  } catch (error) {
    // The status is the verdict, whatever becomes of the body.
    if (answerWith) return answerWith('');
    throw error;
  }
}

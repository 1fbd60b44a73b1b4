import { STATUS_CODES } from 'node:http';
import type * as z from 'zod';
import type { SendResult } from '@/lib/base/core/alert';
import { text } from '@/lib/base/fields/values';
import type { SendRequest } from '@/lib/io/channels/channel';
import { withDeadline } from '@/lib/io/net/deadline';
import { readBody } from '@/lib/io/net/http/body';
import { fetchUrl } from '@/lib/io/net/http/fetch';
import { routeOf, type ConnectionOptions } from '@/lib/io/net/http/keys';
import { retryAfterMs } from '@/lib/io/net/http/retry-after';

/** Statuses from a proxy that got no answer from the receiver behind it. The receiver may still have the message. */
const GATEWAY_ERRORS = [502, 504];

export function tokenKey(): z.ZodString {
  return text().regex(/^[!-~]+$/, 'must be one word of ASCII.');
}

interface Post extends ConnectionOptions {
  url: string;
  method?: string | undefined;
  headers?: Record<string, string> | undefined;
  /** An object is sent as JSON. */
  body: object | string | undefined;
  /** The statuses that the vendor documents as final. Every other failure is tried again. */
  final: readonly number[];
  /** For a vendor that reports errors in the body: the status to use in place of the HTTP status, if any. */
  statusIn?(text: string): number | undefined;
}

function explainStatus(status: number): string {
  if (status < 400)
    return "The receiver redirects, which would lose the message. Put the new address into the channel's url.";
  if (status === 407) return "The proxy wants a login. Put the right user and password into the proxy's URL.";
  if (status === 429) return 'The receiver asks us to slow down.';
  if (status === 408 || status >= 500) return 'The receiver is in trouble.';
  return [401, 403, 404, 410].includes(status)
    ? "The receiver does not know us, or no longer lets us post. Check the channel's address and keys."
    : "The receiver refused the message. Check the channel's keys.";
}

/** Posts JSON. A redirect is not followed: it would turn the POST into a GET, and lose the message. */
export async function post(
  { url, method = 'POST', headers, body, final, proxy, tls, statusIn }: Post,
  { now, timeoutMs }: Pick<SendRequest, 'now' | 'timeoutMs'>,
): Promise<SendResult> {
  const request = {
    url: new URL(url),
    method,
    headers: { 'content-type': 'application/json', ...headers },
    body: typeof body === 'object' ? JSON.stringify(body) : body,
    ...routeOf({ tls, proxy }),
  };
  const isSuccess = (status: number): boolean => status >= 200 && status <= 299;
  let answerWith: ((text: string) => SendResult) | undefined;
  try {
    return await withDeadline(timeoutMs, async (deadline) => {
      const { status: httpStatus, response } = await fetchUrl(request, false, deadline);
      answerWith = (text) => {
        const status = statusIn?.(text) ?? httpStatus;
        const statusText = `HTTP ${httpStatus} ${isSuccess(status) || /^\s*(<|$)/.test(text) ? (STATUS_CODES[httpStatus] ?? '') : text}`;
        if (isSuccess(status)) return { outcome: 'accepted', reply: statusText, httpStatus: status };
        return {
          outcome: final.includes(status) ? 'refused' : 'deferred',
          reply: `${explainStatus(status)} It said: ${statusText}`,
          httpStatus: status,
          retryAfterMs: retryAfterMs(response.headers['retry-after'], text, now),
          ...(GATEWAY_ERRORS.includes(httpStatus) && { mayHaveArrived: true }),
        };
      };
      return answerWith(isSuccess(httpStatus) && !statusIn ? '' : (await readBody(response, deadline)).text);
    });
  } catch (error) {
    // Once the status has arrived it decides the result, even if reading the body fails.
    if (answerWith) return answerWith('');
    throw error;
  }
}

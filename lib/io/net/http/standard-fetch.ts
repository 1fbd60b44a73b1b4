// The standard `fetch` interface over our own client, for libraries that take one. Node's own `fetch` knows neither the
// system's trust store nor a proxy.
import { withDeadline } from '@/lib/io/net/deadline';
import { explain } from '@/lib/io/net/failure';
import { tooLarge } from '@/lib/io/net/limits';
import { readBody } from './body';
import { fetchUrl } from './fetch';
import { routeOf, type ConnectionOptions } from './keys';

/** The `Response` constructor refuses a body with these statuses. */
const WITHOUT_BODY = [204, 205, 304];

export type StandardFetch = (input: string | Request, init?: object) => Promise<Response>;

/**
 * The returned function follows no redirects. It rejects with a `Failure`, whose message is written for the operator.
 */
export function standardFetch(
  options: ConnectionOptions & { resolver?: string | undefined },
  { timeoutMs, maxBytes }: { timeoutMs: number; maxBytes?: number },
): StandardFetch {
  return async (input, init) => {
    const given = new Request(input, init);
    const request = {
      url: new URL(given.url),
      method: given.method,
      headers: Object.fromEntries(given.headers),
      body: given.body ? Buffer.from(await given.arrayBuffer()) : undefined,
      resolver: options.resolver,
      ...routeOf(options),
    };
    return withDeadline(timeoutMs, async (deadline) => {
      const { status, response } = await fetchUrl(request, false, deadline);
      const { bytes, whole } = await readBody(response, deadline, undefined, maxBytes);
      if (!whole) throw tooLarge('The answer is larger than we read.');
      const headers = Object.entries(response.headers)
        .filter(([name]) => !name.startsWith(':'))
        .map(([name, value]): [string, string] => [name, String(value)]);
      return new Response(WITHOUT_BODY.includes(status) ? null : new Uint8Array(bytes), { status, headers });
    }).catch((error: unknown) => {
      throw explain(error);
    });
  };
}

// JSON-RPC to an EVM node.
import * as z from 'zod';
import type { Checker } from '@/checkers/checker';
import { boundedCache } from '@/lib/base/core/cache';
import { HOUR_MS, SECOND_MS } from '@/lib/base/core/duration';
import { pathSecrets } from '@/lib/base/core/secrets';
import { parseJson } from '@/lib/base/core/text';
import type { OptionsOf } from '@/lib/base/fields/section';
import { checkedText, httpUrl } from '@/lib/base/fields/values';
import { Timeout, withDeadline, type Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { readBody } from '@/lib/io/net/http/body';
import { fetchUrl } from '@/lib/io/net/http/fetch';
import { connectionKeys, headersKey, routeOf, validateUrlTls } from '@/lib/io/net/http/keys';
import { retryAfterMs } from '@/lib/io/net/http/retry-after';
import type { BaseDir } from '@/lib/io/net/tls/pem';

function assertChainId(id: string): void {
  if (!/^(\d+|0x[\da-f]+)$/i.test(id)) throw new Error('must be a whole number, such as 1 or 0x89.');
}

export const nodeKeys = (baseDir: BaseDir) =>
  ({
    url: httpUrl(),
    chain_id: checkedText(assertChainId, 80).optional(),
    headers: headersKey(),
    ...connectionKeys(baseDir),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof nodeKeys>;

export const nodeTarget = {
  // Providers put the API key in the URL's path.
  secrets: pathSecrets,
  validate: validateUrlTls,
} satisfies Partial<Checker<Options>>;

export const hexData = z.custom<`0x${string}`>(
  (value) => typeof value === 'string' && /^0x[\da-f]*$/i.test(value),
);

export const quantity = z
  .string()
  .regex(/^0x[\da-f]{1,64}$/i)
  .transform(BigInt);

const reply = z.union([
  z.object({
    error: z.union([
      z.object({ code: z.unknown().optional(), message: z.string() }),
      z.string().transform((message) => ({ code: undefined, message })),
    ]),
  }),
  z.object({ result: z.unknown().refine((result) => result !== undefined) }),
]);

/** The node answered, and would not do what was asked. */
export class Refused extends Failure {}

/** The provider wants us to wait, which says nothing about the node. */
export class RateLimited extends Failure {}

const RATE_LIMIT =
  /rate.?limit|too many requests|request (rate|limit|count)|requests? per|per second|compute units|throughput/i;
const RATE_LIMIT_PAUSE_MS = 30 * SECOND_MS;
/** A gateway gives these when the node has worked on a request for too long. */
const GATEWAY_TIMEOUTS = [408, 502, 504, 524];

/** When the pause that a provider asked for ends, by node URL. */
const pausedUntil = boundedCache<number>(1000);

function rateLimited(waitMs: number, more = ''): RateLimited {
  return new RateLimited(`The provider limits our requests, so we wait.${more}`, {
    status: 'unknown',
    recheckInMs: waitMs,
  });
}

export class EvmNode {
  constructor(
    private readonly options: Options,
    private readonly deadline: Deadline,
  ) {}

  /**
   * Sends one call per request, since not every provider accepts batches. `isLarge` raises the limit on the answer from
   * 1 MB to 32 MB.
   */
  async call<Result>(
    [method, ...params]: [string, ...unknown[]],
    shape: z.ZodType<Result>,
    isLarge = false,
  ): Promise<Result> {
    const {
      options: { url, headers },
      deadline,
    } = this;
    const pauseMs = (pausedUntil.get(url) ?? 0) - performance.now();
    if (pauseMs > 0) throw rateLimited(Math.ceil(pauseMs));
    const request = {
      url: new URL(url),
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
      ...routeOf(this.options),
    };
    const { response, status, summary } = await fetchUrl(request, true, deadline);
    let all = '';
    const { text, whole } = await readBody(
      response,
      deadline,
      isLarge ? { scan: (piece) => ((all += piece), true) } : undefined,
    );
    response.close();
    const answer = reply.safeParse(parseJson(isLarge ? all : text)).data;
    const error = answer && 'error' in answer ? answer.error : undefined;
    if (status === 429 || error?.code === 429 || RATE_LIMIT.test(error?.message ?? '')) {
      const askedMs = retryAfterMs(response.headers['retry-after'], '', Date.now());
      if (askedMs) pausedUntil.set(url, performance.now() + Math.min(askedMs, HOUR_MS));
      throw rateLimited(
        Math.min(askedMs ?? RATE_LIMIT_PAUSE_MS, HOUR_MS),
        ` It said: ${error?.message ?? summary}`,
      );
    }
    if (!answer) {
      const isRequestTooLarge =
        [400, 413, ...GATEWAY_TIMEOUTS].includes(status) || (status === 200 && !whole);
      throw new (isRequestTooLarge ? Refused : Failure)(
        `Expected a JSON-RPC answer to ${method}, but got ${summary}`,
      );
    }
    if ('error' in answer) throw new Refused(`The node refused ${method}: ${answer.error.message}`);
    const result = shape.safeParse(answer.result);
    if (!result.success) throw new Failure(`The node's answer to ${method} is not what an EVM node gives.`);
    return result.data;
  }

  /** Runs a call that may be slow. After `limitMs` it rejects with `Refused`, so that the check can continue. */
  within<Result>(limitMs: number, work: (node: EvmNode) => Promise<Result>): Promise<Result> {
    return withDeadline(limitMs, (deadline) => {
      deadline.lookup = this.deadline.lookup;
      return work(new EvmNode(this.options, deadline));
    }).catch((error: unknown) => {
      throw error instanceof Timeout ? new Refused(error.message) : error;
    });
  }

  /** The node's chain id. Throws if it differs from `chain_id`. */
  async chain(): Promise<bigint> {
    const { chain_id } = this.options;
    const chain = await this.call(['eth_chainId'], quantity);
    if (chain_id !== undefined && chain !== BigInt(chain_id))
      throw new Failure(`Expected chain ${BigInt(chain_id)}, but the node is on chain ${chain}.`);
    return chain;
  }
}

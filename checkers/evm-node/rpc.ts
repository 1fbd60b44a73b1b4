// JSON-RPC to an EVM node.
import * as z from 'zod';
import type { Checker } from '@/checkers/checker';
import type { OptionsOf } from '@/lib/config/fields/section';
import { checkedText, httpUrl } from '@/lib/config/fields/values';
import { pathSecrets } from '@/lib/core/secrets';
import { parseJson } from '@/lib/core/text';
import type { Deadline } from '@/lib/net/deadline';
import { Failure } from '@/lib/net/failure';
import { readBody } from '@/lib/net/http/body';
import { fetchUrl } from '@/lib/net/http/fetch';
import { headersKey, validateUrlTls } from '@/lib/net/http/keys';
import type { BaseDir } from '@/lib/net/tls/pem';
import { tlsKey } from '@/lib/net/tls/settings';

function assertChainId(id: string): void {
  if (!/^(\d+|0x[\da-f]+)$/i.test(id)) throw new Error('must be a whole number, such as 1 or 0x89.');
}

export const nodeKeys = (baseDir: BaseDir) =>
  ({
    url: httpUrl(),
    chain_id: checkedText(assertChainId, 80).optional(),
    headers: headersKey(),
    tls: tlsKey(baseDir),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof nodeKeys>;

export const nodeTarget = {
  // Providers put the API key there.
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
    error: z.union([z.object({ message: z.string() }).transform(({ message }) => message), z.string()]),
  }),
  z.object({ result: z.unknown().refine((result) => result !== undefined) }),
]);

/** The node answered, and would not do what was asked. */
export class Refused extends Failure {}

export class EvmNode {
  constructor(
    private readonly options: Options,
    private readonly deadline: Deadline,
  ) {}

  /** One call a request, since not every provider takes a batch. With `isLarge`, the answer may be 32 MB and not 1. */
  async call<Result>(
    [method, ...params]: [string, ...unknown[]],
    shape: z.ZodType<Result>,
    isLarge = false,
  ): Promise<Result> {
    const {
      options: { url, headers, tls },
      deadline,
    } = this;
    const request = {
      url: new URL(url),
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
      tls: tls || {},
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
    if (!answer) {
      const isTooMuch = status === 400 || status === 413 || (status === 200 && !whole);
      throw new (isTooMuch ? Refused : Failure)(
        `Expected a JSON-RPC answer to ${method}, but got ${summary}`,
      );
    }
    if ('error' in answer) throw new Refused(`The node refused ${method}: ${answer.error}`);
    const result = shape.safeParse(answer.result);
    if (!result.success) throw new Failure(`The node's answer to ${method} is not what an EVM node gives.`);
    return result.data;
  }

  /** It throws if that is not the one in `chain_id`. */
  async chain(): Promise<bigint> {
    const { chain_id } = this.options;
    const chain = await this.call(['eth_chainId'], quantity);
    if (chain_id !== undefined && chain !== BigInt(chain_id))
      throw new Failure(`Expected chain ${BigInt(chain_id)}, but the node is on chain ${chain}.`);
    return chain;
  }
}

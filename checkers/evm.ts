import type { JsonValue } from 'jsonpath-rfc9535';
import * as z from 'zod';
import { asNumber } from '@/lib/base/core/comparison';
import { describeDuration, MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import { maskUrl } from '@/lib/base/core/secrets';
import { plural } from '@/lib/base/core/text';
import { rule, section, type OptionsOf } from '@/lib/base/fields/section';
import { duration } from '@/lib/base/fields/time';
import { checkedText, list } from '@/lib/base/fields/values';
import { Failure } from '@/lib/io/net/failure';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { compare, textOf } from './assert/comparisons';
import { expectKeys, judgeValue } from './assert/expected-value';
import type { Pass } from './checker';
import { withFallbackUrls } from './evm-node/fallback-urls';
import { EvmNode, hexData, nodeKeys, nodeTarget, quantity, Refused } from './evm-node/rpc';
import { addressKey, inLowerHex, parseFunction, toArgument } from './evm-node/signatures';
import { withCertificateWatch } from './shared/certificate-watch';

/** The Solidity types whose value can be a measure. */
const MAY_BE_NUMBER = /^(u?int\d*|string)$/;

const call = section({
  address: addressKey(),
  function: checkedText(parseFunction),
  args: list(z.unknown()).default([]),
}).superRefine(
  rule(({ function: written, args }, report) => {
    const { inputs } = parseFunction(written);
    if (args.length !== inputs.length)
      return report('args', `must have ${plural(inputs.length, 'value')}, as the function has.`);
    try {
      for (const [index, input] of inputs.entries()) toArgument(input, args[index]);
    } catch (error) {
      report('args', messageOf(error));
    }
  }),
);

const keys = (baseDir: BaseDir) =>
  ({
    ...nodeKeys(baseDir),
    max_block_age_ms: duration().default(5 * MINUTE_MS),
    call: call.optional(),
    balance: addressKey().optional(),
    ...expectKeys(),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof keys>;

const syncing = z.union([
  z.boolean(),
  z.object({ currentBlock: quantity, highestBlock: quantity }).partial(),
]);
const block = z.object({ number: quantity, timestamp: quantity });

async function checkNode(node: EvmNode, options: Options): Promise<Pass> {
  const { max_block_age_ms } = options;
  const chain = await node.chain();
  const sync = await node.call(['eth_syncing'], syncing).catch((error: unknown) => {
    // Some providers refuse eth_syncing. The age of the latest block still shows a node that is behind.
    if (error instanceof Refused) return false;
    throw error;
  });
  const latest = await node.call(['eth_getBlockByNumber', 'latest', false], block);
  const ageMs = Math.max(0, Date.now() - Number(latest.timestamp) * SECOND_MS);
  const findings = {
    detail: `Chain ${chain} is at block ${latest.number}, which is ${describeDuration(ageMs)} old`,
    // A target that watches a value must never report the block's age in its place.
    measure:
      options.call || options.balance ? undefined : { value: Math.round(ageMs / SECOND_MS), unit: 'seconds' },
  };
  if (sync) {
    const { currentBlock = latest.number, highestBlock } = sync === true ? {} : sync;
    throw new Failure(
      `The node is syncing: it is at block ${currentBlock}${highestBlock ? ` of ${highestBlock}` : ''}.`,
      findings,
    );
  }
  if (max_block_age_ms > 0 && ageMs > max_block_age_ms) {
    const age = `block ${latest.number}, is ${describeDuration(ageMs)} old`;
    throw new Failure(`The node has stalled: its latest, ${age}, which is over max_block_age.`, findings);
  }
  return findings;
}

/** The first value that the function returns. */
async function callContract(
  node: EvmNode,
  { address, function: written, args }: z.output<typeof call>,
): Promise<JsonValue> {
  const abi = await import('./evm-node/abi');
  const signature = parseFunction(written);
  const data = await node.call(
    ['eth_call', { to: address, data: abi.encodeCall(signature, args) }, 'latest'],
    hexData,
  );
  if (data === '0x')
    throw new Failure(`The call returned nothing. Check that ${address} is a contract on this chain.`);
  try {
    return abi.decodeResult(signature, data)[0] ?? null;
  } catch {
    throw new Failure('What the call returned does not fit the signature. Correct the function key.', {
      status: 'unknown',
    });
  }
}

const evmOnOneNode = withCertificateWatch<Options>({
  ...nodeTarget,
  keys,
  findsValue: (options) =>
    !options.call || MAY_BE_NUMBER.test(parseFunction(options.call.function).outputs[0]?.type ?? ''),
  load: async (options) => options.call && import('./evm-node/abi'),
  address: ({ url, call: contractCall, balance }) =>
    [maskUrl(url), balance ?? (contractCall ? [contractCall.address, contractCall.function] : [])]
      .flat()
      .join(' '),

  validate(options, report) {
    nodeTarget.validate(options, report);
    if (options.call && options.balance)
      report('balance', 'cannot be used with call. Make a target for each.');
    for (const key of ['expect', 'degraded_unless'] as const)
      if (options[key] !== undefined && !options.call && !options.balance)
        report(key, 'needs a call or a balance to compare.');
  },

  async probe(options, deadline) {
    const { balance } = options;
    const node = new EvmNode(options, deadline);
    // Check the node's health first, since a node that is behind returns old values.
    const health = await checkNode(node, options);
    if (!options.call && !balance) return health;

    const what = options.call
      ? `${parseFunction(options.call.function).name}()`
      : `the balance of ${balance} in wei`;
    const value = options.call
      ? await callContract(node, options.call)
      : `${await node.call(['eth_getBalance', balance, 'latest'], quantity)}`;
    const number = asNumber(textOf(value));
    const measure = number === null ? undefined : { value: number, unit: balance ? 'wei' : '' };
    const degraded = await judgeValue(options, {
      measure,
      passes: (comparison) => compare(value, inLowerHex(comparison), deadline),
      reason: (expected) => `Expected ${what} to be ${expected}, but it is ${textOf(value)}.`,
    });
    return { detail: `Read ${what}: ${textOf(value)}`, measure, degraded };
  },
});

export const evm = withFallbackUrls(evmOnOneNode);

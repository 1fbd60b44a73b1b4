import type { JsonValue } from 'jsonpath-rfc9535';
import * as z from 'zod';
import { describeDuration, SECOND_MS, writeDuration } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import { maskUrl } from '@/lib/base/core/secrets';
import { listOf, oneLine, plural } from '@/lib/base/core/text';
import type { Finding } from '@/lib/base/core/types';
import type { OptionsOf } from '@/lib/base/fields/section';
import { duration } from '@/lib/base/fields/time';
import { checkedText, integer, text } from '@/lib/base/fields/values';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { renderTemplate, validateTemplate } from '@/lib/io/net/template';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { compareEach, comparisonKey, textOf } from './assert/comparisons';
import { UnexpectedValue } from './assert/expected-value';
import { withFallbackUrls, type OneUrl } from './evm-node/fallback-urls';
import { blockAt, hasAdvanced, scanLogs, type Log } from './evm-node/log-scan';
import { EvmNode, nodeKeys, nodeTarget } from './evm-node/rpc';
import { addressKey, inLowerHex, parseEvent } from './evm-node/signatures';
import { withCertificateWatch } from './shared/certificate-watch';

/** If one check has more matches than this, they are combined into one finding. */
const MAX_FINDINGS = 10;
const MAX_TEXT_LENGTH = 1000;
const CATCH_UP_AFTER_MS = 2 * SECOND_MS;

const keys = (baseDir: BaseDir) =>
  ({
    ...nodeKeys(baseDir),
    address: addressKey(),
    event: checkedText(parseEvent),
    where: z.record(z.string(), comparisonKey()).default({}),
    confirmations: integer(0, 100_000).default(12),
    from_block: integer(0, Number.MAX_SAFE_INTEGER).optional(),
    message: text().optional(),
    max_silence_ms: duration({ minMs: SECOND_MS }).optional(),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof keys>;
type Match = Log & { args: Record<string, JsonValue> };

const loadAbi = (): Promise<typeof import('./evm-node/abi')> => import('./evm-node/abi');

/** An unnamed argument is named by its position, such as `arg0`. */
function argumentNames(event: string): string[] {
  return parseEvent(event).inputs.map(({ name }, index) => name || `arg${index}`);
}

async function matchesAmong(logs: Log[], { event, where }: Options, deadline: Deadline): Promise<Match[]> {
  const { decodeLog } = await loadAbi();
  const signature = parseEvent(event);
  const names = argumentNames(event);
  let matches = logs.map((log): Match => {
    try {
      const values = decodeLog(signature, log);
      return { ...log, args: Object.fromEntries(names.map((name, index) => [name, values[index] ?? null])) };
    } catch (error) {
      throw new Failure(
        `A log in block ${log.blockNumber} does not fit the event. Mark its indexed arguments as the contract does: ${oneLine(messageOf(error), 100)}.`,
        { status: 'unknown' },
      );
    }
  });
  for (const [name, comparison] of Object.entries(where)) {
    const passed = await compareEach(
      matches.map(({ args }) => args[name]),
      inLowerHex(comparison),
      deadline,
    );
    matches = matches.filter((_, index) => passed[index]);
  }
  return matches;
}

function findingsOf(matches: Match[], { event, message, address }: Options): Finding[] {
  const { name } = parseEvent(event);
  const findingOf = ({
    id,
    args,
    blockNumber: block,
    transactionHash: transaction,
  }: Match): Finding & { kind: 'event' } => {
    const words = message
      ? renderTemplate(message, { event: name, address, block, transaction, ...args }, 'text')
      : `${name}(${Object.entries(args)
          .map(([key, value]) => `${key}: ${textOf(value)}`)
          .join(', ')})`;
    return { kind: 'event', id, text: oneLine(words, MAX_TEXT_LENGTH), block, transaction, count: 1 };
  };
  const first = matches[0];
  const last = matches.at(-1);
  if (!first || !last || matches.length <= MAX_FINDINGS) return matches.map(findingOf);
  const lead = findingOf(first);
  const words = `${matches.length} matches in blocks ${first.blockNumber} to ${last.blockNumber}. The first: ${lead.text}`;
  return [{ ...lead, id: `${first.id}-${last.id}`, text: words, count: matches.length }];
}

const eventsOnOneNode = withCertificateWatch<Options & OneUrl>({
  ...nodeTarget,
  keys,
  onlyOnHub: true,
  keepsCursor: true,
  load: loadAbi,
  findsValue: () => true,
  address: ({ url, address, event }) => `${maskUrl(url)} ${address} ${parseEvent(event).name}`,

  validate(options, report) {
    nodeTarget.validate(options, report);
    const names = argumentNames(options.event);
    for (const name of Object.keys(options.where).filter((each) => !names.includes(each)))
      report(
        'where',
        `names "${name}", which is no argument of the event. It has ${listOf(names) || 'none'}.`,
      );
    try {
      if (options.message)
        validateTemplate(options.message, [...names, 'event', 'address', 'block', 'transaction']);
    } catch (error) {
      report('message', messageOf(error));
    }
  },

  async probe(options, deadline, context) {
    const { address, confirmations, from_block, max_silence_ms = Infinity } = options;
    const node = new EvmNode(options, deadline);
    const scan = {
      address,
      topic: (await loadAbi()).topicOf(parseEvent(options.event)),
      confirmations,
      fromBlock: from_block,
      keepsChain: options.isFallback === true && options.chain_id === undefined,
    };
    const { logs, cursor, behind, pauseMs } = await scanLogs(node, scan, context.cursor, deadline);
    const matches = await matchesAmong(logs, options, deadline);
    const last = matches.at(-1);
    const matchedAt =
      last && options.max_silence_ms
        ? (await blockAt(node, last.blockNumber)).timestamp * SECOND_MS
        : last
          ? Date.now()
          : cursor.matchedAt;
    const findings = {
      detail: `Read up to block ${cursor.block}: ${plural(matches.length, 'new match', 'new matches')}${behind > 0 ? `, and ${plural(behind, 'block')} to go` : ''}`,
      measure: { value: matches.length, unit: 'matches' },
      findings: findingsOf(matches, options),
      cursor: JSON.stringify({ ...cursor, matchedAt }),
      recheckInMs: behind > 0 ? (pauseMs ?? CATCH_UP_AFTER_MS) : undefined,
    };
    const silentMs = Date.now() - matchedAt;
    if (behind === 0 && silentMs > max_silence_ms)
      throw new UnexpectedValue(
        `Nothing has matched for ${describeDuration(silentMs)}, which is over max_silence (${writeDuration(max_silence_ms)}).`,
        findings,
      );
    return findings;
  },
});

export const evmEvents = withFallbackUrls(eventsOnOneNode, hasAdvanced);

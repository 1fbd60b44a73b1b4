// Reads a contract's logs block by block, from where the last check stopped.
import { createHash } from 'node:crypto';
import * as z from 'zod';
import { MINUTE_MS } from '@/lib/base/core/duration';
import { parseJson } from '@/lib/base/core/text';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { hexData, quantity, RateLimited, Refused, type EvmNode } from './rpc';

/** The most blocks that one request asks for. */
const MAX_RANGE = 10_000;
/** For this long after a refusal, no wider range is tried. */
const KEEP_RANGE_MS = 10 * MINUTE_MS;
/** The share of the check's remaining time that one request may take. */
const SHARE_OF_ONE_REQUEST = 0.7;
/** How far back we read again after a reorganisation that went deeper than `confirmations`. */
const REWIND_BLOCKS = 256;
/** The most logs that are remembered from those blocks. If there are more, a rewind covers fewer blocks. */
const MAX_SEEN = 2000;
/** A check stops reading once it has this many logs, which bounds its memory. */
const MAX_LOGS = 20_000;

const number = quantity.transform(Number);
const blockShape = z.object({ number, hash: hexData, timestamp: number });
const logShape = z.object({
  topics: z.array(hexData),
  data: hexData,
  blockNumber: number,
  transactionHash: hexData,
  logIndex: number,
  removed: z.boolean().optional(),
});

export type Log = z.output<typeof logShape> & { id: string };

const cursorShape = z.object({
  /** A digest of the chain, address, topic and first block. If it changes, the scan starts over. */
  filter: z.string(),
  /** The id of the chain that was read. */
  chain: z.string().optional(),
  /** The last block that has been read. */
  block: z.number(),
  /** A block at or above `block`. While the chain still contains it, everything read so far is valid. */
  tip: z.object({ number: z.number(), hash: z.string() }).nullable(),
  /** `floor` is the block that a rewind goes back to. `seen` has the block and id of each log returned after it. */
  floor: z.number(),
  seen: z.array(z.tuple([z.number(), z.string()])),
  range: z.number(),
  /** When the node last refused a wider range. */
  refusedAt: z.number().optional(),
  /** The time of the last match, or of the first check. */
  matchedAt: z.number(),
});

export type Cursor = z.output<typeof cursorShape>;

interface Scan {
  address: string;
  topic: string;
  confirmations: number;
  fromBlock: number | undefined;
  /** Refuse a node on another chain than the cursor's, instead of starting over there. */
  keepsChain: boolean;
}

const hex = (value: number): string => `0x${value.toString(16)}`;
const digest = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, 16);

function parseCursor(text: string | null | undefined): Cursor | undefined {
  return cursorShape.safeParse(parseJson(text ?? '')).data;
}

/** Whether the scan that returned `cursor` got further than `stored`. A node that lags or has stalled does not. */
export function hasAdvanced(cursor: string | undefined, stored: string | null): boolean {
  const before = parseCursor(stored);
  const after = parseCursor(cursor);
  return !before || after?.filter !== before.filter || after.block > before.block;
}

export function blockAt(node: EvmNode, height: number | 'latest'): Promise<z.output<typeof blockShape>> {
  return node.call(['eth_getBlockByNumber', height === 'latest' ? height : hex(height), false], blockShape);
}

/** A log's id is the same in whichever block its transaction ends up. */
function withIds(logs: z.output<typeof logShape>[]): Log[] {
  const counts = new Map<string, number>();
  return logs
    .filter(({ removed }) => !removed)
    .sort((a, b) => a.blockNumber - b.blockNumber || a.logIndex - b.logIndex)
    .map((log) => {
      const content = digest([log.transactionHash, log.topics, log.data]);
      counts.set(content, (counts.get(content) ?? 0) + 1);
      return { ...log, id: digest([content, counts.get(content)]) };
    });
}

/** Reads logs for about half of the remaining time. If a later request fails, returns the logs read so far. */
async function readLogs(
  node: EvmNode,
  scan: Scan,
  start: Cursor,
  to: number,
  deadline: Deadline,
): Promise<
  { logs: Log[] } & Pick<Cursor, 'block' | 'range' | 'refusedAt'> & { pauseMs?: number | undefined }
> {
  const stopWithMs = deadline.remainingMs() / 2;
  let { block, range, refusedAt } = start;
  let logs: Log[] = [];
  while (block < to && logs.length < MAX_LOGS && deadline.remainingMs() >= stopWithMs) {
    const count = Math.min(range, to - block);
    const filter = {
      address: scan.address,
      topics: [scan.topic],
      fromBlock: hex(block + 1),
      toBlock: hex(block + count),
    };
    const ask = (each: EvmNode): Promise<z.output<typeof logShape>[]> =>
      each.call(['eth_getLogs', filter], z.array(logShape), count === 1);
    try {
      // The request has its own timeout: if the whole check timed out, the narrower range and the logs would be lost.
      logs = logs.concat(withIds(await node.within(deadline.remainingMs() * SHARE_OF_ONE_REQUEST, ask)));
      block += count;
      const isNarrowed = Math.abs(Date.now() - (refusedAt ?? 0)) < KEEP_RANGE_MS;
      if (count === range && !isNarrowed) range = Math.min(2 * range, MAX_RANGE);
    } catch (error) {
      if (error instanceof Refused && count > 1) {
        range = Math.ceil(count / 2);
        refusedAt = Date.now();
      } else if (block === start.block) throw error;
      else
        return {
          logs,
          block,
          range,
          refusedAt,
          pauseMs: error instanceof RateLimited ? error.findings.recheckInMs : undefined,
        };
    }
  }
  return { logs, block, range, refusedAt };
}

/** The logs that are new since `stored`, the cursor to store with them, and how many confirmed blocks are still to read. */
export async function scanLogs(
  node: EvmNode,
  scan: Scan,
  stored: string | null,
  deadline: Deadline,
): Promise<{ logs: Log[]; cursor: Cursor; behind: number; pauseMs?: number | undefined }> {
  const chain = `${await node.chain()}`;
  const data = parseCursor(stored);
  if (scan.keepsChain && data?.chain !== undefined && data.chain !== chain)
    throw new Failure(
      `Expected chain ${data.chain}, which we read before, but the node is on chain ${chain}.`,
    );
  const filter = digest([chain, scan.address.toLowerCase(), scan.topic, scan.fromBlock]);
  const height = Math.max(0, (await blockAt(node, 'latest')).number - scan.confirmations);
  // Taken before anything is read, so that a reorganisation during this check shows in the next.
  const { hash } = await blockAt(node, height);
  const first = scan.fromBlock === undefined ? height : scan.fromBlock - 1;
  let cursor =
    data?.filter === filter
      ? data
      : { filter, block: first, tip: null, floor: first, seen: [], range: MAX_RANGE, matchedAt: Date.now() };

  const { tip } = cursor;
  // One of a provider's nodes may be behind the one that answered last time.
  if (tip && tip.number > height) return { logs: [], cursor, behind: 0 };
  if (tip && tip.hash !== (tip.number === height ? hash : (await blockAt(node, tip.number)).hash))
    cursor = { ...cursor, block: cursor.floor };

  const { logs, block, range, refusedAt, pauseMs } = await readLogs(node, scan, cursor, height, deadline);
  const known = new Set(cursor.seen.map(([, id]) => id));
  const seen = [
    ...new Map([
      ...cursor.seen.map(([at, id]) => [id, at] as const),
      ...logs.map(({ id, blockNumber }) => [id, blockNumber] as const),
    ]),
  ]
    .map(([id, at]): [number, string] => [at, id])
    .sort(([a], [b]) => b - a);
  const floor = Math.max(
    cursor.floor,
    Math.min(block, Math.max(block - REWIND_BLOCKS, seen[MAX_SEEN]?.[0] ?? -1)),
  );
  return {
    logs: logs.filter(({ id }) => !known.has(id)),
    cursor: {
      ...cursor,
      chain,
      block,
      range,
      refusedAt,
      floor,
      tip: { number: height, hash },
      seen: seen.filter(([at]) => at > floor),
    },
    behind: Math.max(0, height - block),
    pauseMs,
  };
}

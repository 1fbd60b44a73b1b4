// A run of one target's results as bytes. This is stored, so it cannot change.
//
// Each result is two Protocol Buffers varints. The first is how much the time since the last result differs from the
// time between the two before, which is little for regular checks. The second is twice the latency, plus one if
// anything else differs from the result before. Then those fields follow, as a string of JSON.
import { BinaryReader, BinaryWriter } from '@bufbuild/protobuf/wire';
import type { StoredResult } from '@/lib/base/core/types';

export const MAX_BLOCK_RESULTS = 80;
/** SQLite gives a row of over about 1,000 bytes a page of its own. */
export const MAX_BLOCK_BYTES = 900;

export interface SingleResult extends StoredResult {
  /** Where there are several locations: the latency of each that passed. */
  latencies: Record<string, number> | null;
  /** False for a result that has no latency, such as a check-in's. */
  isPolled: boolean;
}

export interface Block {
  lastAt: number;
  bytes: Buffer;
}

const FIELDS = ['status', 'reason', 'detail', 'value', 'latencies', 'isPolled'] as const;

/** What the first result of a block is compared with. */
const START: SingleResult = {
  at: 0,
  latencyMs: 0,
  status: 'up',
  reason: null,
  detail: null,
  value: null,
  latencies: null,
  isPolled: true,
};

/** The state at the end of a block, which is all that is needed to encode the next result. */
export class BlockEnd {
  count = 0;
  /** The length of the whole block. */
  byteLength = 0;
  /** The earliest time in the block. */
  firstAt = Infinity;
  private last = START;
  private stepMs = 0;

  /** Reads a block from its beginning, and gives its results. */
  read(bytes: Uint8Array): SingleResult[] {
    const reader = new BinaryReader(bytes);
    const results: SingleResult[] = [];
    while (reader.pos < reader.len) {
      const at = this.last.at + this.stepMs + Number(reader.sint64());
      const marked = Number(reader.uint64());
      const result = { ...this.last, at, latencyMs: Math.floor(marked / 2) };
      if (marked % 2 === 1) Object.assign(result, JSON.parse(reader.string()));
      results.push(result);
      this.advanceTo(result);
    }
    this.byteLength = bytes.length;
    return results;
  }

  /** The bytes to append for `results`. */
  write(results: readonly SingleResult[]): Buffer {
    const writer = new BinaryWriter();
    for (const result of results) {
      const changed = FIELDS.filter((field) => result[field] !== this.last[field]);
      writer.sint64(result.at - this.last.at - this.stepMs);
      writer.uint64(2 * result.latencyMs + Math.sign(changed.length));
      if (changed.length > 0)
        writer.string(JSON.stringify(Object.fromEntries(changed.map((field) => [field, result[field]]))));
      this.advanceTo(result);
    }
    const bytes = Buffer.from(writer.finish());
    this.byteLength += bytes.length;
    return bytes;
  }

  private advanceTo(result: SingleResult): void {
    this.stepMs = this.count++ === 0 ? 0 : result.at - this.last.at;
    this.firstAt = Math.min(this.firstAt, result.at);
    this.last = result;
  }
}

export function encodeBlock(results: readonly SingleResult[]): Buffer {
  return new BlockEnd().write(results);
}

export function decodeBlock(bytes: Uint8Array): SingleResult[] {
  return new BlockEnd().read(bytes);
}

/** `results` are in order of time. */
export function toBlocks(results: readonly SingleResult[]): Block[] {
  const blocks: Block[] = [];
  for (let from = 0, count = MAX_BLOCK_RESULTS; from < results.length;) {
    const part = results.slice(from, from + count);
    const bytes = encodeBlock(part);
    if (bytes.length > MAX_BLOCK_BYTES && part.length > 1) count = Math.ceil(part.length / 2);
    else {
      blocks.push({ lastAt: part.at(-1)?.at ?? 0, bytes });
      from += part.length;
      if (bytes.length < MAX_BLOCK_BYTES / 2) count = Math.min(2 * count, MAX_BLOCK_RESULTS);
    }
  }
  return blocks;
}

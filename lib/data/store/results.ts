// Single results. A new result is appended to its target's open block, which is one small row. A full block is closed:
// added to the hourly rollups, and moved to the closed blocks. So most results touch neither large table.
import {
  latencyBuckets,
  locationBuckets,
  mergeBuckets,
  mergeLocationBuckets,
  type LocationBucket,
  type SketchedBucket,
} from '@/lib/base/core/buckets';
import { HOUR_MS } from '@/lib/base/core/duration';
import type { CheckResult, Period, StoredResult } from '@/lib/base/core/types';
import { statementCache, type Db } from './db';
import {
  BlockEnd,
  decodeBlock,
  MAX_BLOCK_BYTES,
  MAX_BLOCK_RESULTS,
  toBlocks,
  type Block,
  type SingleResult,
} from './result-block';
import type { RollupQueries } from './rollups';

/** Targets close their blocks at different lengths, or all that began together would close them in the same round. */
const BLOCK_LENGTH_SPREAD = 32;
const BLOCKS = 'SELECT last_at AS lastAt, bytes FROM result_blocks WHERE target_key = ?';

/** What is stored of a result. A pass loses its detail, which is the same each time. */
export function toSingleResult(
  { at, status, latencyMs, reason, detail, measure }: CheckResult,
  { latencies = null, isPolled = true }: Partial<Pick<SingleResult, 'latencies' | 'isPolled'>> = {},
): SingleResult {
  const value = measure?.value ?? null;
  return {
    at: Math.round(at),
    latencyMs: Math.max(0, Math.round(latencyMs)),
    status,
    reason,
    detail: status === 'up' ? null : detail,
    value,
    latencies,
    isPolled,
  };
}

/** Oldest first. Of several with the same time, the first is kept. */
function inOrder(results: readonly SingleResult[]): SingleResult[] {
  return results.toSorted((a, b) => a.at - b.at).filter(({ at }, index, all) => at !== all[index - 1]?.at);
}

function within<Item extends { at: number }>(items: readonly Item[], { from, to }: Period): Item[] {
  return items.filter(({ at }) => at >= from && at <= to);
}

function polled(results: readonly SingleResult[]): SingleResult[] {
  return results.filter(({ isPolled }) => isPolled);
}

export class ResultQueries {
  private readonly statement;
  /** The end of each target's open block. Reading the block for every result would cost more than storing the result. */
  private readonly ends = new Map<number, BlockEnd>();

  constructor(
    db: Db,
    private readonly rollups: RollupQueries,
  ) {
    this.statement = statementCache(db);
  }

  add(key: number, result: SingleResult): void {
    const end = this.appendAtKnownEnd(key, result) ?? this.appendAfterReading(key, result);
    if (end.count >= MAX_BLOCK_RESULTS - (key % BLOCK_LENGTH_SPREAD) || end.byteLength > MAX_BLOCK_BYTES / 2)
      this.close(key, this.open(key));
  }

  /** Stores results as closed blocks, without counting them in the rollups. They may lie between stored results. */
  addClosed(key: number, results: readonly SingleResult[]): void {
    const added = inOrder(results);
    const first = added[0];
    const last = added.at(-1);
    if (!first || !last) return;
    const overlapping = this.closedDuring(key, { from: first.at, to: last.at });
    this.replaceBlocks(key, overlapping, inOrder([...overlapping.flat(), ...added]));
  }

  /** Newest first. */
  before(key: number, before: number, limit: number): StoredResult[] {
    const isBefore = ({ at }: SingleResult): boolean => at < before;
    const found = this.closedDuring(key, { from: before, to: before }).flat().filter(isBefore);
    for (const block of this.statement(`${BLOCKS} AND last_at < ? ORDER BY last_at DESC`).iterate(
      key,
      before,
    )) {
      if (found.length >= limit) break;
      found.push(...decodeBlock((block as Block).bytes));
    }
    return inOrder([...found, ...this.open(key).filter(isBefore)])
      .reverse()
      .slice(0, limit)
      .map(({ latencies, isPolled, ...result }) => result);
  }

  /** Oldest first. Both ends of the period are included. */
  during(key: number, period: Period): SingleResult[] {
    return inOrder(within([...this.closedDuring(key, period).flat(), ...this.open(key)], period));
  }

  /** The latency of passing checks in steps of `stepMs`: from single results below an hour, else from rollups. */
  latency(key: number, period: Period, stepMs: number): SketchedBucket[] {
    if (stepMs < HOUR_MS) return latencyBuckets(polled(this.during(key, period)), stepMs);
    const open = within(latencyBuckets(polled(this.open(key)), HOUR_MS), period);
    return mergeBuckets([...this.rollups.hours(key, period), ...open], stepMs);
  }

  /** As `latency`, for each location of a target that has several. */
  latencyByLocation(key: number, period: Period, stepMs: number): LocationBucket[] {
    if (stepMs < HOUR_MS) return locationBuckets(this.during(key, period), stepMs);
    const open = within(locationBuckets(this.open(key), HOUR_MS), period);
    return mergeLocationBuckets([...this.rollups.locationHours(key, period), ...open], stepMs);
  }

  /** Closes the open block, if it has a result from before `cutoff`. */
  closeIfOlder(key: number, cutoff: number): void {
    if (this.statement('SELECT 1 FROM open_blocks WHERE target_key = ? AND first_at < ?').get(key, cutoff))
      this.close(key, this.open(key));
  }

  /**
   * Removes the results from before `cutoff` from the block that spans `cutoff`. Returns whether there is such a block.
   */
  cutBlockAt(key: number, cutoff: number): boolean {
    const [block = []] = this.closedDuring(key, { from: cutoff, to: cutoff - 1 });
    const kept = block.filter(({ at }) => at >= cutoff);
    if (kept.length > 0) this.replaceBlocks(key, [block], kept);
    return kept.length > 0;
  }

  /** Adds `shiftMs` to the date of each result inside the period. Values from `shownSince` on are shown to visitors. */
  redate(key: number, { from, to }: Period, shiftMs: number, shownSince = Infinity): void {
    const isWrong = ({ at }: SingleResult): boolean => at > from && at < to;
    if (this.open(key).some(isWrong)) this.close(key, this.open(key));
    const blocks = this.closedDuring(key, { from: from + 1, to });
    const results = blocks.flat();
    this.replaceBlocks(
      key,
      blocks,
      results.filter((result) => !isWrong(result)),
    );
    for (const table of ['latency_hours', 'location_hours', 'value_hours'])
      this.statement(`DELETE FROM ${table} WHERE target_key = ? AND at > ? AND at < ?`).run(key, from, to);
    for (const result of results.filter(isWrong)) {
      const at = result.at + shiftMs;
      this.add(key, { ...result, at });
      if (result.value !== null && result.at >= shownSince) this.rollups.addValue(key, at, result.value);
    }
  }

  /** Undefined if the stored block is not the one that we remember, as after a rollback. */
  private appendAtKnownEnd(key: number, result: SingleResult): BlockEnd | undefined {
    const end = this.ends.get(key);
    if (!end) return undefined;
    const { firstAt, byteLength } = end;
    const { changes } = this.statement(
      `UPDATE open_blocks SET bytes = CAST(bytes || ? AS BLOB), first_at = ?
      WHERE target_key = ? AND first_at = ? AND length(bytes) = ?`,
    ).run(end.write([result]), end.firstAt, key, firstAt, byteLength);
    return changes > 0 ? end : undefined;
  }

  private appendAfterReading(key: number, result: SingleResult): BlockEnd {
    const stored = this.openBytes(key);
    const end = new BlockEnd();
    end.read(stored);
    const bytes = Buffer.concat([stored, end.write([result])]);
    this.statement('REPLACE INTO open_blocks (target_key, first_at, bytes) VALUES (?, ?, ?)').run(
      key,
      end.firstAt,
      bytes,
    );
    this.ends.set(key, end);
    return end;
  }

  private openBytes(key: number): Uint8Array {
    const bytes = this.statement('SELECT bytes FROM open_blocks WHERE target_key = ?').pluck().get(key);
    return (bytes as Buffer | undefined) ?? new Uint8Array();
  }

  private open(key: number): SingleResult[] {
    return decodeBlock(this.openBytes(key));
  }

  /** The results of each block that ends at `from` or later, and begins at `to` or earlier. */
  private closedDuring(key: number, { from, to }: Period): SingleResult[][] {
    const blocks: SingleResult[][] = [];
    for (const block of this.statement(`${BLOCKS} AND last_at >= ? ORDER BY last_at`).iterate(key, from)) {
      const results = decodeBlock((block as Block).bytes);
      if ((results[0]?.at ?? 0) > to) break;
      blocks.push(results);
    }
    return blocks;
  }

  private close(key: number, results: readonly SingleResult[]): void {
    this.rollups.add(key, latencyBuckets(polled(results), HOUR_MS));
    this.rollups.addForLocations(key, locationBuckets(results, HOUR_MS));
    this.addClosed(key, results);
    this.statement('DELETE FROM open_blocks WHERE target_key = ?').run(key);
  }

  private replaceBlocks(key: number, old: readonly SingleResult[][], results: readonly SingleResult[]): void {
    for (const block of old)
      this.statement('DELETE FROM result_blocks WHERE target_key = ? AND last_at = ?').run(
        key,
        block.at(-1)?.at,
      );
    for (const { lastAt, bytes } of toBlocks(results))
      this.statement('INSERT INTO result_blocks (target_key, last_at, bytes) VALUES (?, ?, ?)').run(
        key,
        lastAt,
        bytes,
      );
  }
}

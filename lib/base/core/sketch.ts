// A DDSketch of response times: counts in bins that are each 2% wider than the one before. Sketches can be merged, and
// any percentile read from one is within 1% of the exact value, or 2% once it is rounded to a millisecond.
import { BinaryReader, BinaryWriter } from '@bufbuild/protobuf/wire';

const GROWTH = 1.02;

/** The count in each bin, by its index. Bin 0 holds the zeros. */
export type Sketch = Map<number, number>;

export function addToSketch(sketch: Sketch, ms: number): Sketch {
  const bin = ms < 1 ? 0 : 1 + Math.ceil(Math.log(ms) / Math.log(GROWTH));
  return sketch.set(bin, (sketch.get(bin) ?? 0) + 1);
}

/** Adds `other` to `sketch`. */
export function mergeSketch(sketch: Sketch, other: Sketch): void {
  for (const [bin, count] of other) sketch.set(bin, (sketch.get(bin) ?? 0) + count);
}

function binsOf(sketch: Sketch): [bin: number, count: number][] {
  return [...sketch].sort(([a], [b]) => a - b);
}

/** For each bin, its distance from the one before and its count, both as Protocol Buffers varints. This is stored, so it cannot change. */
export function encodeSketch(sketch: Sketch): Uint8Array {
  const writer = new BinaryWriter();
  let previous = 0;
  for (const [bin, count] of binsOf(sketch)) {
    writer.uint32(bin - previous).uint32(count);
    previous = bin;
  }
  return writer.finish();
}

export function decodeSketch(bytes: Uint8Array | null): Sketch {
  const sketch: Sketch = new Map();
  const reader = new BinaryReader(bytes ?? new Uint8Array());
  let bin = 0;
  while (reader.pos < reader.len) {
    bin += reader.uint32();
    sketch.set(bin, reader.uint32());
  }
  return sketch;
}

export function sketchSize(sketch: Sketch): number {
  return [...sketch.values()].reduce((sum, count) => sum + count, 0);
}

export interface Percentiles {
  p50Ms: number;
  p95Ms: number;
  p99Ms: number;
}

/** Uses the nearest-rank method. Each estimate is clamped to the exact minimum and maximum. */
export function percentilesOf(
  sketch: Sketch,
  { minMs, maxMs }: { minMs: number; maxMs: number },
): Percentiles {
  const bins = binsOf(sketch);
  const size = sketchSize(sketch);
  const at = (percent: number): number => {
    let left = Math.ceil((size * percent) / 100);
    const [bin = 0] = bins.find(([, count]) => (left -= count) <= 0) ?? [];
    const estimate = bin === 0 ? 0 : (2 * GROWTH ** (bin - 1)) / (GROWTH + 1);
    return Math.min(maxMs, Math.max(minMs, Math.round(estimate)));
  };
  return { p50Ms: at(50), p95Ms: at(95), p99Ms: at(99) };
}

// Figures summed up by steps of time, for rollups and charts.
import { isPass } from './levels';
import { groupBy } from './lists';
import { addToSketch, mergeSketch, type Sketch } from './sketch';
import type { StoredResult } from './types';

export interface LatencyBucket {
  at: number;
  count: number;
  sumMs: number;
  minMs: number;
  maxMs: number;
}

/** The sketch has fewer than `count` values where the single latencies were not known. */
export interface SketchedBucket extends LatencyBucket {
  sketch: Sketch;
}

export interface LocationBucket {
  location: string;
  at: number;
  count: number;
  sumMs: number;
}

export interface ValueBucket {
  at: number;
  count: number;
  sum: number;
  min: number;
  max: number;
}

/** Groups the items by step of time. Each group comes with the start of its step, oldest first. */
export function byStep<Item extends { at: number }>(
  items: readonly Item[],
  stepMs: number,
): [at: number, items: Item[]][] {
  return [...groupBy(items, ({ at }) => at - (at % stepMs))].sort(([a], [b]) => a - b);
}

function emptyBucket(at: number): SketchedBucket {
  return { at, count: 0, sumMs: 0, minMs: Infinity, maxMs: 0, sketch: new Map() };
}

function addFigures(bucket: LatencyBucket, { count, sumMs, minMs, maxMs }: Omit<LatencyBucket, 'at'>): void {
  bucket.count += count;
  bucket.sumMs += sumMs;
  bucket.minMs = Math.min(bucket.minMs, minMs);
  bucket.maxMs = Math.max(bucket.maxMs, maxMs);
}

/** Counts only the results that passed. */
export function latencyBuckets(
  results: readonly Pick<StoredResult, 'at' | 'status' | 'latencyMs'>[],
  stepMs: number,
): SketchedBucket[] {
  const passes = results.filter(({ status }) => isPass(status));
  return byStep(passes, stepMs).map(([at, inStep]) => {
    const bucket = emptyBucket(at);
    for (const { latencyMs } of inStep) {
      addFigures(bucket, { count: 1, sumMs: latencyMs, minMs: latencyMs, maxMs: latencyMs });
      addToSketch(bucket.sketch, latencyMs);
    }
    return bucket;
  });
}

export function mergeBuckets(buckets: readonly SketchedBucket[], stepMs: number): SketchedBucket[] {
  return byStep(buckets, stepMs).map(([at, inStep]) => {
    const merged = emptyBucket(at);
    for (const bucket of inStep) {
      addFigures(merged, bucket);
      mergeSketch(merged.sketch, bucket.sketch);
    }
    return merged;
  });
}

export function mergeLocationBuckets(buckets: readonly LocationBucket[], stepMs: number): LocationBucket[] {
  return byStep(buckets, stepMs).flatMap(([at, inStep]) => {
    const merged = new Map<string, LocationBucket>();
    for (const { location, count, sumMs } of inStep) {
      const known = merged.get(location) ?? { count: 0, sumMs: 0 };
      merged.set(location, { location, at, count: known.count + count, sumMs: known.sumMs + sumMs });
    }
    return [...merged.values()];
  });
}

export function locationBuckets(
  results: readonly { at: number; latencies: Record<string, number> | null }[],
  stepMs: number,
): LocationBucket[] {
  const single = results.flatMap(({ at, latencies }) =>
    Object.entries(latencies ?? {}).map(([location, sumMs]) => ({ location, at, count: 1, sumMs })),
  );
  return mergeLocationBuckets(single, stepMs);
}

export function mergeValueBuckets(buckets: readonly ValueBucket[], stepMs: number): ValueBucket[] {
  return byStep(buckets, stepMs).map(([at, inStep]) =>
    inStep.reduce(
      (merged, { count, sum, min, max }) => ({
        at,
        count: merged.count + count,
        sum: merged.sum + sum,
        min: Math.min(merged.min, min),
        max: Math.max(merged.max, max),
      }),
      { at, count: 0, sum: 0, min: Infinity, max: -Infinity },
    ),
  );
}

import {
  mergeBuckets,
  type LocationBucket,
  type SketchedBucket,
  type ValueBucket,
} from '@/lib/base/core/buckets';
import { HOUR_MS } from '@/lib/base/core/duration';
import { decodeSketch, encodeSketch } from '@/lib/base/core/sketch';
import type { Period } from '@/lib/base/core/types';
import { rowReader, statementRunner, type Db } from './db';
import { latencyHours, locationHours, valueHours } from './schema';

const IN_PERIOD = 'WHERE target_key = ? AND at BETWEEN ? AND ?';

/**
 * Latency and shown values by the hour. The latency lacks each target's open block of results, which `ResultQueries`
 * adds.
 */
export class RollupQueries {
  private readonly selectHours;
  private readonly selectLocationHours;
  private readonly selectValueHours;
  private readonly run;

  constructor(db: Db) {
    this.selectHours = rowReader(db, latencyHours);
    this.selectLocationHours = rowReader(db, locationHours);
    this.selectValueHours = rowReader(db, valueHours);
    this.run = statementRunner(db);
  }

  hours(key: number, { from, to }: Period): SketchedBucket[] {
    return this.selectHours(IN_PERIOD, key, from, to).map(({ targetKey, sketch, ...sums }) => ({
      ...sums,
      sketch: decodeSketch(sketch),
    }));
  }

  locationHours(key: number, { from, to }: Period): LocationBucket[] {
    return this.selectLocationHours(IN_PERIOD, key, from, to);
  }

  valueHours(key: number, { from, to }: Period): ValueBucket[] {
    return this.selectValueHours(IN_PERIOD, key, from, to);
  }

  addValue(key: number, at: number, value: number): void {
    this.run(
      `INSERT INTO value_hours (target_key, at, count, sum, min, max) VALUES (?, ?, 1, ?, ?, ?)
      ON CONFLICT DO UPDATE SET count = count + 1, sum = sum + excluded.sum, min = min(min, excluded.min), max = max(max, excluded.max)`,
      ...[key, Math.floor(at / HOUR_MS) * HOUR_MS, value, value, value],
    );
  }

  add(key: number, buckets: readonly SketchedBucket[]): void {
    for (const added of mergeBuckets(buckets, HOUR_MS)) {
      const known = this.hours(key, { from: added.at, to: added.at });
      for (const { at, count, sumMs, minMs, maxMs, sketch } of mergeBuckets([...known, added], HOUR_MS))
        this.run(
          'REPLACE INTO latency_hours (target_key, at, count, sum_ms, min_ms, max_ms, sketch) VALUES (?, ?, ?, ?, ?, ?, ?)',
          ...[key, at, count, sumMs, minMs, maxMs, sketch.size > 0 ? encodeSketch(sketch) : null],
        );
    }
  }

  /** Each of `hours` begins at a whole hour. */
  addForLocations(key: number, hours: readonly LocationBucket[]): void {
    for (const { at, location, count, sumMs } of hours)
      this.run(
        `INSERT INTO location_hours (target_key, at, location, count, sum_ms) VALUES (?, ?, ?, ?, ?)
        ON CONFLICT DO UPDATE SET count = count + excluded.count, sum_ms = sum_ms + excluded.sum_ms`,
        ...[key, at, location, count, sumMs],
      );
  }
}

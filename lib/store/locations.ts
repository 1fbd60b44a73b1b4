import { and, between, eq, sql } from 'drizzle-orm';
import { HOUR_MS } from '@/lib/core/duration';
import type { Period } from '@/lib/core/types';
import { bucketOf, parameter, type Db } from './db';
import { locationHours, locations, results } from './schema';

export type LocationRow = typeof locations.$inferSelect;

interface LocationBucket {
  location: string;
  at: number;
  avgMs: number;
}

export class LocationQueries {
  private readonly addToHour;

  constructor(private readonly db: Db) {
    this.addToHour = db
      .insert(locationHours)
      .values({
        targetKey: parameter('targetKey'),
        at: parameter('at'),
        location: parameter('location'),
        count: 1,
        sumMs: parameter('sumMs'),
      })
      .onConflictDoUpdate({
        target: [locationHours.targetKey, locationHours.at, locationHours.location],
        set: { count: sql`count + 1`, sumMs: sql`sum_ms + excluded.sum_ms` },
      })
      .prepare();
  }

  all(): LocationRow[] {
    return this.db.select().from(locations).all();
  }

  replace(rows: LocationRow[]): void {
    this.db.delete(locations).run();
    if (rows.length > 0) this.db.insert(locations).values(rows).run();
  }

  rollUp(targetKey: number, at: number, latencies: Record<string, number>): void {
    for (const [location, sumMs] of Object.entries(latencies))
      this.addToHour.run({ targetKey, at: at - (at % HOUR_MS), location, sumMs });
  }

  /** In steps of `stepMs`: from single results below an hour, else from rollups. */
  latency(targetKey: number, { from, to }: Period, stepMs: number): LocationBucket[] {
    if (stepMs < HOUR_MS) {
      return this.db.all(sql`
        SELECT each.key AS location, ${bucketOf(results.at, stepMs)} AS at, avg(each.value) AS avgMs
        FROM ${results}, json_each(${results.latencies}) AS each
        WHERE ${and(eq(results.targetKey, targetKey), between(results.at, from, to))}
        GROUP BY 1, 2 ORDER BY 2`);
    }
    const { location, at, count, sumMs } = locationHours;
    return this.db
      .select({ location, at: bucketOf(at, stepMs), avgMs: sql<number>`1.0 * sum(${sumMs}) / sum(${count})` })
      .from(locationHours)
      .where(and(eq(locationHours.targetKey, targetKey), between(at, from, to)))
      .groupBy(sql`1, 2`)
      .orderBy(sql`2`)
      .all();
  }
}

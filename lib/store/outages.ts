import { and, desc, eq, inArray, isNotNull } from 'drizzle-orm';
import { among, parameter, type Db } from './db';
import { outages } from './schema';

export type OutageRow = typeof outages.$inferSelect;

export class OutageQueries {
  private readonly selectLatest;

  constructor(private readonly db: Db) {
    this.selectLatest = db
      .select()
      .from(outages)
      .where(eq(outages.targetKey, parameter('targetKey')))
      .orderBy(desc(outages.id))
      .limit(1)
      .prepare();
  }

  /** The open one, if the target has one. */
  latest(targetKey: number): OutageRow | undefined {
    return this.selectLatest.get({ targetKey });
  }

  /** The target's latest outage that is part of an incident. */
  latestTold(targetKey: number): OutageRow | undefined {
    return this.db
      .select()
      .from(outages)
      .where(and(eq(outages.targetKey, targetKey), isNotNull(outages.incidentId)))
      .orderBy(desc(outages.id))
      .get();
  }

  open(targetKey: number, startedAt: number, reason: string | null): OutageRow {
    return this.db.insert(outages).values({ targetKey, startedAt, reason }).returning().get();
  }

  change(
    id: number,
    changes: Partial<Pick<OutageRow, 'reason' | 'incidentId' | 'endedAt' | 'endedBy'>>,
  ): void {
    this.db.update(outages).set(changes).where(eq(outages.id, id)).run();
  }

  /** Oldest first. */
  ofIncidents(incidentIds: readonly number[]): OutageRow[] {
    return this.db
      .select()
      .from(outages)
      .where(inArray(outages.incidentId, among(incidentIds)))
      .orderBy(outages.startedAt, outages.id)
      .all();
  }
}

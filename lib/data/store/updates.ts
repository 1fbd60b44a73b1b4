import { and, eq, isNull, sql } from 'drizzle-orm';
import { IN_LIST, rowReader, type Db } from './db';
import { impacts, incidentTargets, incidentUpdates } from './schema';

export type UpdateRow = typeof incidentUpdates.$inferSelect;
export type ImpactRow = typeof impacts.$inferSelect;

/** What operators have said in incidents: updates, and the impact on each target. */
export class UpdateQueries {
  private readonly selectUpdates;
  private readonly selectImpacts;

  constructor(private readonly db: Db) {
    this.selectUpdates = rowReader(db, incidentUpdates);
    this.selectImpacts = rowReader(db, impacts);
  }

  /** In order of time. */
  ofIncidents(ids: readonly number[]): UpdateRow[] {
    return this.selectUpdates(`WHERE incident_id ${IN_LIST} ORDER BY at, id`, JSON.stringify(ids));
  }

  get(id: number): UpdateRow | undefined {
    return this.db.select().from(incidentUpdates).where(eq(incidentUpdates.id, id)).get();
  }

  hasAny(incidentId: number): boolean {
    return this.selectUpdates('WHERE incident_id = ? LIMIT 1', incidentId).length > 0;
  }

  change(id: number, changes: Partial<UpdateRow>): void {
    this.db.update(incidentUpdates).set(changes).where(eq(incidentUpdates.id, id)).run();
  }

  remove(id: number): void {
    this.db.delete(incidentUpdates).where(eq(incidentUpdates.id, id)).run();
  }

  /** Every update of an incident, and all its declared impact. */
  removeAll(incidentId: number): void {
    for (const table of [incidentUpdates, impacts])
      this.db.delete(table).where(eq(table.incidentId, incidentId)).run();
  }

  changeImpact(id: number, changes: Partial<ImpactRow>): void {
    this.db.update(impacts).set(changes).where(eq(impacts.id, id)).run();
  }

  removeImpact(id: number): void {
    this.db.delete(impacts).where(eq(impacts.id, id)).run();
  }

  add(update: Omit<UpdateRow, 'id' | 'publishedKeys'>): UpdateRow {
    return this.db.insert(incidentUpdates).values(update).returning().get();
  }

  impactsOf(incidentIds: readonly number[]): ImpactRow[] {
    return this.selectImpacts(`WHERE incident_id ${IN_LIST} ORDER BY id`, JSON.stringify(incidentIds));
  }

  /** `partialWeight` is stored only with a partial outage. */
  beginImpact(
    impact: Pick<ImpactRow, 'incidentId' | 'targetKey' | 'state' | 'from'>,
    partialWeight: number,
  ): void {
    const { incidentId, targetKey, state } = impact;
    const weight = state === 'partial' ? partialWeight : null;
    this.db
      .insert(impacts)
      .values({ ...impact, weight })
      .run();
    this.db.insert(incidentTargets).values({ incidentId, targetKey }).onConflictDoNothing().run();
  }

  endImpacts(incidentId: number, at: number): void {
    this.db
      .update(impacts)
      .set({ to: sql`max(started_at, ${at})` })
      .where(and(eq(impacts.incidentId, incidentId), isNull(impacts.to)))
      .run();
  }
}

import { and, between, desc, eq, exists, gte, isNull, or, sql } from 'drizzle-orm';
import type { Period } from '@/lib/core/types';
import { among, type Db } from './db';
import { incidents, incidentTargets, outages, targets } from './schema';

type IncidentRow = typeof incidents.$inferSelect;

export interface IncidentFilter {
  id?: number;
  open?: boolean;
  /** Still going on at this time or later. */
  since?: number;
  /** Only those that come after this one in the list. */
  before?: number | undefined;
  limit: number;
}

export class IncidentQueries {
  constructor(private readonly db: Db) {}

  /** The incidents that concern any of the targets, newest first. */
  concerning(
    targetKeys: readonly number[],
    { id, open, since, before, limit }: IncidentFilter,
  ): IncidentRow[] {
    const concerned = this.db
      .select({ one: sql`1` })
      .from(incidentTargets)
      // The plus keeps SQLite from probing the index once for each of a thousand targets.
      .where(
        and(
          eq(incidentTargets.incidentId, incidents.id),
          sql`+${incidentTargets.targetKey} IN ${among(targetKeys)}`,
        ),
      );
    const cursor = sql`(SELECT started_at, id FROM incidents AS cursor WHERE cursor.id = ${before})`;
    return this.db
      .select()
      .from(incidents)
      .where(
        and(
          id === undefined ? undefined : eq(incidents.id, id),
          open ? isNull(incidents.resolvedAt) : undefined,
          since === undefined
            ? undefined
            : or(isNull(incidents.resolvedAt), gte(incidents.resolvedAt, since)),
          before === undefined ? undefined : sql`(${incidents.startedAt}, ${incidents.id}) < ${cursor}`,
          exists(concerned),
        ),
      )
      .orderBy(desc(incidents.startedAt), desc(incidents.id))
      .limit(limit)
      .all();
  }

  /** Whether the incident concerns a watched target with one of these ids. */
  isAbout(id: number, targetIds: ReadonlySet<string>): boolean {
    return this.db
      .select({ id: targets.id })
      .from(incidentTargets)
      .innerJoin(targets, eq(targets.key, incidentTargets.targetKey))
      .where(and(eq(incidentTargets.incidentId, id), isNull(targets.removedAt)))
      .all()
      .some((target) => targetIds.has(target.id));
  }

  latestAutomaticBegunIn({ from, to }: Period): IncidentRow | undefined {
    return this.db
      .select()
      .from(incidents)
      .where(and(eq(incidents.origin, 'automatic'), between(incidents.startedAt, from, to)))
      .orderBy(desc(incidents.startedAt))
      .get();
  }

  openAutomatic(startedAt: number): number {
    return this.db.insert(incidents).values({ origin: 'automatic', startedAt }).returning().get().id;
  }

  addTarget(incidentId: number, targetKey: number): void {
    this.db.insert(incidentTargets).values({ incidentId, targetKey }).onConflictDoNothing().run();
  }

  /** An incident runs from the start of its first outage to the end of its last. */
  fitToOutages(id: number): void {
    const own = sql`FROM ${outages} WHERE incident_id = ${id}`;
    this.db
      .update(incidents)
      .set({
        startedAt: sql`(SELECT min(started_at) ${own})`,
        resolvedAt: sql`(SELECT CASE WHEN count(ended_at) = count(*) THEN max(ended_at) END ${own})`,
      })
      .where(eq(incidents.id, id))
      .run();
  }
}

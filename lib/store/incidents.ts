import { and, between, desc, eq, exists, getTableColumns, gte, inArray, isNull, or, sql } from 'drizzle-orm';
import type { Period } from '@/lib/core/types';
import { among, type Db } from './db';
import { incidents, incidentTargets, outages, targets } from './schema';

export type IncidentRow = typeof incidents.$inferSelect;

export interface IncidentFilter {
  id?: number;
  open?: boolean;
  /** Still going on at this time or later. */
  since?: number;
  /** Only those that come after this one in the list. */
  before?: number | undefined;
  falseAlarms?: boolean;
  limit: number;
}

type Involvement = typeof incidentTargets.$inferSelect;

const IS_REAL = eq(incidents.falseAlarm, false);

export class IncidentQueries {
  constructor(private readonly db: Db) {}

  /** The incidents that concern any of the targets, newest first. */
  concerning(
    targetKeys: readonly number[],
    { id, open, since, before, falseAlarms, limit }: IncidentFilter,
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
          falseAlarms ? undefined : IS_REAL,
          exists(concerned),
        ),
      )
      .orderBy(desc(incidents.startedAt), desc(incidents.id))
      .limit(limit)
      .all();
  }

  /** Whether the incident is no false alarm, and concerns a watched target with one of these ids. */
  isAbout(id: number, targetIds: ReadonlySet<string>): boolean {
    return this.db
      .select({ id: targets.id })
      .from(incidentTargets)
      .innerJoin(targets, eq(targets.key, incidentTargets.targetKey))
      .innerJoin(incidents, eq(incidents.id, incidentTargets.incidentId))
      .where(and(eq(incidents.id, id), IS_REAL, isNull(targets.removedAt)))
      .all()
      .some((target) => targetIds.has(target.id));
  }

  get(id: number): IncidentRow | undefined {
    return this.db.select().from(incidents).where(eq(incidents.id, id)).get();
  }

  targetsOf(ids: readonly number[]): Involvement[] {
    return this.db
      .select()
      .from(incidentTargets)
      .where(inArray(incidentTargets.incidentId, among(ids)))
      .all();
  }

  /** The latest open incident about a target that an operator has written in. */
  heldOpenFor(targetKey: number): IncidentRow | undefined {
    return this.db
      .select(getTableColumns(incidents))
      .from(incidents)
      .innerJoin(incidentTargets, eq(incidentTargets.incidentId, incidents.id))
      .where(
        and(
          isNull(incidents.resolvedAt),
          eq(incidents.takenOver, true),
          IS_REAL,
          eq(incidentTargets.targetKey, targetKey),
        ),
      )
      .orderBy(desc(incidents.startedAt))
      .get();
  }

  /** Without those that an operator has closed. */
  latestAutomaticBegunIn({ from, to }: Period): IncidentRow | undefined {
    const isJoinable = and(IS_REAL, or(eq(incidents.takenOver, false), isNull(incidents.resolvedAt)));
    return this.db
      .select()
      .from(incidents)
      .where(and(eq(incidents.origin, 'automatic'), between(incidents.startedAt, from, to), isJoinable))
      .orderBy(desc(incidents.startedAt))
      .get();
  }

  open(incident: typeof incidents.$inferInsert): number {
    return this.db.insert(incidents).values(incident).returning().get().id;
  }

  change(id: number, changes: Partial<IncidentRow>): void {
    this.db.update(incidents).set(changes).where(eq(incidents.id, id)).run();
  }

  remove(id: number): void {
    this.db.delete(incidents).where(eq(incidents.id, id)).run();
  }

  addTarget(incidentId: number, targetKey: number): void {
    this.db.insert(incidentTargets).values({ incidentId, targetKey }).onConflictDoNothing().run();
  }

  /** An incident runs from the start of its first outage to the end of its last, until an operator writes in it. */
  fitToOutages(id: number): void {
    const own = sql`FROM ${outages} WHERE incident_id = ${id}`;
    this.db
      .update(incidents)
      .set({
        startedAt: sql`(SELECT min(coalesce(told_from, started_at)) ${own})`,
        resolvedAt: sql`(SELECT CASE WHEN count(ended_at) = count(*) THEN max(ended_at) END ${own})`,
      })
      .where(and(eq(incidents.id, id), eq(incidents.takenOver, false)))
      .run();
  }
}

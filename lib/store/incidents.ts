import {
  and,
  between,
  desc,
  eq,
  exists,
  getTableColumns,
  gte,
  inArray,
  isNotNull,
  isNull,
  lt,
  or,
  sql,
  type SQL,
} from 'drizzle-orm';
import type { Period } from '@/lib/core/types';
import { among, type Db } from './db';
import {
  impacts,
  incidents,
  incidentTargets,
  incidentUpdates,
  mailings,
  mergedIncidents,
  outages,
  targets,
} from './schema';

export type IncidentRow = typeof incidents.$inferSelect;

export interface IncidentFilter {
  id?: number;
  open?: boolean;
  /** Still going on at this time or later. */
  since?: number;
  /** Begun before this time. */
  until?: number;
  /** Only those that come after this one in the list. */
  before?: number | undefined;
  falseAlarms?: boolean;
  /** Leaves out those that name only other pages. */
  page?: string | undefined;
  /** Adds those that name `page` and concern none of the targets. */
  withoutTargets?: boolean;
  limit: number;
}

type Involvement = typeof incidentTargets.$inferSelect;

const IS_REAL = eq(incidents.falseAlarm, false);

/** Whether an incident names this page. Null for one that names none. */
export function namesPage(page: string | SQL): SQL {
  return sql`iif(incidents.pages IS NULL, NULL, ${page} IN (SELECT value FROM json_each(incidents.pages)))`;
}

function shownOutages(id: number): SQL {
  const isFalseAlarm = sql`(SELECT whole.false_alarm FROM incidents AS whole WHERE whole.id = ${id})`;
  return sql`FROM ${outages} WHERE incident_id = ${id} AND (outages.false_alarm IS NULL OR ${isFalseAlarm})`;
}

export class IncidentQueries {
  private readonly selectAwaitingEnd;

  constructor(private readonly db: Db) {
    // Written out, because SQLite uses a partial index only for a literal.
    this.selectAwaitingEnd = db
      .select()
      .from(incidents)
      .where(sql`awaits_end = 1 AND resolved_at IS NOT NULL`)
      .prepare();
  }

  /** Those that are over, while the mail about that is not queued yet. */
  awaitingEnd(): IncidentRow[] {
    return this.selectAwaitingEnd.all();
  }

  /** The open automatic ones that subscribers may have heard of. */
  mailedAndOpen(): IncidentRow[] {
    return this.db
      .select()
      .from(incidents)
      .where(sql`awaits_end = 1 AND resolved_at IS NULL AND taken_over = 0`)
      .all();
  }

  mergedInto(id: number): number | undefined {
    return this.db.select().from(mergedIncidents).where(eq(mergedIncidents.id, id)).get()?.incidentId;
  }

  /** The incidents that concern any of the targets, newest first. */
  concerning(
    targetKeys: readonly number[],
    { id, open, since, until, before, falseAlarms, page, withoutTargets, limit }: IncidentFilter,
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
          until === undefined ? undefined : lt(incidents.startedAt, until),
          before === undefined ? undefined : sql`(${incidents.startedAt}, ${incidents.id}) < ${cursor}`,
          falseAlarms ? undefined : IS_REAL,
          page === undefined ? undefined : sql`${namesPage(page)} IS NOT FALSE`,
          or(
            page !== undefined && withoutTargets
              ? and(namesPage(page), isNotNull(incidents.title))
              : undefined,
            exists(concerned),
          ),
        ),
      )
      .orderBy(desc(incidents.startedAt), desc(incidents.id))
      .limit(limit)
      .all();
  }

  /** The ids of its targets that are still watched. */
  targetIdsOf(id: number): string[] {
    return this.db
      .select({ id: targets.id })
      .from(incidentTargets)
      .innerJoin(targets, eq(targets.key, incidentTargets.targetKey))
      .where(and(eq(incidentTargets.incidentId, id), isNull(targets.removedAt)))
      .all()
      .map((target) => target.id);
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

  /** The open incidents about a target that an operator has written in, newest first. */
  heldOpenFor(targetKey: number): IncidentRow[] {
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
      .all();
  }

  /** The real automatic ones that began in the period, newest first. */
  automaticBegunIn({ from, to }: Period): IncidentRow[] {
    return this.db
      .select()
      .from(incidents)
      .where(and(eq(incidents.origin, 'automatic'), between(incidents.startedAt, from, to), IS_REAL))
      .orderBy(desc(incidents.startedAt))
      .all();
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

  /** Lists the targets of its declared impact and of its real outages. A false alarm keeps them all, for admins. */
  syncTargets(id: number): void {
    this.db.delete(incidentTargets).where(eq(incidentTargets.incidentId, id)).run();
    // "down" sorts after "degraded", so the maximum is the worse one.
    this.db.run(sql`
      INSERT INTO ${incidentTargets} (incident_id, target_key, impact)
      SELECT ${id}, target_key, max(state) FROM (
        SELECT target_key, state FROM ${impacts} WHERE incident_id = ${id}
        UNION ALL SELECT target_key, NULL ${shownOutages(id)}
      ) GROUP BY target_key`);
  }

  /** An incident runs from the start of its first outage to the end of its last, until an operator writes in it. */
  fitToOutages(id: number): void {
    const own = shownOutages(id);
    this.db
      .update(incidents)
      .set({
        startedAt: sql`iif(is_start_set, started_at, (SELECT min(coalesce(told_from, started_at)) ${own}))`,
        resolvedAt: sql`(SELECT CASE WHEN count(ended_at) = count(*) THEN max(ended_at) END ${own})`,
      })
      .where(and(eq(incidents.id, id), eq(incidents.takenOver, false)))
      .run();
  }

  /** Moves all that belongs to an incident into another, and leaves only the way there. */
  merge(id: number, into: number): void {
    for (const table of [outages, impacts, incidentUpdates, mailings, mergedIncidents])
      this.db.update(table).set({ incidentId: into }).where(eq(table.incidentId, id)).run();
    this.remove(id);
    this.db.insert(mergedIncidents).values({ id, incidentId: into }).run();
  }
}

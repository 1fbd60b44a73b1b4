import { and, eq, inArray, isNull, sql, type SQL } from 'drizzle-orm';
import type { Period } from '@/lib/core/types';
import { among, rowReader, statementRunner, type Db } from './db';
import {
  impacts,
  imports,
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

/** Whether an incident names the page `:page`. Null for one that names none. */
export const NAMES_PAGE =
  'iif(incidents.pages IS NULL, NULL, :page IN (SELECT value FROM json_each(incidents.pages)))';

// The plus keeps SQLite from probing the index once for each of a thousand targets.
const IS_CONCERNED =
  'EXISTS (SELECT 1 FROM incident_targets WHERE incident_id = incidents.id AND +target_key IN (SELECT value FROM json_each(:keys)))';

function shownOutages(id: number): SQL {
  const isFalseAlarm = sql`(SELECT whole.false_alarm FROM incidents AS whole WHERE whole.id = ${id})`;
  return sql`FROM ${outages} WHERE incident_id = ${id} AND (outages.false_alarm IS NULL OR ${isFalseAlarm})`;
}

export class IncidentQueries {
  private readonly select;
  private readonly run;

  constructor(private readonly db: Db) {
    this.select = rowReader(db, incidents);
    this.run = statementRunner(db);
  }

  /** Those that are over, while the mail about that is not queued yet. */
  awaitingEnd(): IncidentRow[] {
    return this.select('WHERE awaits_end = 1 AND resolved_at IS NOT NULL');
  }

  /** The open automatic ones that subscribers may have heard of. */
  mailedAndOpen(): IncidentRow[] {
    return this.select('WHERE awaits_end = 1 AND resolved_at IS NULL AND taken_over = 0');
  }

  mergedInto(id: number): number | undefined {
    return this.db.select().from(mergedIncidents).where(eq(mergedIncidents.id, id)).get()?.incidentId;
  }

  importedAs(sourceId: string): typeof imports.$inferSelect | undefined {
    return this.db.select().from(imports).where(eq(imports.sourceId, sourceId)).get();
  }

  noteImport(sourceId: string, incidentId: number | null): void {
    this.db.insert(imports).values({ sourceId, incidentId }).run();
  }

  /** The incidents that concern any of the targets, newest first. */
  concerning(targetKeys: readonly number[], filter: IncidentFilter): IncidentRow[] {
    const { id, open, since, until, before, falseAlarms, page, withoutTargets, limit } = filter;
    const conditions = [
      id !== undefined && 'id = :id',
      open && 'resolved_at IS NULL',
      since !== undefined && '(resolved_at IS NULL OR resolved_at >= :since)',
      until !== undefined && 'started_at < :until',
      before !== undefined &&
        '(started_at, id) < (SELECT started_at, id FROM incidents AS cursor WHERE cursor.id = :before)',
      !falseAlarms && 'false_alarm = 0',
      page !== undefined && `${NAMES_PAGE} IS NOT FALSE`,
      page !== undefined && withoutTargets
        ? `((${NAMES_PAGE} AND title IS NOT NULL) OR ${IS_CONCERNED})`
        : IS_CONCERNED,
    ];
    const parameters = { id, since, until, before, page, limit, keys: JSON.stringify(targetKeys) };
    return this.select(
      `WHERE ${conditions.filter(Boolean).join(' AND ')} ORDER BY started_at DESC, id DESC LIMIT :limit`,
      parameters,
    );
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
    return this.select('WHERE id = ?', id)[0];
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
    const concerns =
      'EXISTS (SELECT 1 FROM incident_targets WHERE incident_id = incidents.id AND target_key = ?)';
    return this.select(
      `WHERE resolved_at IS NULL AND taken_over = 1 AND false_alarm = 0 AND ${concerns} ORDER BY started_at DESC`,
      targetKey,
    );
  }

  /** The real automatic ones that began in the period, newest first. */
  automaticBegunIn({ from, to }: Period): IncidentRow[] {
    return this.select(
      "WHERE origin = 'automatic' AND started_at BETWEEN ? AND ? AND false_alarm = 0 ORDER BY started_at DESC",
      from,
      to,
    );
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
    this.run(
      'INSERT INTO incident_targets (incident_id, target_key) VALUES (?, ?) ON CONFLICT DO NOTHING',
      incidentId,
      targetKey,
    );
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

  /** As `fitToOutages` after an open outage has joined, without reading the others. */
  fitToOpenOutage(id: number, startedAt: number): void {
    this.run(
      'UPDATE incidents SET started_at = iif(is_start_set, started_at, min(started_at, ?)), resolved_at = NULL WHERE id = ? AND taken_over = 0',
      startedAt,
      id,
    );
  }

  /** Moves all that belongs to an incident into another, and leaves only the way there. */
  merge(id: number, into: number): void {
    for (const table of [outages, impacts, incidentUpdates, mailings, mergedIncidents])
      this.db.update(table).set({ incidentId: into }).where(eq(table.incidentId, id)).run();
    this.remove(id);
    this.db.insert(mergedIncidents).values({ id, incidentId: into }).run();
  }
}

import { and, eq, inArray, isNull, sql, type SQL } from 'drizzle-orm';
import { isMoreOpen, PAGE_ACCESS, type PageIdentity } from '@/lib/base/core/audience';
import type { Period } from '@/lib/base/core/types';
import { among, rowReader, rowUpdater, statementRunner, type Db } from './db';
import {
  impacts,
  imports,
  incidents,
  incidentTargets,
  incidentUpdates,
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
  /** Only the incidents that come after the one with this id in the list. */
  before?: number | undefined;
  falseAlarms?: boolean;
  /** Only announcements, or none. By default they are listed with the incidents. */
  isAnnouncement?: boolean | undefined;
  /** Leaves out the incidents that name only other pages. */
  page?: PageIdentity | undefined;
  /**
   * Adds the incidents that concern none of the targets, but show by their title on `page`, or on any page if `page` is
   * not set.
   */
  withoutTargets?: boolean;
  limit: number;
}

type Involvement = typeof incidentTargets.$inferSelect;

/** Whether an incident names the page `:page`. Null for an incident that names no pages. */
export const NAMES_PAGE =
  'iif(incidents.pages IS NULL, NULL, :page IN (SELECT value FROM json_each(incidents.pages)))';

// The plus keeps SQLite from probing the index once for each of a thousand targets.
const IS_CONCERNED =
  'EXISTS (SELECT 1 FROM incident_targets WHERE incident_id = incidents.id AND +target_key IN (SELECT value FROM json_each(:keys)))';

const MAY_SHOW_TITLE = `title IS NOT NULL AND EXISTS (
  SELECT 1 FROM json_each(title_audience) WHERE key = :page AND value IN (SELECT value FROM json_each(:openEnough)))`;

function shownOutages(id: number): SQL {
  const isFalseAlarm = sql`(SELECT whole.false_alarm FROM incidents AS whole WHERE whole.id = ${id})`;
  return sql`FROM ${outages} WHERE incident_id = ${id} AND (outages.false_alarm IS NULL OR ${isFalseAlarm})`;
}

export class IncidentQueries {
  private readonly select;
  private readonly run;
  private readonly update;

  constructor(private readonly db: Db) {
    this.select = rowReader(db, incidents);
    this.run = statementRunner(db);
    this.update = rowUpdater(db, incidents, incidents.id);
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
    const { id, open, since, until, before, falseAlarms, isAnnouncement, page, withoutTargets, limit } =
      filter;
    const standsAlone = page
      ? `${NAMES_PAGE} AND ${MAY_SHOW_TITLE}`
      : 'pages IS NOT NULL AND title IS NOT NULL';
    const conditions = [
      'is_deleted = 0',
      id !== undefined && 'id = :id',
      open && 'resolved_at IS NULL',
      since !== undefined && '(resolved_at IS NULL OR resolved_at >= :since)',
      until !== undefined && 'started_at < :until',
      before !== undefined &&
        '(started_at, id) < (SELECT started_at, id FROM incidents AS cursor WHERE cursor.id = :before)',
      !falseAlarms && 'false_alarm = 0',
      isAnnouncement !== undefined && `is_announcement = ${Number(isAnnouncement)}`,
      page !== undefined && `${NAMES_PAGE} IS NOT FALSE`,
      withoutTargets ? `((${standsAlone}) OR ${IS_CONCERNED})` : IS_CONCERNED,
    ];
    const openEnough = JSON.stringify(PAGE_ACCESS.filter((each) => page && !isMoreOpen(page.access, each)));
    const keys = JSON.stringify(targetKeys);
    const parameters = { id, since, until, before, page: page?.id, openEnough, limit, keys };
    return this.select(
      `WHERE ${conditions.filter(Boolean).join(' AND ')} ORDER BY started_at DESC, id DESC LIMIT :limit`,
      parameters,
    );
  }

  /** The ids of the incident's targets that have not been removed. */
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
    return this.select('WHERE id = ? AND is_deleted = 0', id)[0];
  }

  /** As `get`, but also finds an incident that was deleted while it was open. */
  getOrDeleted(id: number): IncidentRow | undefined {
    return this.select('WHERE id = ?', id)[0];
  }

  allOpen(): IncidentRow[] {
    return this.select('WHERE resolved_at IS NULL AND false_alarm = 0');
  }

  /** The incidents that have an operator's title or update. */
  allWritten(): IncidentRow[] {
    return this.select(
      'WHERE is_deleted = 0 AND false_alarm = 0 AND (title IS NOT NULL OR id IN (SELECT incident_id FROM incident_updates)) ORDER BY id DESC',
    );
  }

  /** The incidents that were marked as false alarms, or deleted while open, at `at` or later. */
  retractedSince(at: number): IncidentRow[] {
    return this.select('WHERE retracted_at >= ?', at);
  }

  partsSplitFrom(id: number): IncidentRow[] {
    return this.select('WHERE split_from = ?', id);
  }

  /** Includes the targets that have been removed. */
  targetKeysOf(id: number): number[] {
    return this.targetsOf([id]).map(({ targetKey }) => targetKey);
  }

  targetsOf(ids: readonly number[]): Involvement[] {
    return this.db
      .select()
      .from(incidentTargets)
      .where(inArray(incidentTargets.incidentId, among(ids)))
      .all();
  }

  /** The real open incidents about a target, newest first. */
  openFor(targetKey: number): IncidentRow[] {
    const concerns =
      'EXISTS (SELECT 1 FROM incident_targets WHERE incident_id = incidents.id AND target_key = ?)';
    return this.select(
      `WHERE resolved_at IS NULL AND false_alarm = 0 AND ${concerns} ORDER BY started_at DESC`,
      targetKey,
    );
  }

  /** The automatic incidents that began in the period, newest first, without false alarms. */
  automaticBegunIn({ from, to }: Period): IncidentRow[] {
    return this.select(
      "WHERE origin = 'automatic' AND started_at BETWEEN ? AND ? AND false_alarm = 0 AND is_deleted = 0 ORDER BY started_at DESC",
      from,
      to,
    );
  }

  open(incident: typeof incidents.$inferInsert): number {
    return this.db.insert(incidents).values(incident).returning().get().id;
  }

  change(id: number, changes: Partial<IncidentRow>): void {
    this.update(id, changes);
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

  /**
   * Rebuilds the incident's list of targets from its declared impact and its real outages. If the whole incident is a
   * false alarm, it keeps all its targets, for admins.
   */
  syncTargets(id: number): void {
    this.db.delete(incidentTargets).where(eq(incidentTargets.incidentId, id)).run();
    this.db.run(sql`
      INSERT INTO ${incidentTargets} (incident_id, target_key)
      SELECT ${id}, target_key FROM ${impacts} WHERE incident_id = ${id}
      UNION SELECT ${id}, target_key ${shownOutages(id)}`);
  }

  /** Marks the incident as open when an ongoing outage has joined it, without reading the whole timeline. */
  reopenFrom(id: number, startedAt: number): void {
    this.run(
      'UPDATE incidents SET started_at = coalesce(stated_start, min(started_at, ?)), resolved_at = NULL WHERE id = ?',
      startedAt,
      id,
    );
  }

  /** Moves everything that belongs to an incident into another, and leaves only a redirect. */
  merge(id: number, into: number): void {
    for (const table of [outages, impacts, incidentUpdates, mergedIncidents])
      this.db.update(table).set({ incidentId: into }).where(eq(table.incidentId, id)).run();
    this.remove(id);
    this.db.insert(mergedIncidents).values({ id, incidentId: into }).run();
  }
}

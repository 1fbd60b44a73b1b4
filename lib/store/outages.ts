import { and, desc, eq, gt, inArray, isNull, lt, or, sql } from 'drizzle-orm';
import type { Period } from '@/lib/core/types';
import { among, IN_LIST, rowReader, rowUpdater, statementRunner, type Db } from './db';
import { outages } from './schema';

export type OutageRow = typeof outages.$inferSelect;
type OutageChange = Partial<Omit<OutageRow, 'id' | 'targetKey' | 'startedAt'>>;

export class OutageQueries {
  private readonly select;
  private readonly run;
  private readonly update;
  private readonly selectMailDue;

  constructor(private readonly db: Db) {
    this.select = rowReader(db, outages);
    this.run = statementRunner(db);
    this.update = rowUpdater(db, outages, outages.id);
    // Written out, because SQLite uses a partial index only for a literal.
    this.selectMailDue = db
      .select()
      .from(outages)
      .where(sql`is_mail_due = 1`)
      .orderBy(outages.id)
      .prepare();
  }

  get(id: number): OutageRow | undefined {
    return this.select('WHERE id = ?', id)[0];
  }

  mailDue(): OutageRow[] {
    return this.selectMailDue.all();
  }

  /** Newest first. */
  latest(targetKey: number, limit: number): OutageRow[] {
    return this.db
      .select()
      .from(outages)
      .where(eq(outages.targetKey, targetKey))
      .orderBy(desc(outages.startedAt))
      .limit(limit)
      .all();
  }

  ongoing(targetKey: number): OutageRow | undefined {
    return this.select(
      'WHERE target_key = ? AND ended_at IS NULL ORDER BY started_at DESC LIMIT 1',
      targetKey,
    )[0];
  }

  allOngoing(): OutageRow[] {
    return this.db.select().from(outages).where(isNull(outages.endedAt)).all();
  }

  /** The target's last real outage that is part of an incident and began by `at`. Ids are not in order of time. */
  lastPublishedBy(targetKey: number, at: number): OutageRow | undefined {
    return this.select(
      'WHERE target_key = ? AND started_at <= ? AND incident_id IS NOT NULL AND false_alarm IS NULL ORDER BY started_at DESC LIMIT 1',
      targetKey,
      at,
    )[0];
  }

  /** Whether the incident has a real outage that has not ended. */
  hasOngoingIn(incidentId: number): boolean {
    return (
      this.select('WHERE incident_id = ? AND ended_at IS NULL AND false_alarm IS NULL LIMIT 1', incidentId)
        .length > 0
    );
  }

  /** Oldest first. */
  during(targetKey: number, { from, to }: Period): OutageRow[] {
    const endsAfter = or(isNull(outages.endedAt), gt(outages.endedAt, from));
    return this.db
      .select()
      .from(outages)
      .where(and(eq(outages.targetKey, targetKey), lt(outages.startedAt, to), endsAfter))
      .orderBy(outages.startedAt)
      .all();
  }

  open(targetKey: number, startedAt: number, reason: string | null): OutageRow {
    this.run(
      'INSERT INTO outages (target_key, started_at, reason) VALUES (?, ?, ?)',
      targetKey,
      startedAt,
      reason,
    );
    return this.select('WHERE id = last_insert_rowid()')[0] as OutageRow;
  }

  change(id: number, changes: OutageChange): void {
    this.update(id, changes);
  }

  changeAll(all: readonly Pick<OutageRow, 'id'>[], changes: OutageChange): void {
    this.db
      .update(outages)
      .set(changes)
      .where(inArray(outages.id, among(all.map(({ id }) => id))))
      .run();
  }

  /** Oldest first. */
  ofIncidents(incidentIds: readonly number[]): OutageRow[] {
    return this.select(`WHERE incident_id ${IN_LIST} ORDER BY started_at, id`, JSON.stringify(incidentIds));
  }
}

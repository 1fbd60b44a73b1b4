import { and, desc, eq, gt, inArray, isNull, lt, ne, or } from 'drizzle-orm';
import type { Impact, Period } from '@/lib/base/core/types';
import { among, IN_LIST, rowReader, rowUpdater, statementCache, statementRunner, type Db } from './db';
import { outages } from './schema';

export type OutageRow = typeof outages.$inferSelect;
const IS_FAILURE = ne(outages.impact, 'degraded');

type OutageChange = Partial<Omit<OutageRow, 'id' | 'targetKey'>>;

/** A method that takes a target gives only the outages in which it failed, partly or fully, unless it says otherwise. */
export class OutageQueries {
  private readonly select;
  private readonly run;
  private readonly update;
  private readonly statement;

  constructor(private readonly db: Db) {
    this.select = rowReader(db, outages);
    this.run = statementRunner(db);
    this.update = rowUpdater(db, outages, outages.id);
    this.statement = statementCache(db);
  }

  get(id: number): OutageRow | undefined {
    return this.select('WHERE id = ?', id)[0];
  }

  /** A value that changes whenever an incident may have opened or ended without a change of any status. */
  stamp(now: number): string {
    return this.statement(
      `SELECT concat_ws(' ', count(incident_id), (SELECT count(*) FROM outages WHERE steady_at >= ?)) FROM outages WHERE ended_at IS NULL`,
    )
      .pluck()
      .get(now) as string;
  }

  /** The target's outages that began before `at`, newest first. Each is read only when the caller asks for it. */
  *before(targetKey: number, at: number): Generator<OutageRow> {
    const clauses =
      "WHERE target_key = ? AND started_at < ? AND impact != 'degraded' ORDER BY started_at DESC LIMIT 1";
    let [outage] = this.select(clauses, targetKey, at);
    while (outage) {
      yield outage;
      [outage] = this.select(clauses, targetKey, outage.startedAt);
    }
  }

  /** Newest first. */
  latest(targetKey: number, limit: number): OutageRow[] {
    return this.db
      .select()
      .from(outages)
      .where(and(eq(outages.targetKey, targetKey), IS_FAILURE))
      .orderBy(desc(outages.startedAt))
      .limit(limit)
      .all();
  }

  /** With the impact `degraded`, gives the target's degradation. Either other impact gives its partial or full outage. */
  ongoing(targetKey: number, impact: Impact = 'down'): OutageRow | undefined {
    return this.select(
      "WHERE target_key = ? AND ended_at IS NULL AND (impact = 'degraded') = (? = 'degraded') ORDER BY started_at DESC LIMIT 1",
      targetKey,
      impact,
    )[0];
  }

  /** Includes outages of any impact. */
  allOngoing(): OutageRow[] {
    return this.db.select().from(outages).where(isNull(outages.endedAt)).all();
  }

  /** The target's last real outage, of any impact, that is part of an incident and began by `at`. Ids are not in order of time. */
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

  /** The target's outages of any impact that last until `from` or longer, oldest first. */
  since(targetKey: number, from: number): OutageRow[] {
    const clauses = 'WHERE target_key = ? AND (ended_at IS NULL OR ended_at >= ?) ORDER BY started_at';
    return this.select(clauses, targetKey, from);
  }

  /** Oldest first. */
  during(targetKey: number, { from, to }: Period): OutageRow[] {
    const endsAfter = or(isNull(outages.endedAt), gt(outages.endedAt, from));
    return this.db
      .select()
      .from(outages)
      .where(and(eq(outages.targetKey, targetKey), IS_FAILURE, lt(outages.startedAt, to), endsAfter))
      .orderBy(outages.startedAt)
      .all();
  }

  open(targetKey: number, startedAt: number, reason: string | null, impact: Impact = 'down'): OutageRow {
    this.run(
      'INSERT INTO outages (target_key, started_at, reason, impact) VALUES (?, ?, ?, ?)',
      targetKey,
      startedAt,
      reason,
      impact,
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

import { rowReader, statementRunner, type Db } from './db';
import { follows } from './schema';

type FollowRow = typeof follows.$inferSelect;

/** Who follows which single incident. */
export class FollowQueries {
  private readonly select;
  private readonly run;

  constructor(db: Db) {
    this.select = rowReader(db, follows);
    this.run = statementRunner(db);
  }

  get(incidentId: number, subscriberId: number): FollowRow | undefined {
    return this.select('WHERE incident_id = ? AND subscriber_id = ?', incidentId, subscriberId)[0];
  }

  incidentIdsOf(subscriberId: number): number[] {
    return this.select('WHERE subscriber_id = ? ORDER BY incident_id', subscriberId).map(
      ({ incidentId }) => incidentId,
    );
  }

  add({ incidentId, subscriberId, since }: FollowRow): void {
    this.run('INSERT OR IGNORE INTO follows VALUES (?, ?, ?)', incidentId, subscriberId, since);
  }

  remove(incidentId: number, subscriberId: number): void {
    this.run('DELETE FROM follows WHERE incident_id = ? AND subscriber_id = ?', incidentId, subscriberId);
  }

  /** For a merge or a split: whoever follows `fromId` also follows `toId`. */
  copy(fromId: number, toId: number): void {
    this.run(
      'INSERT OR IGNORE INTO follows SELECT ?, subscriber_id, since FROM follows WHERE incident_id = ?',
      toId,
      fromId,
    );
  }
}

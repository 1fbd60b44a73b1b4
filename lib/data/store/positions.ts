import { eq, sql, type SQL } from 'drizzle-orm';
import type { Position, Topic } from '@/lib/base/core/mailing';
import { among, rowReader, statementRunner, type Db } from './db';
import { deliveries, mailings, positions } from './schema';

/** What each subscriber was last sent about each topic. */
export class PositionQueries {
  private readonly select;
  private readonly run;

  constructor(private readonly db: Db) {
    this.select = rowReader(db, positions);
    this.run = statementRunner(db);
  }

  get(topic: Topic, subscriberId: number): Position | undefined {
    return this.select('WHERE topic = ? AND subscriber_id = ?', topic, subscriberId)[0];
  }

  /** Nothing is saved for a subscriber who has left meanwhile. */
  save(topic: Topic, subscriberId: number, { told, isOpen, at, firstMailingId }: Position): void {
    this.run(
      `INSERT INTO positions SELECT ?, id, ?, ?, ?, ? FROM subscribers WHERE id = ?
      ON CONFLICT DO UPDATE SET told = excluded.told, is_open = excluded.is_open, at = excluded.at,
        first_mailing_id = coalesce(nullif(first_mailing_id, 0), excluded.first_mailing_id)`,
      ...[topic, JSON.stringify(told), Number(isOpen), at, firstMailingId, subscriberId],
    );
  }

  /** The topics for which a subscriber is still waiting for the end, or for which mail is pending. */
  unfinishedTopics(): Topic[] {
    const rows = this.db.all<{ topic: Topic }>(sql`
      SELECT topic FROM ${positions} WHERE is_open = 1
      UNION SELECT topic FROM ${mailings} WHERE EXISTS (SELECT 1 FROM ${deliveries} WHERE mailing_id = mailings.id AND state = 'pending')`);
    return rows.map(({ topic }) => topic);
  }

  /** The topics whose end a subscriber is waiting for. */
  awaitedBy(subscriberId: number): Topic[] {
    return this.select('WHERE subscriber_id = ? AND is_open = 1', subscriberId).map(({ topic }) => topic);
  }

  isUnfinished(topic: Topic): boolean {
    return (
      this.db.get(sql`
        SELECT 1 FROM ${positions} WHERE is_open = 1 AND topic = ${topic}
        UNION ALL SELECT 1 FROM ${deliveries} WHERE state = 'pending' AND mailing_id IN (SELECT id FROM ${mailings} WHERE topic = ${topic})
        LIMIT 1`) !== undefined
    );
  }

  /** For a merge. Whoever still waits for the end of either incident now waits for the end of `into`. */
  merge(topic: Topic, into: Topic): void {
    this.db.run(sql`
      INSERT INTO ${positions} SELECT ${into}, subscriber_id, told, is_open, at, first_mailing_id FROM ${positions} WHERE topic = ${topic}
      ON CONFLICT DO UPDATE SET
        told = iif(is_open AND (NOT excluded.is_open OR at > excluded.at), json_patch(excluded.told, told), json_patch(told, excluded.told)),
        is_open = is_open OR excluded.is_open,
        at = max(at, excluded.at)`);
    this.db.delete(positions).where(eq(positions.topic, topic)).run();
  }

  /**
   * For a split. Each part keeps what was sent about its own services. A subscriber who was sent only the moved
   * services loses their position in `topic`.
   */
  split(topic: Topic, keptKeys: number[], part: Topic, movedKeys: number[]): void {
    const toldOf = (keys: number[]): SQL =>
      sql`FROM json_each(told, '$.services') WHERE CAST(key AS integer) IN ${among(keys)}`;
    const limitedTo = (keys: number[]): SQL =>
      sql`json_set(told, '$.services', json((SELECT json_group_object(key, value) ${toldOf(keys)})))`;
    const hasHeardOfMoved = sql`topic = ${topic} AND EXISTS (SELECT 1 ${toldOf(movedKeys)})`;
    this.db.run(sql`
      INSERT INTO ${positions} SELECT ${part}, subscriber_id, ${limitedTo(movedKeys)}, is_open, at, first_mailing_id
      FROM ${positions} WHERE ${hasHeardOfMoved}`);
    this.db.run(
      sql`DELETE FROM ${positions} WHERE ${hasHeardOfMoved} AND NOT EXISTS (SELECT 1 ${toldOf(keptKeys)})`,
    );
    this.db.run(sql`UPDATE ${positions} SET told = ${limitedTo(keptKeys)} WHERE ${hasHeardOfMoved}`);
  }
}

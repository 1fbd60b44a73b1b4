import type { Topic } from '@/lib/base/core/mailing';
import { rowReader, statementRunner, type Db } from './db';
import { reviews } from './schema';

type ReviewRow = typeof reviews.$inferSelect;

export class ReviewQueries {
  private readonly select;
  private readonly run;

  constructor(db: Db) {
    this.select = rowReader(db, reviews);
    this.run = statementRunner(db);
  }

  /** Call this whenever a timeline may have changed. */
  request(topic: Topic): void {
    this.run(
      'INSERT INTO reviews (topic, due_at) VALUES (?, 0) ON CONFLICT DO UPDATE SET due_at = 0 WHERE due_at IS NOT 0',
      topic,
    );
  }

  /** As `request`, for when the timeline is the same, but the subscribers who wait for mail about it have changed. */
  requestAnew(topic: Topic): void {
    this.save({ topic, dueAt: 0, fingerprint: null });
  }

  due(now: number): Topic[] {
    return this.select('WHERE due_at <= ?', now).map(({ topic }) => topic);
  }

  get(topic: Topic): ReviewRow | undefined {
    return this.select('WHERE topic = ?', topic)[0];
  }

  save({ topic, dueAt, fingerprint }: ReviewRow): void {
    if (dueAt === null && fingerprint === null) this.run('DELETE FROM reviews WHERE topic = ?', topic);
    else this.run('INSERT OR REPLACE INTO reviews VALUES (?, ?, ?)', topic, dueAt, fingerprint);
  }
}

import { eq } from 'drizzle-orm';
import { rowReader, type Db } from './db';
import { drafts } from './schema';

export type DraftRow = typeof drafts.$inferSelect;

export class DraftQueries {
  private readonly select;

  constructor(private readonly db: Db) {
    this.select = rowReader(db, drafts);
  }

  get(id: number): DraftRow | undefined {
    return this.select('WHERE id = ?', id)[0];
  }

  /** Oldest first. */
  all(): DraftRow[] {
    return this.select('ORDER BY id');
  }

  /** Oldest first. */
  about(subject: DraftRow['subject'], subjectId: number): DraftRow[] {
    return this.select('WHERE subject = ? AND subject_id = ? ORDER BY id', subject, subjectId);
  }

  count(): number {
    return Number(this.db.$client.prepare('SELECT count(*) FROM drafts').pluck().get());
  }

  add(draft: Omit<DraftRow, 'id'>): DraftRow {
    return this.db.insert(drafts).values(draft).returning().get();
  }

  change(id: number, changes: Partial<DraftRow>): void {
    this.db.update(drafts).set(changes).where(eq(drafts.id, id)).run();
  }

  remove(id: number): void {
    this.db.delete(drafts).where(eq(drafts.id, id)).run();
  }
}

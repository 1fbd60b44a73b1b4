import { and, gt, lt } from 'drizzle-orm';
import type { Period } from '@/lib/base/core/types';
import type { Db } from './db';
import { corrections } from './schema';

export type CorrectionRow = typeof corrections.$inferSelect;

export class CorrectionQueries {
  constructor(private readonly db: Db) {}

  add(correction: Omit<CorrectionRow, 'id'>): void {
    this.db.insert(corrections).values(correction).run();
  }

  /** The corrections that overlap the period, in the order in which they were made. */
  during({ from, to }: Period): CorrectionRow[] {
    const overlaps = and(gt(corrections.to, from), lt(corrections.from, to));
    return this.db.select().from(corrections).where(overlaps).orderBy(corrections.id).all();
  }
}

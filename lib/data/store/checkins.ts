import { and, eq, notInArray } from 'drizzle-orm';
import type { Ping } from '@/lib/base/core/checkin';
import { among, type Db } from './db';
import { pings, waits } from './schema';

type WaitRow = typeof waits.$inferSelect;

export class CheckinQueries {
  constructor(private readonly db: Db) {}

  addPing(targetKey: number, ping: Ping): void {
    this.db
      .insert(pings)
      .values({ targetKey, ...ping })
      .run();
  }

  hasPing(targetKey: number, at: number): boolean {
    const isSame = and(eq(pings.targetKey, targetKey), eq(pings.at, at));
    return this.db.select().from(pings).where(isSame).get() !== undefined;
  }

  /** Returns the pings, oldest first, and deletes them. Call this in the transaction that records them. */
  takePings(): (Ping & { targetKey: number })[] {
    return this.db
      .delete(pings)
      .returning()
      .all()
      .sort((a, b) => a.id - b.id);
  }

  waitOf(targetKey: number): WaitRow | undefined {
    return this.db.select().from(waits).where(eq(waits.targetKey, targetKey)).get();
  }

  saveWait(row: WaitRow): void {
    this.db.insert(waits).values(row).onConflictDoUpdate({ target: waits.targetKey, set: row }).run();
  }

  keepOnly(targetKeys: readonly number[]): void {
    this.db
      .delete(waits)
      .where(notInArray(waits.targetKey, among(targetKeys)))
      .run();
  }
}

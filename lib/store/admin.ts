import { randomBytes } from 'node:crypto';
import { desc, eq, lt, max } from 'drizzle-orm';
import type { Db } from './db';
import { audit, endedSessions, salts } from './schema';

type AuditRow = typeof audit.$inferSelect;

export class AdminQueries {
  private readonly selectLastChange;

  constructor(private readonly db: Db) {
    this.selectLastChange = db
      .select({ id: max(audit.id) })
      .from(audit)
      .prepare();
  }

  record(change: Omit<AuditRow, 'id'>): void {
    this.db.insert(audit).values(change).run();
  }

  /** Newest first. */
  changes(limit: number, before = Number.MAX_SAFE_INTEGER): AuditRow[] {
    return this.db
      .select()
      .from(audit)
      .where(lt(audit.id, before))
      .orderBy(desc(audit.id))
      .limit(limit)
      .all();
  }

  lastChangeId(): number {
    return this.selectLastChange.get()?.id ?? 0;
  }

  /** Made when it is first asked for. */
  salt(name: string): string {
    const known = this.db.select().from(salts).where(eq(salts.name, name)).get();
    return (
      known ??
      this.db
        .insert(salts)
        .values({ name, value: randomBytes(32).toString('hex') })
        .returning()
        .get()
    ).value;
  }

  endSession(id: string, expiresAt: number, now: number): void {
    this.db.delete(endedSessions).where(lt(endedSessions.expiresAt, now)).run();
    this.db.insert(endedSessions).values({ id, expiresAt }).onConflictDoNothing().run();
  }

  hasEnded(id: string): boolean {
    return this.db.select().from(endedSessions).where(eq(endedSessions.id, id)).get() !== undefined;
  }
}

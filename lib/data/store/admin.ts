import { randomBytes } from 'node:crypto';
import { desc, eq, getTableName, lt, max, sql } from 'drizzle-orm';
import type { Db } from './db';
import { audit, editedCopy, incidents, incidentUpdates, salts, windows } from './schema';

export type AuditRow = typeof audit.$inferSelect;

const UNDOABLE_EDITS = 100;
const NUMBERED = { incident: incidents, update: incidentUpdates, window: windows };

export class AdminQueries {
  private readonly selectLastChange;

  constructor(private readonly db: Db) {
    this.selectLastChange = db
      .select({ id: max(audit.id) })
      .from(audit)
      .prepare();
  }

  record(change: typeof audit.$inferInsert): void {
    this.db.insert(audit).values(change).run();
    if (change.undo)
      this.db.run(sql`UPDATE audit SET undo = NULL WHERE id IN
        (SELECT id FROM audit WHERE undo IS NOT NULL ORDER BY id DESC LIMIT -1 OFFSET ${UNDOABLE_EDITS})`);
  }

  changeWith(id: number): AuditRow | undefined {
    return this.db.select().from(audit).where(eq(audit.id, id)).get();
  }

  editedText(): string | undefined {
    return this.db.select().from(editedCopy).get()?.text;
  }

  keepEditedText(text: string): void {
    this.db
      .insert(editedCopy)
      .values({ id: 1, text })
      .onConflictDoUpdate({ target: editedCopy.id, set: { text } })
      .run();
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

  /** A salt is created when it is first asked for. */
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

  /** Uses up the next id, for a draft. */
  reserveId(kind: keyof typeof NUMBERED): number {
    const name = getTableName(NUMBERED[kind]);
    const last =
      this.db.get<{ seq: number } | undefined>(sql`SELECT seq FROM sqlite_sequence WHERE name = ${name}`)
        ?.seq ?? 0;
    this.skipTo(name, last + 2);
    return last + 1;
  }

  /** Makes the next id that visitors can see, of an incident, an update or a window, at least `id`. */
  skipIdsTo(id: number): void {
    for (const table of Object.values(NUMBERED)) this.skipTo(getTableName(table), id);
  }

  private skipTo(name: string, id: number): void {
    this.db.run(sql`UPDATE sqlite_sequence SET seq = ${id - 1} WHERE name = ${name} AND seq < ${id - 1}`);
    this.db.run(
      sql`INSERT INTO sqlite_sequence SELECT ${name}, ${id - 1} WHERE ${name} NOT IN (SELECT name FROM sqlite_sequence)`,
    );
  }
}

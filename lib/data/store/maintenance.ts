import { and, desc, eq, gt, gte, isNotNull, isNull, or, sql } from 'drizzle-orm';
import type { StoredAudience } from '@/lib/base/core/audience';
import type { WindowPhase } from '@/lib/base/core/mailing';
import type { Period } from '@/lib/base/core/types';
import { among, parameter, rowReader, type Db } from './db';
import { plans, windows } from './schema';

export type WindowRow = typeof windows.$inferSelect;
export type NewWindow = Omit<
  WindowRow,
  'id' | 'splitAt' | 'stoppedAt' | 'beforeEdit' | 'backdated' | 'moves' | 'createdAt' | 'updatedAt'
>;
export type PlanRow = typeof plans.$inferSelect;

/** The `source` of a window that the config calls for. */
export const FROM_CONFIG = 'config';

/** When the window is, or was, in force. Empty for a window that was cancelled. */
export function periodOf({
  startsAt,
  splitAt,
  endsAt,
  stoppedAt,
}: Pick<WindowRow, 'startsAt' | 'splitAt' | 'endsAt' | 'stoppedAt'>): Period {
  const from = splitAt ?? startsAt;
  return { from, to: Math.max(from, Math.min(endsAt, stoppedAt ?? endsAt)) };
}

export function isCancelled({ startsAt, stoppedAt }: WindowRow): boolean {
  return stoppedAt !== null && stoppedAt <= startsAt;
}

export function phaseOf(window: WindowRow, now: number): WindowPhase {
  if (isCancelled(window)) return 'cancelled';
  return now < window.startsAt ? 'planned' : now < periodOf(window).to ? 'started' : 'completed';
}

/** The window's period as visitors and subscribers know it: from its first start, even if it has been split since. */
export function announcedPeriodOf(window: WindowRow): Period {
  return { from: window.startsAt, to: isCancelled(window) ? window.endsAt : periodOf(window).to };
}

export class MaintenanceQueries {
  private readonly select;
  private readonly selectSince;
  private readonly selectStamp;

  constructor(private readonly db: Db) {
    const from = parameter('from');
    this.select = rowReader(db, windows);
    this.selectSince = db.select().from(windows).where(gt(windows.endsAt, from)).prepare();
    const stamp = sql<string>`concat_ws(' ', count(*), max(id), total(updated_at), total(starts_at <= ${from}))`;
    this.selectStamp = db.select({ stamp }).from(windows).where(gt(windows.endsAt, from)).prepare();
  }

  get(id: number): WindowRow | undefined {
    return this.db.select().from(windows).where(eq(windows.id, id)).get();
  }

  /** The windows that are planned to end after `from`, including cancelled ones, in order of their start. */
  since(from: number): WindowRow[] {
    return this.selectSince.all({ from }).sort((a, b) => a.startsAt - b.startsAt || a.id - b.id);
  }

  /** The windows that are planned to overlap the period, including cancelled ones. */
  during({ from, to }: Period): WindowRow[] {
    return this.select('WHERE ends_at > ? AND +starts_at <= ?', from, to);
  }

  /** A value that changes whenever a window is created or changed, begins or ends. */
  stamp(now: number): string {
    return this.selectStamp.get({ from: now })?.stamp ?? '';
  }

  /**
   * The windows of any of the targets, newest first, without cancelled ones. `before` is the id of the window that
   * precedes them in the list.
   */
  concerning(targetKeys: readonly number[], limit: number, before?: number): WindowRow[] {
    const cursor = sql`(SELECT starts_at, id FROM maintenance_windows AS cursor WHERE cursor.id = ${before})`;
    const named = sql`EXISTS (SELECT 1 FROM json_each(${windows.targetKeys}) AS own WHERE own.value IN ${among(targetKeys)})`;
    return this.db
      .select()
      .from(windows)
      .where(
        and(
          or(isNull(windows.stoppedAt), gt(windows.stoppedAt, windows.startsAt)),
          targetKeys.length > 0 ? or(isNull(windows.targetKeys), named) : named,
          before === undefined ? undefined : sql`(${windows.startsAt}, ${windows.id}) < ${cursor}`,
        ),
      )
      .orderBy(desc(windows.startsAt), desc(windows.id))
      .limit(limit)
      .all();
  }

  /**
   * The windows that come from the config or a plan: all one-off and edited ones, and the others if they are planned to
   * end at `from` or later.
   */
  following(from: number): WindowRow[] {
    return this.db
      .select()
      .from(windows)
      .where(
        and(
          isNotNull(windows.source),
          or(isNull(windows.schedule), isNotNull(windows.beforeEdit), gte(windows.endsAt, from)),
        ),
      )
      .all();
  }

  add(
    window: NewWindow & Partial<Pick<WindowRow, 'id' | 'backdated' | 'createdAt'>>,
    now: number,
  ): WindowRow {
    return this.db
      .insert(windows)
      .values({ createdAt: now, ...window, updatedAt: now })
      .returning()
      .get();
  }

  change(id: number, changes: Partial<WindowRow>, now: number): void {
    this.db
      .update(windows)
      .set({ ...changes, updatedAt: now })
      .where(eq(windows.id, id))
      .run();
  }

  /** The latest window for each distinct text, audience and choice of targets, without cancelled ones. */
  distinctTexts(): WindowRow[] {
    const latest = sql`${windows.id} IN (SELECT max(id) FROM ${windows} WHERE stopped_at IS NULL OR stopped_at > starts_at GROUP BY title, message, audience, target_keys)`;
    return this.db.select().from(windows).where(latest).orderBy(desc(windows.id)).all();
  }

  /**
   * A window, and the others of its schedule that have the same text. With `from`, only the others that end after that
   * time.
   */
  seriesOf({ id, source, schedule, title, message }: WindowRow, from = 0): WindowRow[] {
    const isSibling =
      source === null || schedule === null
        ? undefined
        : and(
            eq(windows.source, source),
            eq(windows.schedule, schedule),
            eq(windows.title, title),
            eq(windows.message, message),
            gt(windows.endsAt, from),
          );
    return this.db
      .select()
      .from(windows)
      .where(or(eq(windows.id, id), isSibling))
      .all();
  }

  setPlanAudience(id: number, audience: StoredAudience): void {
    this.db.update(plans).set({ audience }).where(eq(plans.id, id)).run();
  }

  plans(): PlanRow[] {
    return this.db.select().from(plans).all();
  }

  addPlan(plan: Omit<PlanRow, 'id'>): number {
    return this.db.insert(plans).values(plan).returning().get().id;
  }

  changePlan(id: number, changes: Partial<PlanRow>): void {
    this.db.update(plans).set(changes).where(eq(plans.id, id)).run();
  }

  removePlan(id: number): void {
    this.db.delete(plans).where(eq(plans.id, id)).run();
  }
}

import { eq, sql } from 'drizzle-orm';
import { NOTHING_ANNOUNCED, type AlertState } from '@/lib/base/core/alert';
import type { Mute } from '@/lib/base/core/mute';
import { NEW_TARGET, type TargetState } from '@/lib/base/core/state-machine';
import type { Period } from '@/lib/base/core/types';
import { IN_LIST, parameter, rowReader, statementRunner, type Db } from './db';
import { formerIds, targets } from './schema';

export type TargetRow = typeof targets.$inferSelect;
export type Identity = Pick<TargetRow, 'id' | 'name' | 'type' | 'address' | 'public'>;
type Latest = Pick<TargetRow, 'key' | 'latencyMs' | 'reason' | 'detail' | 'measure' | 'verdicts'>;

export class TargetQueries {
  private readonly select;
  private readonly selectStates;
  private readonly selectRenamed;
  private readonly insertOne;
  private readonly run;

  constructor(private readonly db: Db) {
    this.run = statementRunner(db);
    this.select = rowReader(db, targets);
    this.selectStates = db.$client
      .prepare(`SELECT key, state, reason FROM targets WHERE key ${IN_LIST}`)
      .raw();
    this.selectRenamed = db
      .select({ id: targets.id })
      .from(formerIds)
      .innerJoin(targets, eq(targets.key, formerIds.targetKey))
      .where(eq(formerIds.id, parameter('formerId')))
      .prepare();
    this.insertOne = db
      .insert(targets)
      .values({
        id: parameter('id'),
        name: parameter('name'),
        type: parameter('type'),
        address: parameter('address'),
        public: parameter('public'),
        createdAt: parameter('now'),
        state: NEW_TARGET,
        alertState: NOTHING_ANNOUNCED,
      })
      .returning()
      .prepare();
  }

  /** Includes removed targets. */
  all(): TargetRow[] {
    return this.select('');
  }

  get(key: number): TargetRow | undefined {
    return this.select('WHERE key = ?', key)[0];
  }

  withIds(ids: readonly string[]): TargetRow[] {
    return this.select(`WHERE id ${IN_LIST} AND removed_at IS NULL`, JSON.stringify(ids));
  }

  withKeys(keys: readonly number[]): TargetRow[] {
    return this.select(`WHERE key ${IN_LIST} AND removed_at IS NULL`, JSON.stringify(keys));
  }

  /** Much cheaper than whole rows. */
  statesOf(keys: readonly number[]): Map<number, Pick<TargetRow, 'state' | 'reason'>> {
    const rows = this.selectStates.all(JSON.stringify(keys)) as [number, string, string | null][];
    return new Map(
      rows.map(([key, state, reason]) => [key, { state: JSON.parse(state) as TargetState, reason }]),
    );
  }

  alertStatesInOutage(): AlertState[] {
    const isInOutage = sql`${targets.state} ->> 'outage' IS NOT NULL`;
    return this.db
      .select({ state: targets.alertState })
      .from(targets)
      .where(isInOutage)
      .all()
      .map(({ state }) => state);
  }

  add(identity: Identity, now: number): TargetRow {
    return this.insertOne.get({ ...identity, public: Number(identity.public), now });
  }

  change(
    key: number,
    changes: Partial<
      Identity & Pick<TargetRow, 'removedAt' | 'objective' | 'presumedFrom' | 'cursor' | 'measure'>
    >,
  ): void {
    this.db.update(targets).set(changes).where(eq(targets.key, key)).run();
  }

  setPaused(key: number, pausedAt: number | null): void {
    this.db.update(targets).set({ pausedAt }).where(eq(targets.key, key)).run();
  }

  setMute(key: number, mute: Mute | null): void {
    this.db.update(targets).set({ mute }).where(eq(targets.key, key)).run();
  }

  addAbsence(key: number, { from, to }: Period): void {
    this.run('REPLACE INTO absences (target_key, started_at, ended_at) VALUES (?, ?, ?)', key, from, to);
  }

  addFormerId(id: string, targetKey: number): void {
    this.db
      .insert(formerIds)
      .values({ id, targetKey })
      .onConflictDoUpdate({ target: formerIds.id, set: { targetKey } })
      .run();
  }

  /** The current id of the target that last had `formerId`. */
  renamedTo(formerId: string): string | undefined {
    return this.selectRenamed.get({ formerId })?.id;
  }

  setAlertState(key: number, alertState: AlertState): void {
    this.db.update(targets).set({ alertState }).where(eq(targets.key, key)).run();
  }

  setState(key: number, state: TargetState): void {
    this.db.update(targets).set({ state }).where(eq(targets.key, key)).run();
  }

  saveProgress(
    { key, latencyMs, reason, detail, measure, verdicts }: Latest,
    state: TargetState,
    alertState: AlertState,
  ): void {
    this.run(
      'UPDATE targets SET state = ?, alert_state = ?, latency_ms = ?, reason = ?, detail = ?, measure = ?, verdicts = ? WHERE key = ?',
      JSON.stringify(state),
      JSON.stringify(alertState),
      latencyMs,
      reason,
      detail,
      measure && JSON.stringify(measure),
      verdicts && JSON.stringify(verdicts),
      key,
    );
  }
}

import { eq, notInArray } from 'drizzle-orm';
import { among, type Db } from './db';
import { alerts, channels, targets } from './schema';

export type ChannelRow = typeof channels.$inferSelect;

export class ChannelQueries {
  constructor(private readonly db: Db) {}

  get(name: string): ChannelRow | undefined {
    return this.db.select().from(channels).where(eq(channels.name, name)).get();
  }

  all(): ChannelRow[] {
    return this.db.select().from(channels).all();
  }

  /**
   * Also moves the channel's alerts, and each target's alert state for it. Whatever an earlier channel left under `to`
   * is deleted.
   */
  rename(from: string, to: string): void {
    const { db } = this;
    db.delete(alerts).where(eq(alerts.channel, to)).run();
    db.update(alerts).set({ channel: to }).where(eq(alerts.channel, from)).run();
    db.update(channels).set({ name: to }).where(eq(channels.name, from)).run();
    for (const { key, state } of db
      .select({ key: targets.key, state: targets.alertState })
      .from(targets)
      .all()) {
      if (!state.channels.some(({ channel }) => channel === from || channel === to)) continue;
      const renamed = state.channels
        .filter(({ channel }) => channel !== to)
        .map((each) => (each.channel === from ? { ...each, channel: to } : each));
      db.update(targets)
        .set({ alertState: { ...state, channels: renamed } })
        .where(eq(targets.key, key))
        .run();
    }
  }

  change(name: string, changes: Partial<ChannelRow>): void {
    this.db.update(channels).set(changes).where(eq(channels.name, name)).run();
  }

  keepOnly(names: readonly string[]): void {
    this.db
      .delete(channels)
      .where(notInArray(channels.name, among(names)))
      .run();
  }

  /** True if the channel is new or its settings changed. Its past failures are then forgotten. */
  adopt(name: string, settings: string): boolean {
    if (this.get(name)?.settings === settings) return false;
    const set = { settings, pausedUntil: null, failingSince: null, noticed: false, reply: null };
    this.db
      .insert(channels)
      .values({ name, ...set })
      .onConflictDoUpdate({ target: channels.name, set })
      .run();
    return true;
  }
}

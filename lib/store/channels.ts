import { eq, notInArray } from 'drizzle-orm';
import { among, type Db } from './db';
import { channels } from './schema';

export type ChannelRow = typeof channels.$inferSelect;

export class ChannelQueries {
  constructor(private readonly db: Db) {}

  get(name: string): ChannelRow | undefined {
    return this.db.select().from(channels).where(eq(channels.name, name)).get();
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

  /** True if the channel is new or its settings changed. Then its past trouble is forgotten. */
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

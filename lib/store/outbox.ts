import { and, eq, getTableColumns, sql } from 'drizzle-orm';
import type { Db } from './db';
import { alerts, deliveries } from './schema';

export type AlertRow = typeof alerts.$inferSelect;
export type DeliveryRow = typeof deliveries.$inferSelect;
export type PendingDelivery = DeliveryRow & Pick<AlertRow, 'targetKey' | 'createdAt' | 'facts'>;
export type Addressing = Pick<DeliveryRow, 'channel' | 'recipient' | 'messageId' | 'inReplyTo'>;
type DeliveryChange = Partial<
  Pick<DeliveryRow, 'state' | 'attempts' | 'nextAttemptAt' | 'finishedAt' | 'reply'>
>;

// Written out, because SQLite uses a partial index only for a literal.
const IS_PENDING = sql`${deliveries.state} = 'pending'`;

export class OutboxQueries {
  private readonly selectPending;

  constructor(private readonly db: Db) {
    const { targetKey, createdAt, facts } = alerts;
    this.selectPending = db
      .select({ ...getTableColumns(deliveries), targetKey, createdAt, facts })
      .from(deliveries)
      .innerJoin(alerts, eq(alerts.id, deliveries.alertId))
      .where(IS_PENDING)
      .orderBy(deliveries.id)
      .prepare();
  }

  /** Undefined when an alert with this key was added before. */
  add(alert: Omit<AlertRow, 'id'>): AlertRow | undefined {
    return this.db.insert(alerts).values(alert).onConflictDoNothing().returning().get();
  }

  find(key: string): AlertRow | undefined {
    return this.db.select().from(alerts).where(eq(alerts.key, key)).get();
  }

  address(alertId: number, to: readonly Addressing[], now: number): void {
    for (const addressing of to) {
      const values = { ...addressing, alertId, state: 'pending', nextAttemptAt: now } as const;
      this.db.insert(deliveries).values(values).onConflictDoNothing().run();
    }
  }

  deliveriesOf(alertId: number): DeliveryRow[] {
    return this.db.select().from(deliveries).where(eq(deliveries.alertId, alertId)).all();
  }

  /** In the order in which they were decided. */
  pending(): PendingDelivery[] {
    return this.selectPending.all();
  }

  change(id: number, change: DeliveryChange): void {
    this.db.update(deliveries).set(change).where(eq(deliveries.id, id)).run();
  }

  /** Changes the pending deliveries that would close `delivery` for its recipient. */
  changeReplies({ channel, recipient, messageId }: Addressing, change: DeliveryChange): void {
    const same = and(eq(deliveries.channel, channel), eq(deliveries.recipient, recipient));
    this.db
      .update(deliveries)
      .set(change)
      .where(and(IS_PENDING, same, eq(deliveries.inReplyTo, messageId)))
      .run();
  }
}

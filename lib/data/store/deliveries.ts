import { rowReader, rowUpdater, type Db } from './db';
import { deliveries } from './schema';

export type DeliveryRow = typeof deliveries.$inferSelect;
export type DeliveryChange = Partial<
  Pick<DeliveryRow, 'state' | 'attempts' | 'nextAttemptAt' | 'finishedAt' | 'reply' | 'wordedAt' | 'words'>
>;

/** What every kind of delivery shares. `OutboxQueries` finds alerts, and `MailingQueries` the rest. */
export class DeliveryQueries {
  private readonly select;
  private readonly update;

  constructor(db: Db) {
    this.select = rowReader(db, deliveries);
    this.update = rowUpdater(db, deliveries, deliveries.id);
  }

  get(id: number): DeliveryRow | undefined {
    return this.select('WHERE id = ?', id)[0];
  }

  change(id: number, change: DeliveryChange): void {
    this.update(id, change);
  }
}

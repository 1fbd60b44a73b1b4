// The alerts that are pending in the outbox. There can be thousands, and they are read each second and for each
// message, so each query reads no more than its caller needs. CROSS JOIN makes SQLite begin with the index of pending
// deliveries.
import { IN_LIST, rowReader, statementCache, type Db } from './db';
import type { AlertDelivery, AlertRow } from './outbox';
import { alerts } from './schema';

/** A delivery whose alert is in a message. */
export type QueuedDelivery = Pick<
  AlertDelivery,
  'id' | 'alertId' | 'recipient' | 'attempts' | 'nextAttemptAt' | 'targetKey' | 'createdAt' | 'wordedAt'
> & { messageNo: number };

interface BacklogSize {
  deliveries: number;
  /** How many of the deliveries have an alert that is in no message yet. */
  waiting: number;
  oldestAt: number | null;
}

const PENDING = `deliveries CROSS JOIN alerts ON alerts.id = alert_id WHERE state = 'pending' AND kind = 'alert'`;

export class BacklogQueries {
  private readonly statement;
  private readonly readAlerts;

  constructor(db: Db) {
    this.statement = statementCache(db);
    this.readAlerts = rowReader(db, alerts);
  }

  /** The backlog of one channel, or with null of all channels. */
  size(channel: string | null = null): BacklogSize {
    return this.statement(
      `
      SELECT count(*) AS deliveries, count(*) - count(message_no) AS waiting, min(deliveries.created_at) AS oldestAt
      FROM ${PENDING} AND (@channel IS NULL OR channel = @channel)`,
    ).get({ channel }) as BacklogSize;
  }

  /** In the order of their messages. */
  queued(channel: string): QueuedDelivery[] {
    return this.statement(
      `
      SELECT deliveries.id, alert_id AS alertId, recipient, attempts, next_attempt_at AS nextAttemptAt,
        target_key AS targetKey, deliveries.created_at AS createdAt, worded_at AS wordedAt, message_no AS messageNo
      FROM ${PENDING} AND channel = ? AND message_no IS NOT NULL
      ORDER BY message_no, alert_id, deliveries.id`,
    ).all(channel) as QueuedDelivery[];
  }

  /**
   * The alerts that are in no message yet, in the order in which they were decided. An alert without a target always
   * counts as the first of its target.
   */
  waiting(channel: string, which: 'all' | 'first of each target' = 'all'): AlertRow[] {
    const from = `FROM ${PENDING} AND channel = ? AND message_no IS NULL`;
    const ids =
      which === 'all'
        ? `SELECT alert_id ${from}`
        : `SELECT min(alert_id) ${from} GROUP BY coalesce(target_key, -alert_id)`;
    return this.readAlerts(`WHERE id IN (${ids}) ORDER BY id`, channel);
  }

  /** The alerts, on any channel, with a delivery that has not been attempted. */
  untried(): AlertRow[] {
    return this.readAlerts(`WHERE id IN (SELECT alert_id FROM ${PENDING} AND attempts = 0)`);
  }

  alertsOf(deliveries: readonly QueuedDelivery[]): AlertRow[] {
    return this.readAlerts(
      `WHERE id ${IN_LIST} ORDER BY id`,
      JSON.stringify(deliveries.map(({ alertId }) => alertId)),
    );
  }
}

import { MINUTE_MS } from '@/lib/base/core/duration';
import { IN_LIST, rowReader, statementCache, type Db } from './db';
import { inboundAlerts } from './schema';

export type InboundAlertRow = typeof inboundAlerts.$inferSelect;

/** For each token. Past the first limit we refuse new alerts, and past the second we forget the oldest. */
export const MAX_OPEN_ALERTS = 10_000;
const MAX_RESOLVED_ALERTS = 20_000;

const OPEN = "sender = ? AND state IN ('firing', 'no_data')";

export class InboundQueries {
  private readonly select;
  private readonly statement;

  constructor(db: Db) {
    this.select = rowReader(db, inboundAlerts);
    this.statement = statementCache(db);
  }

  noteSender(sender: string, now: number): void {
    this.statement(
      'INSERT INTO inbound_senders VALUES (?, ?) ON CONFLICT DO UPDATE SET heard_at = excluded.heard_at',
    ).run(sender, now);
  }

  hasHeardFrom(sender: string): boolean {
    return this.statement('SELECT 1 FROM inbound_senders WHERE id = ?').get(sender) !== undefined;
  }

  withKeys(sender: string, keys: readonly string[]): InboundAlertRow[] {
    return this.select(`WHERE sender = ? AND key ${IN_LIST}`, sender, JSON.stringify(keys));
  }

  /** The alerts that are not resolved, in an order that a repeat does not change. */
  open(sender: string): InboundAlertRow[] {
    return this.select(`WHERE ${OPEN} ORDER BY stated_at, key`, sender);
  }

  countOpen(sender: string): number {
    return Number(this.statement(`SELECT count(*) FROM inbound_alerts WHERE ${OPEN}`).pluck().get(sender));
  }

  openInGroup(sender: string, groupKey: string): Pick<InboundAlertRow, 'key' | 'statedAt' | 'missingAt'>[] {
    return this.statement(
      `SELECT key, stated_at AS statedAt, missing_at AS missingAt FROM inbound_alerts WHERE ${OPEN} AND group_key = ?`,
    ).all(sender, groupKey) as InboundAlertRow[];
  }

  save(row: InboundAlertRow): void {
    this.statement(
      `REPLACE INTO inbound_alerts (sender, key, state, stated_at, heard_at, missing_at, group_key, summary, labels)
      VALUES (:sender, :key, :state, :statedAt, :heardAt, :missingAt, :groupKey, :summary, :labels)`,
    ).run({ ...row, labels: JSON.stringify(row.labels) });
  }

  markMissing(sender: string, keys: readonly string[], now: number): void {
    const update = `UPDATE inbound_alerts SET missing_at = ? WHERE sender = ? AND key ${IN_LIST}`;
    this.statement(update).run(now, sender, JSON.stringify(keys));
  }

  /** Deletes the alerts, except those that have been heard of since `heardBy`. */
  forget(sender: string, keys: readonly string[], heardBy: number): void {
    const deletion = `DELETE FROM inbound_alerts WHERE sender = ? AND key ${IN_LIST} AND +heard_at <= ?`;
    this.statement(deletion).run(sender, JSON.stringify(keys), heardBy);
  }

  trimResolved(sender: string): void {
    this.statement(
      `DELETE FROM inbound_alerts WHERE rowid IN (SELECT rowid FROM inbound_alerts
        WHERE sender = ? AND state = 'resolved' ORDER BY heard_at DESC LIMIT -1 OFFSET ${MAX_RESOLVED_ALERTS})`,
    ).run(sender);
  }

  /** Since when the target has been watched. For a target that is new or was paused, that is `now`. */
  watch(targetKey: number, now: number): number {
    this.statement('INSERT OR IGNORE INTO inbound_targets VALUES (?, ?)').run(targetKey, now);
    const query = 'SELECT watched_since FROM inbound_targets WHERE target_key = ?';
    return Number(this.statement(query).pluck().get(targetKey));
  }

  /** A sender that has just been heard stays, since the web thread may already have a newer config. */
  keepOnly(senders: readonly string[], targetKeys: readonly number[], now: number): void {
    const ofSenders = `DELETE FROM inbound_senders WHERE id NOT ${IN_LIST} AND heard_at < ?`;
    this.statement(ofSenders).run(JSON.stringify(senders), now - MINUTE_MS);
    this.statement(`DELETE FROM inbound_targets WHERE target_key NOT ${IN_LIST}`).run(
      JSON.stringify(targetKeys),
    );
  }
}

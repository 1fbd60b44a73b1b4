import { and, between, desc, eq, getTableColumns, inArray, lt, sql } from 'drizzle-orm';
import type { ProblemEnd } from '@/lib/base/core/alert';
import { among, parameter, type Db } from './db';
import type { DeliveryChange, DeliveryRow } from './deliveries';
import { affected, alerts, deliveries, outages, targets } from './schema';

export type AlertRow = typeof alerts.$inferSelect;
export type AlertDelivery = DeliveryRow & Omit<AlertRow, 'id'> & { alertId: number };
type MessageAssignment = Pick<AlertRow, 'messageId' | 'messageNo'>;

// Written out, because SQLite uses a partial index only for a literal.
const IS_PENDING = sql`${deliveries.state} = 'pending' AND ${deliveries.kind} = 'alert'`;

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- only drizzle can spell a query's type
function withAlerts(db: Db) {
  const { id, ...ofAlert } = getTableColumns(alerts);
  return db
    .select({ ...getTableColumns(deliveries), ...ofAlert, alertId: id })
    .from(deliveries)
    .innerJoin(alerts, eq(id, deliveries.alertId));
}

/** The alerts in the outbox. */
export class OutboxQueries {
  private readonly selectDeliveries;
  private readonly selectAlert;
  private readonly selectClosing;
  private readonly selectListed;
  private readonly selectListing;
  private readonly insertAlert;
  private readonly insertDelivery;

  constructor(private readonly db: Db) {
    const channel = parameter('channel');
    this.selectDeliveries = db
      .select()
      .from(deliveries)
      .where(eq(deliveries.alertId, parameter('alertId')))
      .prepare();
    this.selectAlert = db
      .select()
      .from(alerts)
      .where(and(eq(alerts.channel, channel), eq(alerts.key, parameter('key'))))
      .prepare();
    this.selectClosing = db
      .select()
      .from(alerts)
      .where(eq(alerts.closes, parameter('downId')))
      .prepare();
    this.selectListed = db
      .selectDistinct({ id: targets.id, name: targets.name })
      .from(affected)
      .innerJoin(outages, eq(outages.id, affected.outageId))
      .innerJoin(targets, eq(targets.key, outages.targetKey))
      .where(eq(affected.alertId, parameter('alertId')))
      .orderBy(targets.key)
      .prepare();
    this.selectListing = db
      .select({ id: alerts.id })
      .from(affected)
      .innerJoin(alerts, eq(alerts.id, affected.alertId))
      .where(and(eq(affected.outageId, parameter('outageId')), eq(alerts.channel, channel)))
      .prepare();
    this.insertAlert = db
      .insert(alerts)
      .values({
        channel,
        key: parameter('key'),
        targetKey: parameter('targetKey'),
        closes: parameter('closes'),
        createdAt: parameter('createdAt'),
        maxGroupWaitMs: parameter('maxGroupWaitMs'),
        facts: parameter('facts'),
      })
      .onConflictDoNothing()
      .returning()
      .prepare();
    this.insertDelivery = db
      .insert(deliveries)
      .values({
        kind: 'alert',
        createdAt: parameter('now'),
        alertId: parameter('alertId'),
        recipient: parameter('recipient'),
        state: 'pending',
        nextAttemptAt: parameter('now'),
      })
      .prepare();
  }

  /** Undefined when its channel has an alert with this key already. */
  add(alert: Omit<AlertRow, 'id' | keyof MessageAssignment>): AlertRow | undefined {
    return this.insertAlert.get({ ...alert, facts: JSON.stringify(alert.facts) });
  }

  get(id: number): AlertRow | undefined {
    return this.db.select().from(alerts).where(eq(alerts.id, id)).get();
  }

  find(channel: string, key: string): AlertRow | undefined {
    return this.selectAlert.get({ channel, key });
  }

  /** Whether a NOTICE about ourselves, with this reason, was made after `from`. */
  hasNoticeSince(from: number, reason: string): boolean {
    const query = sql`SELECT 1 FROM alerts WHERE target_key IS NULL AND created_at > ${from} AND facts ->> 'reason' = ${reason}`;
    return this.db.get(query) !== undefined;
  }

  /** Marks the pending NOTICEs about one of our own problems. */
  markAsOver({ kind, name, since }: Omit<ProblemEnd, 'isOver'>): void {
    this.db.run(sql`UPDATE alerts SET facts = json_set(facts, '$.event.isOver', json('true'))
      WHERE id IN (SELECT alert_id FROM deliveries WHERE ${IS_PENDING}) AND facts ->> '$.event.kind' = ${kind}
        AND (${name ?? null} IS NULL OR facts ->> '$.about.name' = ${name ?? null})
        AND (${since ?? null} IS NULL OR facts ->> '$.event.since' = ${since ?? null})`);
  }

  /** How many DOWNs were made since `from`, for each target and channel. */
  countDowns(from: number): { targetKey: number | null; channel: string; count: number }[] {
    return this.db.all(sql`SELECT target_key AS targetKey, channel, count(*) AS count FROM alerts
      WHERE key LIKE 'down:%' AND created_at >= ${from} GROUP BY target_key, channel`);
  }

  addDeliveries(alertId: number, recipients: readonly string[], now: number): void {
    for (const recipient of recipients) this.insertDelivery.run({ alertId, recipient, now });
  }

  /** Deletes an alert's deliveries and takes it out of its message, so that it can be addressed again. */
  reopen(alertId: number, now: number): void {
    this.db.delete(deliveries).where(eq(deliveries.alertId, alertId)).run();
    this.db
      .update(alerts)
      .set({ messageId: null, messageNo: null, createdAt: now })
      .where(eq(alerts.id, alertId))
      .run();
  }

  assignMessage(alertIds: readonly number[], assignment: MessageAssignment): void {
    this.db
      .update(alerts)
      .set(assignment)
      .where(inArray(alerts.id, among(alertIds)))
      .run();
  }

  messageIdsOf(alertIds: readonly number[]): string[] {
    const found = this.db
      .selectDistinct({ id: alerts.messageId })
      .from(alerts)
      .where(inArray(alerts.id, among(alertIds)))
      .all();
    return found.flatMap(({ id }) => id ?? []);
  }

  /** Every alert on a channel about one target, or with null about none. */
  about(channel: string, targetKey: number | null): AlertRow[] {
    const isAbout = sql`${alerts.targetKey} IS ${targetKey}`;
    return this.db
      .select()
      .from(alerts)
      .where(and(isAbout, eq(alerts.channel, channel)))
      .orderBy(alerts.id)
      .all();
  }

  withKeyPrefix(prefix: string): AlertRow[] {
    return this.db
      .select()
      .from(alerts)
      .where(between(alerts.key, prefix, `${prefix}~`))
      .all();
  }

  setKey(id: number, key: string): void {
    this.db.update(alerts).set({ key }).where(eq(alerts.id, id)).run();
  }

  /** Deletes an alert. Another takes over its key, and the outages that are listed under it. */
  replace({ id, key }: AlertRow, byId: number): void {
    this.db.update(affected).set({ alertId: byId }).where(eq(affected.alertId, id)).run();
    this.db.delete(alerts).where(eq(alerts.id, id)).run();
    this.setKey(byId, key);
  }

  change(id: number, changes: Pick<AlertRow, 'closes' | 'facts'>): void {
    this.db.update(alerts).set(changes).where(eq(alerts.id, id)).run();
  }

  deliveriesOf(alertId: number): DeliveryRow[] {
    return this.selectDeliveries.all({ alertId });
  }

  hasReachedAnyone(alertId: number): boolean {
    return this.deliveriesOf(alertId).some(({ state }) => state === 'delivered');
  }

  /** Whether anything about a target is still waiting to be delivered on a channel. */
  hasPending(channel: string, targetKey: number): boolean {
    return (
      withAlerts(this.db)
        .where(and(IS_PENDING, eq(alerts.channel, channel), eq(alerts.targetKey, targetKey)))
        .get() !== undefined
    );
  }

  /** In the order in which the deliveries were added. Reads each in full, so frequent callers use `BacklogQueries`. */
  pending(): AlertDelivery[] {
    return withAlerts(this.db).where(IS_PENDING).orderBy(deliveries.id).all();
  }

  /** The latest deliveries in any state, newest first. */
  latest(limit: number, before = Number.MAX_SAFE_INTEGER): AlertDelivery[] {
    return withAlerts(this.db)
      .where(lt(deliveries.id, before))
      .orderBy(desc(deliveries.id))
      .limit(limit)
      .all();
  }

  /** A delivery, and the others that share its message and its recipient. */
  copyOf(id: number): AlertDelivery[] {
    const own = withAlerts(this.db).where(eq(deliveries.id, id)).get();
    if (!own?.messageId) return own ? [own] : [];
    return withAlerts(this.db)
      .where(
        and(
          eq(alerts.channel, own.channel),
          eq(alerts.messageId, own.messageId),
          eq(deliveries.recipient, own.recipient),
        ),
      )
      .all();
  }

  closing(downId: number): AlertRow | undefined {
    return this.selectClosing.get({ downId });
  }

  /** Changes the pending delivery that would close a DOWN for `recipient`. */
  changeClosing(downId: number, recipient: string, change: DeliveryChange): void {
    const closing = this.db.select({ id: alerts.id }).from(alerts).where(eq(alerts.closes, downId));
    this.db
      .update(deliveries)
      .set(change)
      .where(
        and(
          eq(deliveries.state, 'pending'),
          eq(deliveries.recipient, recipient),
          inArray(deliveries.alertId, closing),
        ),
      )
      .run();
  }

  /** Lists an outage as affected under a DOWN. */
  addAffectedOutage(alertId: number, outageId: number): void {
    this.db.insert(affected).values({ alertId, outageId }).onConflictDoNothing().run();
  }

  listedUnder(alertId: number): { id: string; name: string }[] {
    return this.selectListed.all({ alertId });
  }

  isListed(outageId: number, channel: string): boolean {
    return this.selectListing.get({ outageId, channel }) !== undefined;
  }

  /** What the latest alerts on these channels were about. */
  latestFactsOn(channels: readonly string[], limit: number): AlertRow['facts'][] {
    return this.db
      .select({ facts: alerts.facts })
      .from(alerts)
      .where(inArray(alerts.channel, among(channels)))
      .orderBy(desc(alerts.id))
      .limit(limit)
      .all()
      .map(({ facts }) => facts);
  }
}

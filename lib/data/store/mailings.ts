// Subscribers' part of the outbox: mailings, whom they may concern, and their deliveries.
import { and, count, desc, eq, inArray, isNotNull, lt, sql, type SQL } from 'drizzle-orm';
import type { DeliveryState } from '@/lib/base/core/alert';
import type { PageIdentity } from '@/lib/base/core/audience';
import { parseTopic, type Position, type Topic } from '@/lib/base/core/mailing';
import { rowReader, statementRunner, type Db } from './db';
import type { DeliveryRow } from './deliveries';
import { deliveries, follows, mailings, positions, subscribers } from './schema';
import { isActiveOn, type SubscriberRow } from './subscribers';

export type MailingRow = typeof mailings.$inferSelect;

/** Subscribers who follow the same services and have the same position, so that one decision applies to all of them. */
export interface SubscriberGroup {
  ids: number[];
  /** Set for a group that is one channel. */
  channel: string | null;
  isHook: boolean;
  /** Null for all services, as for those who follow this very incident. */
  targetKeys: number[] | null;
  /** The earliest confirmation in the group. The position's `at` is the earliest too. */
  confirmedAt: number;
  position: Position | undefined;
  /**
   * The group's undelivered mail about the topic. `unworded` gets its text when it is sent, so it will be up to date.
   * `worded` may have arrived already.
   */
  mail: 'unworded' | 'worded' | 'failed' | null;
}

type StoredGroup = Pick<SubscriberGroup, 'channel' | 'confirmedAt' | 'mail'> & {
  ids: string;
  isHook: number;
  targetKeys: string | null;
  told: string | null;
  isOpen: number;
  at: number;
};

export const HOOK_RECIPIENT = '*hook';

/** Which deliveries a queue may send now. */
interface Due {
  now: number;
  /** A delivery that is due after this counts as due too, since the clock must have stepped back. */
  latest: number;
  limit: number;
}

/** A delivery waits for its subscriber's earlier mailings. The untried come first. */
const IS_IN_TURN = `(next_attempt_at <= :now OR next_attempt_at > :latest) AND NOT EXISTS (
    SELECT 1 FROM deliveries AS earlier INDEXED BY deliveries_subscriber
    WHERE earlier.subscriber_id = deliveries.subscriber_id AND earlier.state = 'pending' AND earlier.mailing_id < deliveries.mailing_id)
  ORDER BY attempts, id LIMIT :limit`;

const DUE_MAIL = `INDEXED BY deliveries_pending_mail WHERE state = 'pending' AND recipient = '' AND kind = :kind
  AND (:pausedPages = '[]' OR (SELECT page FROM subscribers WHERE id = subscriber_id) NOT IN (SELECT value FROM json_each(:pausedPages)))
  AND ${IS_IN_TURN}`;

const DUE_POSTS = `INDEXED BY deliveries_pending_hooks WHERE state = 'pending' AND recipient = '${HOOK_RECIPIENT}'
  AND id NOT IN (SELECT value FROM json_each(:busyIds)) AND ${IS_IN_TURN}`;

/** With null, matches the requests to confirm a subscription. */
function ofMailing(mailingId: number | null): SQL {
  return mailingId === null ? eq(deliveries.kind, 'confirmation') : eq(deliveries.mailingId, mailingId);
}

export class MailingQueries {
  private readonly select;
  private readonly selectDeliveries;
  private readonly run;

  constructor(private readonly db: Db) {
    this.select = rowReader(db, mailings);
    this.selectDeliveries = rowReader(db, deliveries);
    this.run = statementRunner(db);
  }

  get(id: number): MailingRow | undefined {
    return this.select('WHERE id = ?', id)[0];
  }

  lastAbout(topic: Topic): MailingRow | undefined {
    return this.select('WHERE topic = ? ORDER BY id DESC LIMIT 1', topic)[0];
  }

  /** The mailings that carried an operator's update, newest first. */
  ofUpdates(topic: Topic): MailingRow[] {
    return this.select('WHERE topic = ? AND update_id IS NOT NULL ORDER BY id DESC', topic);
  }

  add(mailing: Omit<MailingRow, 'id'>): number {
    return this.db.insert(mailings).values(mailing).returning().get().id;
  }

  /** For a merge. */
  moveTo(topic: Topic, into: Topic): void {
    this.db.update(mailings).set({ topic: into }).where(eq(mailings.topic, topic)).run();
  }

  /**
   * For a split. Also queues `mailing` for each subscriber who has a pending update of `topic`, and no position for the
   * new part.
   */
  addForWaiting(topic: Topic, mailing: Omit<MailingRow, 'id'>): void {
    const waiting = sql`FROM ${deliveries}
      WHERE state = 'pending' AND mailing_id IN (SELECT id FROM ${mailings} WHERE topic = ${topic} AND update_id IS NOT NULL)
        AND subscriber_id NOT IN (SELECT subscriber_id FROM ${positions} WHERE topic = ${mailing.topic})`;
    if (this.db.get(sql`SELECT 1 ${waiting} LIMIT 1`) === undefined) return;
    const now = mailing.createdAt;
    this.db.run(sql`
      INSERT INTO ${deliveries} (kind, mailing_id, subscriber_id, recipient, created_at, state, next_attempt_at)
      SELECT DISTINCT 'mailing', ${this.add(mailing)}, subscriber_id, recipient, ${now}, 'pending', ${now} ${waiting}`);
  }

  /** A page's active subscriptions. Without `withPeople`, only its channels. */
  groupsOf(topic: Topic, page: PageIdentity, now: number, withPeople: boolean): SubscriberGroup[] {
    const { isIncident, id } = parseTopic(topic);
    const groups = this.db.all<StoredGroup>(sql`
      WITH unsent AS MATERIALIZED (
        SELECT subscriber_id, CASE
          WHEN max(state = 'pending' AND worded_at IS NULL) THEN 'unworded' WHEN max(state = 'pending') THEN 'worded' ELSE 'failed'
        END AS mail FROM ${deliveries}
        WHERE mailing_id IN (SELECT id FROM ${mailings} WHERE topic = ${topic}) AND state IN ('pending', 'failed') GROUP BY subscriber_id)
      SELECT json_group_array(id) AS ids, channel, url != '' AS isHook,
        iif(since IS NULL, target_keys, NULL) AS targetKeys, min(coalesce(since, confirmed_at)) AS confirmedAt,
        told, is_open AS isOpen, min(at) AS at, mail
      FROM ${subscribers}
        LEFT JOIN ${positions} ON topic = ${topic} AND positions.subscriber_id = id
        LEFT JOIN unsent ON unsent.subscriber_id = id
        LEFT JOIN ${follows} ON incident_id = ${isIncident ? id : 0} AND follows.subscriber_id = id
      WHERE page = ${page.id} AND confirmed_at IS NOT NULL AND ${isActiveOn(page, now)} AND ${withPeople ? sql`1` : isNotNull(subscribers.channel)}
      GROUP BY channel, isHook, targetKeys, told, is_open, mail`);
    return groups.map(({ ids, isHook, targetKeys, told, isOpen, at, ...rest }) => ({
      ...rest,
      ids: JSON.parse(ids) as number[],
      isHook: isHook === 1,
      targetKeys: targetKeys === null ? null : (JSON.parse(targetKeys) as number[]),
      position:
        told === null
          ? undefined
          : { told: JSON.parse(told) as Position['told'], isOpen: isOpen === 1, at, firstMailingId: 0 },
    }));
  }

  /** Queues a delivery for each subscriber. `recipient` is empty for people, and `HOOK_RECIPIENT` for hooks. */
  address(mailingId: number, subscriberIds: readonly number[], recipient: string, now: number): void {
    this.run(
      `INSERT INTO deliveries (kind, mailing_id, subscriber_id, recipient, created_at, state, next_attempt_at)
      SELECT 'mailing', :mailingId, value, :recipient, :now, 'pending', :now FROM json_each(:ids)`,
      { mailingId, ids: JSON.stringify(subscriberIds), recipient, now },
    );
  }

  /**
   * For a channel whose recipients have changed. The copy keeps the text of the original, and its place in the order.
   */
  copyTo(deliveryId: number, recipient: string): void {
    this.run(
      `INSERT INTO deliveries (kind, mailing_id, subscriber_id, recipient, created_at, state, next_attempt_at, worded_at, words)
      SELECT kind, mailing_id, subscriber_id, ?, created_at, 'pending', 0, worded_at, words FROM deliveries WHERE id = ?`,
      recipient,
      deliveryId,
    );
  }

  /** The mail to people that can be sent now, except that of `pausedPages`. */
  dueMail(kind: 'mailing' | 'confirmation', due: Due, pausedPages: readonly string[] = []): DeliveryRow[] {
    return this.selectDeliveries(DUE_MAIL, { ...due, kind, pausedPages: JSON.stringify(pausedPages) });
  }

  /** The messages to hooks that can be posted now. */
  duePosts(due: Due, busyIds: ReadonlySet<number>): DeliveryRow[] {
    return this.selectDeliveries(DUE_POSTS, { ...due, busyIds: JSON.stringify([...busyIds]) });
  }

  /** In the order of their mailings. */
  pendingOf(subscriberId: number): DeliveryRow[] {
    return this.selectDeliveries(
      "WHERE subscriber_id = ? AND state = 'pending' ORDER BY mailing_id, id",
      subscriberId,
    );
  }

  /**
   * Whether the subscriber has a later pending delivery about the same topic, which will give the state at that time.
   */
  hasSuccessor({ subscriberId, mailingId }: DeliveryRow, topic: Topic): boolean {
    const clauses = `INDEXED BY deliveries_subscriber WHERE subscriber_id = ? AND state = 'pending' AND mailing_id > ?
      AND mailing_id IN (SELECT id FROM mailings WHERE topic = ?) LIMIT 1`;
    return this.selectDeliveries(clauses, subscriberId, mailingId, topic).length > 0;
  }

  /** The recipients of this delivery's channel that have got its mailing. */
  reachedBy({ subscriberId, mailingId }: DeliveryRow): string[] {
    const clauses = "WHERE subscriber_id = ? AND state = 'delivered' AND mailing_id = ?";
    return this.selectDeliveries(clauses, subscriberId, mailingId).map(({ recipient }) => recipient);
  }

  /**
   * Makes a mailing's failed and pending deliveries due now, and returns how many. Their addresses are no longer suspended,
   * since the fault may have been the relay's.
   */
  retry(mailingId: number | null, now: number): number {
    this.run(
      `UPDATE subscribers SET refusals = 0, suspended_at = NULL
      WHERE id IN (SELECT subscriber_id FROM deliveries WHERE mailing_id = ? AND state = 'failed')`,
      mailingId,
    );
    return this.db
      .update(deliveries)
      .set({ state: 'pending', nextAttemptAt: now, finishedAt: null })
      .where(and(ofMailing(mailingId), inArray(deliveries.state, ['pending', 'failed'])))
      .run().changes;
  }

  /** The mailings whose deliveries are still stored, newest first. */
  latest(limit: number, before = Number.MAX_SAFE_INTEGER): MailingRow[] {
    return this.select(
      'WHERE id < ? AND EXISTS (SELECT 1 FROM deliveries WHERE mailing_id = mailings.id) ORDER BY id DESC LIMIT ?',
      before,
      limit,
    );
  }

  counts(mailingId: number | null): Partial<Record<DeliveryState, number>> {
    const rows = this.db
      .select({ state: deliveries.state, count: count() })
      .from(deliveries)
      .where(ofMailing(mailingId))
      .groupBy(deliveries.state)
      .all();
    return Object.fromEntries(rows.map((row) => [row.state, row.count]));
  }

  /** The deliveries that were deferred or refused, newest first. */
  failures(
    mailingId: number | null,
    limit: number,
    before = Number.MAX_SAFE_INTEGER,
  ): (Pick<DeliveryRow, 'id' | 'recipient' | 'state' | 'reply'> &
    Pick<SubscriberRow, 'email' | 'kind' | 'url'>)[] {
    const { id, recipient, state, reply } = deliveries;
    return this.db
      .select({
        id,
        recipient,
        state,
        reply,
        email: subscribers.email,
        kind: subscribers.kind,
        url: subscribers.url,
      })
      .from(deliveries)
      .innerJoin(subscribers, eq(subscribers.id, deliveries.subscriberId))
      .where(
        and(ofMailing(mailingId), inArray(state, ['pending', 'failed']), isNotNull(reply), lt(id, before)),
      )
      .orderBy(desc(id))
      .limit(limit)
      .all();
  }
}

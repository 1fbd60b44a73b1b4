import { sql } from 'drizzle-orm';
import { index, integer, primaryKey, sqliteTable, text, unique, uniqueIndex } from 'drizzle-orm/sqlite-core';
import { DELIVERY_STATES, type AlertFacts } from '@/lib/base/core/alert';
import { CASCADE, targets } from './history';
import { outages } from './incidents';
import { mailings, signUps, subscribers } from './subscribers';

/** One alert for one channel. A row is written in the transaction that decides on it. */
export const alerts = sqliteTable(
  'alerts',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    channel: text('channel').notNull(),
    /** Such as `down:12`, for the outage with that id. Unique on each channel, so that no alert is made twice. */
    key: text('key').notNull(),
    targetKey: integer('target_key').references(() => targets.key, CASCADE),
    /** The id of the DOWN that this one closes. */
    closes: integer('closes'),
    createdAt: integer('created_at').notNull(),
    /** How long the alert may wait for others to share its message. */
    maxGroupWaitMs: integer('patience_ms').notNull(),
    facts: text('facts', { mode: 'json' }).$type<AlertFacts>().notNull(),
    /** Null until the alert is put into a message. The id is the same on every attempt; the number gives the order. */
    messageId: text('message_id'),
    messageNo: integer('message_no'),
  },
  (table) => [
    unique('alerts_once').on(table.key, table.channel),
    index('alerts_target').on(table.targetKey),
    index('alerts_closes').on(table.closes),
  ],
);

/** Outages that are listed under a cause's DOWN, in place of one of their own. */
export const affected = sqliteTable(
  'affected',
  {
    alertId: integer('alert_id')
      .notNull()
      .references(() => alerts.id, CASCADE),
    outageId: integer('outage_id')
      .notNull()
      .references(() => outages.id, CASCADE),
  },
  (table) => [
    primaryKey({ columns: [table.alertId, table.outageId] }),
    index('affected_outage').on(table.outageId),
  ],
);

/** How each configured channel has been doing. */
export const channels = sqliteTable('channels', {
  name: text('name').primaryKey(),
  /** A fingerprint of the channel's settings, to detect when they change. */
  settings: text('settings').notNull(),
  /** How many messages were made for the channel, and when the last was. */
  messages: integer('messages').notNull().default(0),
  sealedAt: integer('sealed_at'),
  /** When the channel last accepted a message. */
  sentAt: integer('sent_at'),
  /** The end of a pause that the receiver asked for. */
  pausedUntil: integer('paused_until'),
  failingSince: integer('failing_since'),
  reply: text('reply'),
  /** The other channels have been sent a NOTICE that this one is failing. */
  noticed: integer('noticed', { mode: 'boolean' }).notNull().default(false),
});

/** The outbox: one alert, mailing or request to confirm, on its way to one recipient. */
export const deliveries = sqliteTable(
  'deliveries',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    /** In order of priority. */
    kind: text('kind', { enum: ['alert', 'mailing', 'confirmation'] }).notNull(),
    alertId: integer('alert_id').references(() => alerts.id, CASCADE),
    mailingId: integer('mailing_id').references(() => mailings.id, CASCADE),
    subscriberId: integer('subscriber_id').references(() => subscribers.id, CASCADE),
    signUpId: integer('sign_up_id').references(() => signUps.id, CASCADE),
    /** One of a channel's recipients. Empty for a person, and `*hook` for a hook: their addresses are only in `subscribers`. */
    recipient: text('recipient').notNull(),
    createdAt: integer('created_at').notNull(),
    state: text('state', { enum: DELIVERY_STATES }).notNull(),
    attempts: integer('attempts').notNull().default(0),
    nextAttemptAt: integer('next_attempt_at').notNull(),
    finishedAt: integer('finished_at'),
    reply: text('reply'),
    /**
     * These two are set while a copy may have arrived. Inboxes hide a mail whose id they have seen, so a retry must
     * have the same text.
     */
    wordedAt: integer('worded_at'),
    words: text('words', { mode: 'json' }),
  },
  (table) => [
    uniqueIndex('deliveries_once')
      .on(table.alertId, table.recipient)
      .where(sql`alert_id IS NOT NULL`),
    index('deliveries_mailing')
      .on(table.mailingId, table.state)
      .where(sql`mailing_id IS NOT NULL`),
    // Also finds the earlier mails that a mail waits for, without scanning all that its subscriber was ever sent.
    index('deliveries_subscriber')
      .on(table.subscriberId, table.state, table.mailingId)
      .where(sql`subscriber_id IS NOT NULL`),
    index('deliveries_pending_alerts')
      .on(table.id)
      .where(sql`state = 'pending' AND kind = 'alert'`),
    index('deliveries_sign_up')
      .on(table.signUpId)
      .where(sql`sign_up_id IS NOT NULL`),
    index('deliveries_pending_hooks')
      .on(table.attempts, table.id)
      .where(sql`state = 'pending' AND recipient = '*hook'`),
    index('deliveries_pending_mail')
      .on(table.kind, table.attempts, table.id)
      .where(sql`state = 'pending' AND recipient = ''`),
  ],
);

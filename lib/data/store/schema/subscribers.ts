import { sql } from 'drizzle-orm';
import { index, integer, primaryKey, sqliteTable, text, unique } from 'drizzle-orm/sqlite-core';
import { PAGE_ACCESS } from '@/lib/base/core/audience';
import type { Position, Topic } from '@/lib/base/core/mailing';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { CASCADE } from './history';

/** Where mailings go: a person's inbox, or one of `subscribers.channels`. */
export const subscribers = sqliteTable(
  'subscribers',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    kind: text('kind', { enum: ['email', 'channel'] })
      .notNull()
      .default('email'),
    /** For a channel, only a label. */
    email: text('email').notNull(),
    page: text('page').notNull().default(DEFAULT_PAGE),
    /** How open the page was when the subscriber confirmed. While the page is more restricted, they get no mail. */
    access: text('access', { enum: PAGE_ACCESS }).notNull().default('public'),
    /** The login with which the subscriber confirmed, on a page that needs one: see lib/data/config/logins.ts. */
    login: text('login'),
    /** When the subscription ends, unless it is renewed. */
    lapsesAt: integer('lapses_at'),
    /** A channel's name, and a fingerprint of its settings, by which a rename is recognised. */
    channel: text('channel'),
    channelSettings: text('channel_settings'),
    /**
     * The same for all spellings of an address that reach one inbox. Confirmation mails are limited for each mailbox.
     */
    mailbox: text('mailbox').notNull(),
    /** The token in the unsubscribe link. */
    token: text('token').notNull().unique(),
    /** Null for all services. */
    targetKeys: text('target_keys', { mode: 'json' }).$type<number[]>(),
    /** Null for the page's default. */
    language: text('language'),
    confirmedAt: integer('confirmed_at'),
    /** The latest request: what it asked for, the token that confirms it, and when its mails were made. */
    askedKeys: text('asked_keys', { mode: 'json' }).$type<number[]>(),
    askedLanguage: text('asked_language'),
    confirmToken: text('confirm_token').unique(),
    askedAt: integer('asked_at').notNull(),
    askedBefore: text('asked_before', { mode: 'json' }).$type<number[]>().notNull(),
  },
  (table) => [
    unique('subscribers_once').on(table.email, table.page),
    index('subscribers_mailbox').on(table.mailbox),
    index('subscribers_lapsing')
      .on(table.lapsesAt)
      .where(sql`lapses_at IS NOT NULL`),
    index('subscribers_channels')
      .on(table.channel)
      .where(sql`channel IS NOT NULL`),
    index('subscribers_unconfirmed')
      .on(table.askedAt)
      .where(sql`confirmed_at IS NULL`),
  ],
);

/** Who has unsubscribed or was removed, so that no import or restore brings them back. */
export const departures = sqliteTable('departures', {
  /** A hash of the address and the page. */
  digest: text('digest').primaryKey(),
  at: integer('at').notNull(),
});

const topic = () => text('topic').$type<Topic>().notNull();

/** What each subscriber was last sent about an incident or a window. */
export const positions = sqliteTable(
  'positions',
  {
    topic: topic(),
    subscriberId: integer('subscriber_id')
      .notNull()
      .references(() => subscribers.id, CASCADE),
    told: text('told', { mode: 'json' }).$type<Position['told']>().notNull(),
    isOpen: integer('is_open', { mode: 'boolean' }).notNull(),
    at: integer('at').notNull(),
    firstMailingId: integer('first_mailing_id').notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.topic, table.subscriberId] }),
    index('positions_subscriber').on(table.subscriberId),
    index('positions_open')
      .on(table.topic)
      .where(sql`is_open = 1`),
  ],
);

/** When an incident or a window must next be compared with what subscribers were sent. */
export const reviews = sqliteTable(
  'reviews',
  {
    topic: topic().primaryKey(),
    dueAt: integer('due_at'),
    /** A fingerprint of the topic at its last review. While that stays the same, no subscriber needs to be checked. */
    fingerprint: text('fingerprint'),
  },
  (table) => [
    index('reviews_due')
      .on(table.dueAt)
      .where(sql`due_at IS NOT NULL`),
  ],
);

/** One occasion to write to subscribers. The text of each delivery is written when its turn comes. */
export const mailings = sqliteTable(
  'mailings',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    topic: topic(),
    /** The update that the mailing carries, if any. */
    updateId: integer('update_id'),
    /** For the console, such as "Identified". */
    label: text('label').notNull(),
    createdAt: integer('created_at').notNull(),
  },
  (table) => [index('mailings_topic').on(table.topic)],
);

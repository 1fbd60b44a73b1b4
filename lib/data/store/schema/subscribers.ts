import { sql } from 'drizzle-orm';
import { index, integer, primaryKey, sqliteTable, text, unique } from 'drizzle-orm/sqlite-core';
import { PAGE_ACCESS } from '@/lib/base/core/audience';
import type { Position, Topic } from '@/lib/base/core/mailing';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { SUBSCRIBER_KINDS } from '@/lib/base/core/subscribers';
import { CASCADE } from './history';
import { incidents } from './incidents';

/** Where mailings go: a person's inbox, a hook that a person has subscribed, or one of `subscribers.channels`. */
export const subscribers = sqliteTable(
  'subscribers',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    kind: text('kind', { enum: [...SUBSCRIBER_KINDS, 'channel'] })
      .notNull()
      .default('email'),
    /** For a hook, the address of the person who confirms it. For a channel, only a label. */
    email: text('email').notNull(),
    /** Empty unless this is a hook. */
    url: text('url').notNull().default(''),
    /** The key with which a webhook's messages are signed. */
    secret: text('secret'),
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
    /** The token in the links that change or end the subscription. */
    token: text('token').notNull().unique(),
    /** Null for all services, and empty for someone who follows only single incidents. */
    targetKeys: text('target_keys', { mode: 'json' }).$type<number[]>(),
    /** Null for the page's default. */
    language: text('language'),
    confirmedAt: integer('confirmed_at'),
    /** Until the subscription is confirmed, its latest sign-up. After that, when we last asked to renew it. */
    askedAt: integer('asked_at').notNull(),
    /** How many messages in a row the address has refused for good. */
    refusals: integer('refusals').notNull().default(0),
    /** When we gave up on the address. */
    suspendedAt: integer('suspended_at'),
  },
  (table) => [
    unique('subscribers_once').on(table.email, table.page, table.kind, table.url),
    index('subscribers_lapsing')
      .on(table.lapsesAt)
      .where(sql`lapses_at IS NOT NULL`),
    index('subscribers_channels')
      .on(table.channel)
      .where(sql`channel IS NOT NULL`),
    index('subscribers_without_services')
      .on(table.id)
      .where(sql`target_keys = '[]'`),
    index('subscribers_unconfirmed')
      .on(table.askedAt)
      .where(sql`confirmed_at IS NULL`),
  ],
);

const subscriberId = () =>
  integer('subscriber_id')
    .notNull()
    .references(() => subscribers.id, CASCADE);

/** What one confirmation link confirms. A row never changes, so a link always confirms what its page shows. */
export const signUps = sqliteTable(
  'sign_ups',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    subscriberId: subscriberId(),
    token: text('token').notNull().unique(),
    /** `renew` is for a subscription that is about to lapse, and `resume` for a hook that we gave up on. */
    purpose: text('purpose', { enum: ['choose', 'follow', 'renew', 'resume'] }).notNull(),
    /** For `choose`. Null for all services. */
    targetKeys: text('target_keys', { mode: 'json' }).$type<number[]>(),
    /** For `follow`. */
    incidentId: integer('incident_id'),
    language: text('language'),
    askedAt: integer('asked_at').notNull(),
    expiresAt: integer('expires_at').notNull(),
  },
  (table) => [
    index('sign_ups_subscriber').on(table.subscriberId),
    index('sign_ups_expiry').on(table.expiresAt),
  ],
);

/** The confirmation mails that visitors have asked for in the last day. They count against a limit for each inbox. */
export const inboxMails = sqliteTable(
  'inbox_mails',
  {
    /** A hash that is the same for all spellings of an address that reach one inbox. */
    inbox: text('inbox').notNull(),
    /** The page, and the way of subscribing. */
    form: text('form').notNull(),
    at: integer('at').notNull(),
  },
  (table) => [index('inbox_mails_inbox').on(table.inbox), index('inbox_mails_at').on(table.at)],
);

/** The single incidents that a subscriber follows, whatever their choice of services. */
export const follows = sqliteTable(
  'follows',
  {
    incidentId: integer('incident_id')
      .notNull()
      .references(() => incidents.id, CASCADE),
    subscriberId: subscriberId(),
    since: integer('since').notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.incidentId, table.subscriberId] }),
    index('follows_subscriber').on(table.subscriberId),
  ],
);

/** Who has unsubscribed or was removed, so that no restore brings them back. */
export const departures = sqliteTable(
  'departures',
  {
    /** A hash of the address and the page. */
    digest: text('digest').primaryKey(),
    at: integer('at').notNull(),
    /** Only its owner can subscribe an address again that its owner took off the list. */
    by: text('by', { enum: ['owner', 'admin'] })
      .notNull()
      .default('owner'),
    /** A hash of the token, by which a used unsubscribe link is told from a mistyped one. */
    tokenDigest: text('token_digest'),
  },
  (table) => [index('departures_token').on(table.tokenDigest)],
);

/** Has a row while the file may still hold copies of an address that was deleted: see lib/data/store/scrub.ts. */
export const pendingScrub = sqliteTable('pending_scrub', {
  scope: text('scope', { enum: ['table', 'file'] }).primaryKey(),
});

/** How many mails went to subscribers in each minute of the last day, for `subscribers.mails_per_day`. */
export const mailCounts = sqliteTable('mail_counts', {
  minute: integer('minute').primaryKey(),
  count: integer('count').notNull(),
  /** How many of those asked for a confirmation. */
  confirmations: integer('confirmations').notNull(),
});

const topic = () => text('topic').$type<Topic>().notNull();

/** What each subscriber was last sent about an incident or a window. */
export const positions = sqliteTable(
  'positions',
  {
    topic: topic(),
    subscriberId: subscriberId(),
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

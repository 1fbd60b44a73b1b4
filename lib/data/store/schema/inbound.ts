import { index, integer, primaryKey, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { CASCADE, targetKey } from './history';

/** The tokens of inbound targets to which a valid event has come. `id` is a digest of the token. */
export const inboundSenders = sqliteTable('inbound_senders', {
  id: text('id').primaryKey(),
  heardAt: integer('heard_at').notNull(),
});

/** The latest that a sender has said of each alert. A resolved alert stays, so that a late retry cannot reopen it. */
export const inboundAlerts = sqliteTable(
  'inbound_alerts',
  {
    sender: text('sender')
      .notNull()
      .references(() => inboundSenders.id, CASCADE),
    key: text('key').notNull(),
    /** `no_data` is an alert that says that its sender cannot see the service. */
    state: text('state', { enum: ['firing', 'no_data', 'resolved'] }).notNull(),
    /** The time that puts an alert's events in order, on the sender's clock. */
    statedAt: integer('stated_at'),
    heardAt: integer('heard_at').notNull(),
    /** When a complete list of the alert's group first left it out. */
    missingAt: integer('missing_at'),
    groupKey: text('group_key'),
    summary: text('summary'),
    labels: text('labels', { mode: 'json' }).$type<Record<string, string>>().notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.sender, table.key] }),
    index('inbound_alerts_by_state').on(table.sender, table.state, table.heardAt),
  ],
);

/** Since when each inbound target has been watched without a pause. */
export const inboundTargets = sqliteTable('inbound_targets', {
  targetKey: targetKey().primaryKey(),
  watchedSince: integer('watched_since').notNull(),
});

import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';

/** What was changed through the console and the API. */
export const audit = sqliteTable('audit', {
  id: integer('id').primaryKey({ autoIncrement: true }),
  at: integer('at').notNull(),
  /** Which credential, never its secret. */
  credential: text('credential').notNull(),
  address: text('address').notNull(),
  action: text('action').notNull(),
});

/** Random values of this installation's own. */
export const salts = sqliteTable('salts', {
  name: text('name').primaryKey(),
  value: text('value').notNull(),
});

/** Console sessions that were logged out of, until their cookies have expired. */
export const endedSessions = sqliteTable('ended_sessions', {
  id: text('id').primaryKey(),
  expiresAt: integer('expires_at').notNull(),
});

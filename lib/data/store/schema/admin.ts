import { blob, integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import type { Entry, Subject } from '@/lib/data/config/edited-file';

/** Null stands for a subject that is not in the file. */
export interface Undo {
  subject: Subject;
  before: Entry | null;
  after: Entry | null;
}

/** What was changed through the console and the API. */
export const audit = sqliteTable('audit', {
  id: integer('id').primaryKey({ autoIncrement: true }),
  at: integer('at').notNull(),
  /** Which credential, never its secret. */
  credential: text('credential').notNull(),
  address: text('address').notNull(),
  action: text('action').notNull(),
  /** For an edit of the editable file: a line for each key that changed, with secrets masked. */
  details: text('details', { mode: 'json' }).$type<string[]>(),
  /** What undoing that edit needs. It may have passwords, so only the latest edits keep it. */
  undo: text('undo', { mode: 'json' }).$type<Undo>(),
});

/** The text of the editable file, in one row, so that every backup and replica has it. */
export const editedCopy = sqliteTable('edited_copy', {
  id: integer('id').primaryKey(),
  text: text('text').notNull(),
});

/** Random values that are unique to this installation. */
export const salts = sqliteTable('salts', {
  name: text('name').primaryKey(),
  value: text('value').notNull(),
});

/** Console sessions that were logged out of, until their cookies have expired. */
export const endedSessions = sqliteTable('ended_sessions', {
  id: text('id').primaryKey(),
  expiresAt: integer('expires_at').notNull(),
});

/** A person's cookies are signed with these counts, so raising a count ends that person's sessions. */
export const sessionCounters = sqliteTable('session_counters', {
  /** Logouts are counted for a login, such as `password:ann`, and removals for a credential: see lib/data/config/logins.ts. */
  login: text('login').primaryKey(),
  /** Whether the config had this user when it was last applied. */
  isConfigured: integer('is_configured', { mode: 'boolean' }).notNull().default(false),
  removals: integer('removals').notNull().default(0),
  logouts: integer('logouts').notNull().default(0),
});

/** One row, with what the clock last said: see lib/base/core/clock.ts. */
export const clock = sqliteTable('clock', {
  id: integer('id').primaryKey(),
  at: integer('at').notNull(),
  offsetMs: integer('offset_ms').notNull(),
  steadyMs: integer('steady_ms').notNull(),
});

/** Has a row only for a moment: see lib/data/store/reserve.ts. */
export const filler = sqliteTable('filler', {
  id: integer('id').primaryKey(),
  bytes: blob('bytes').notNull(),
});

import { index, integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import type { Period } from '@/lib/base/core/types';
import { audience } from './incidents';

/** What an edit can change in a window. */
export interface WindowSettings {
  title: string;
  message: string;
  targetKeys: number[] | null;
  notify: boolean;
  startsAt: number;
  endsAt: number;
}

/** An edit of a window's times, with the new times. */
export interface WindowMove extends Period {
  kind: 'rescheduled' | 'extended' | 'shortened';
  at: number;
}

const described = () => ({
  title: text('title').notNull(),
  message: text('message').notNull(),
  /** The audience of the title and the message. */
  audience: audience('audience'),
  /** Null for all targets. */
  targetKeys: text('target_keys', { mode: 'json' }).$type<number[]>(),
  notify: integer('notify', { mode: 'boolean' }).notNull(),
});

/** Recurring maintenance from the console and the API. The config has its own. */
export const plans = sqliteTable('maintenance_plans', {
  id: integer('id').primaryKey({ autoIncrement: true }),
  ...described(),
  schedule: text('schedule').notNull(),
  durationMs: integer('duration_ms').notNull(),
  timezone: text('timezone').notNull(),
});

/** Each occurrence has a row, made ahead of its time, so that the past stays as it was when a rule changes. */
export const windows = sqliteTable(
  'maintenance_windows',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    /** `config` or `plan:3` while the window follows that source. Null for an independent window. */
    source: text('source'),
    ...described(),
    /** The cron expression that the window came from. */
    schedule: text('schedule'),
    timezone: text('timezone'),
    /** For a window that has a source and was edited by hand: the settings that the source had given it. */
    beforeEdit: text('before_edit', { mode: 'json' }).$type<WindowSettings>(),
    /** The periods that edits added to the window when they were already in the past. */
    backdated: text('backdated', { mode: 'json' }).$type<Period[]>(),
    /** Each change of the window's times. With its start and its end, these make its timeline. */
    moves: text('moves', { mode: 'json' }).$type<WindowMove[]>(),
    startsAt: integer('starts_at').notNull(),
    endsAt: integer('ends_at').notNull(),
    /** When the window's targets were changed while it ran. The time before that is a window of its own. */
    splitAt: integer('split_at'),
    /** When the window was stopped early. A time at or before its start means that it was cancelled. */
    stoppedAt: integer('stopped_at'),
    createdAt: integer('created_at').notNull(),
    updatedAt: integer('updated_at').notNull(),
  },
  (table) => [index('windows_ends').on(table.endsAt), index('windows_starts').on(table.startsAt)],
);

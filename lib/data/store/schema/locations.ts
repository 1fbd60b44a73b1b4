import { integer, primaryKey, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { targetKey } from './history';

/** Each configured location of probes. */
export const locations = sqliteTable('locations', {
  name: text('name').primaryKey(),
  heardAt: integer('heard_at'),
  lastError: text('trouble'),
  /** Set from the NOTICE that the location is silent until it answers again. */
  silentSince: integer('silent_since'),
});

/** As `latency_hours`, for each location of a target that has several. It is WITHOUT ROWID too. */
export const locationHours = sqliteTable(
  'location_hours',
  {
    targetKey: targetKey(),
    at: integer('at').notNull(),
    location: text('location').notNull(),
    count: integer('count').notNull(),
    sumMs: integer('sum_ms').notNull(),
  },
  (table) => [primaryKey({ columns: [table.targetKey, table.at, table.location] })],
);

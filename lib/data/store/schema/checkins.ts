import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { PING_KINDS, type ExpectedRun } from '@/lib/base/core/checkin';
import { targetKey } from './history';

/** Pings that we have answered. Each is kept until the worker has turned it into a result. */
export const pings = sqliteTable('pings', {
  id: integer('id').primaryKey(),
  targetKey: targetKey(),
  at: integer('at').notNull(),
  kind: text('kind', { enum: PING_KINDS }).notNull(),
  exitCode: integer('exit_code'),
  body: text('body'),
});

/** The run that each check-in is waiting for. */
export const waits = sqliteTable('waits', {
  targetKey: targetKey().primaryKey(),
  /** The rules from which `wait` was computed, to detect when they change. */
  rules: text('rules').notNull(),
  wait: text('wait', { mode: 'json' }).$type<ExpectedRun>().notNull(),
});

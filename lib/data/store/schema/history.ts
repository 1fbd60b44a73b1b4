// Times are Unix milliseconds. spans, result_blocks and the hourly tables are WITHOUT ROWID, which halves their size.
// drizzle cannot say that, so a migration that rebuilds one of them must add it by hand.
import { blob, integer, primaryKey, real, sqliteTable, text, unique } from 'drizzle-orm/sqlite-core';
import type { AlertState } from '@/lib/base/core/alert';
import type { Mute } from '@/lib/base/core/mute';
import type { TargetState } from '@/lib/base/core/state-machine';
import { SPAN_STATES, type LocationVerdict } from '@/lib/base/core/types';

export const CASCADE = { onDelete: 'cascade' } as const;

interface LatestMeasure {
  /** The last result's value, if it had one. */
  value: number | null;
  unit: string;
  /** Values from before this time were in another unit. */
  since: number;
  /** Set while the target has `show_value`. Values from before this time were not meant for visitors. */
  shownSince?: number | undefined;
}

/** History refers to a target by `key`, which survives a change of id or name. */
export const targets = sqliteTable(
  'targets',
  {
    key: integer('key').primaryKey({ autoIncrement: true }),
    id: text('id').notNull(),
    name: text('name').notNull(),
    type: text('type').notNull(),
    /** Masked, as alerts show it. */
    address: text('address').notNull(),
    public: integer('public', { mode: 'boolean' }).notNull(),
    createdAt: integer('created_at').notNull(),
    removedAt: integer('removed_at'),
    /** Set while the target is paused from the console or the API. The config has a `paused` of its own. */
    pausedAt: integer('paused_at'),
    /** A stored mute may have expired: see `isMuted`. */
    mute: text('mute', { mode: 'json' }).$type<Mute>(),
    /** These two are copied from the config, for reports. `presumedFrom` is a manual target's `since`. */
    objective: real('objective'),
    presumedFrom: integer('presumed_from'),
    state: text('state', { mode: 'json' }).$type<TargetState>().notNull(),
    alertState: text('alert_state', { mode: 'json' }).$type<AlertState>().notNull(),
    latencyMs: integer('latency_ms'),
    reason: text('reason'),
    detail: text('detail'),
    measure: text('measure', { mode: 'json' }).$type<LatestMeasure>(),
    /** Where the next check continues from, for a type that keeps a cursor. */
    cursor: text('cursor'),
    /** What each location saw in the last round, if probes were asked. */
    verdicts: text('verdicts', { mode: 'json' }).$type<LocationVerdict[]>(),
  },
  (table) => [unique('targets_id').on(table.id)],
);

export const targetKey = () =>
  integer('target_key')
    .notNull()
    .references(() => targets.key, CASCADE);

/** The ids that targets have had before, so that old links still lead to them. */
export const formerIds = sqliteTable('former_ids', {
  id: text('id').primaryKey(),
  targetKey: targetKey(),
});

/** The times during which a target was out of the config, before it came back. */
export const absences = sqliteTable(
  'absences',
  {
    targetKey: targetKey(),
    from: integer('started_at').notNull(),
    to: integer('ended_at').notNull(),
  },
  (table) => [primaryKey({ columns: [table.targetKey, table.from] })],
);

/** Closed history, which no later check rewrites. The span that is still growing is in its target's `state`. */
export const spans = sqliteTable(
  'spans',
  {
    targetKey: targetKey(),
    to: integer('ended_at').notNull(),
    from: integer('started_at').notNull(),
    state: text('state', { enum: SPAN_STATES }).notNull(),
    /** For a partial outage: the share of its time that counts as downtime. */
    weight: real('weight'),
  },
  (table) => [primaryKey({ columns: [table.targetKey, table.to] })],
);

/** Each target's latest results: see lib/data/store/results.ts. They are not yet in the hourly tables. */
export const openBlocks = sqliteTable('open_blocks', {
  targetKey: targetKey().primaryKey(),
  firstAt: integer('first_at').notNull(),
  bytes: blob('bytes', { mode: 'buffer' }).notNull(),
});

/** All other results. Within a block they are in order of time. */
export const resultBlocks = sqliteTable(
  'result_blocks',
  {
    targetKey: targetKey(),
    lastAt: integer('last_at').notNull(),
    /** See lib/data/store/result-block.ts. */
    bytes: blob('bytes', { mode: 'buffer' }).notNull(),
  },
  (table) => [primaryKey({ columns: [table.targetKey, table.lastAt] })],
);

/** The latency of passing checks, by the hour in which they began. */
export const latencyHours = sqliteTable(
  'latency_hours',
  {
    targetKey: targetKey(),
    at: integer('at').notNull(),
    count: integer('count').notNull(),
    sumMs: integer('sum_ms').notNull(),
    minMs: integer('min_ms').notNull(),
    maxMs: integer('max_ms').notNull(),
    /** See lib/base/core/sketch.ts. Older and imported hours have none, or one that covers only some of `count`. */
    sketch: blob('sketch', { mode: 'buffer' }),
  },
  (table) => [primaryKey({ columns: [table.targetKey, table.at] })],
);

/** The values of a target with `show_value`, by the hour in which their checks began. */
export const valueHours = sqliteTable(
  'value_hours',
  {
    targetKey: targetKey(),
    at: integer('at').notNull(),
    count: integer('count').notNull(),
    sum: real('sum').notNull(),
    min: real('min').notNull(),
    max: real('max').notNull(),
  },
  (table) => [primaryKey({ columns: [table.targetKey, table.at] })],
);

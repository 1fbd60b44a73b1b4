import { sql } from 'drizzle-orm';
import { index, integer, primaryKey, real, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { OUTAGE_ENDINGS } from '@/lib/base/core/alert';
import type { StoredAudience } from '@/lib/base/core/audience';
import { IMPACTS, INCIDENT_STATUSES } from '@/lib/base/core/types';
import { CASCADE, targetKey, targets } from './history';

export const audience = (name: string) =>
  text(name, { mode: 'json' }).$type<StoredAudience>().notNull().default({});

/** What customers see. Its timeline is made of its updates and its outages: see lib/base/core/incident-timeline.ts. */
export const incidents = sqliteTable(
  'incidents',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    origin: text('origin', { enum: ['automatic', 'declared'] }).notNull(),
    /** An announcement has no impact and no targets. Its `pages` say where it shows, and its updates whom it concerns. */
    isAnnouncement: integer('is_announcement', { mode: 'boolean' }).notNull().default(false),
    title: text('title'),
    titleAudience: audience('title_audience'),
    /** These two are copied from the timeline, for finding incidents by time. */
    startedAt: integer('started_at').notNull(),
    resolvedAt: integer('resolved_at'),
    /** Times that a person has given, which override those of the timeline. */
    statedStart: integer('stated_start'),
    statedEnd: integer('stated_end'),
    falseAlarm: integer('false_alarm', { mode: 'boolean' }).notNull().default(false),
    /** The ids of the pages that show the incident. With null, every page that shows one of its targets does. */
    pages: text('pages', { mode: 'json' }).$type<string[]>(),
    /** When the incident was marked a false alarm, or deleted while it was open. The feeds then say so. */
    retractedAt: integer('retracted_at'),
    /** A deleted incident keeps only its title and its targets, for the mail that withdraws it. */
    isDeleted: integer('is_deleted', { mode: 'boolean' }).notNull().default(false),
    /**
     * The incident that this one was split from. On a page that no longer shows that incident, its address leads here.
     */
    splitFrom: integer('split_from'),
  },
  (table) => [
    index('incidents_split')
      .on(table.splitFrom)
      .where(sql`split_from IS NOT NULL`),
    index('incidents_started').on(table.startedAt),
    index('incidents_resolved').on(table.resolvedAt),
    index('incidents_false')
      .on(table.id)
      .where(sql`false_alarm = 1`),
  ],
);

const incidentId = () =>
  integer('incident_id')
    .notNull()
    .references(() => incidents.id, CASCADE);

/** The id of an incident that was merged, and the incident that it is now part of. */
export const mergedIncidents = sqliteTable('merged_incidents', {
  id: integer('id').primaryKey(),
  incidentId: incidentId(),
});

/**
 * The incidents and windows that were imported from another tool, by their id there. A row is kept when its incident is
 * deleted, so that nothing is imported twice.
 */
export const imports = sqliteTable('imports', {
  sourceId: text('source_id').primaryKey(),
  /** Null for a maintenance window. */
  incidentId: integer('incident_id'),
});

export const incidentTargets = sqliteTable(
  'incident_targets',
  {
    incidentId: incidentId(),
    targetKey: targetKey(),
  },
  (table) => [
    primaryKey({ columns: [table.incidentId, table.targetKey] }),
    index('incident_targets_target').on(table.targetKey),
  ],
);

/** The status that an operator declared for a target, and for when. */
export const impacts = sqliteTable(
  'impacts',
  {
    id: integer('id').primaryKey(),
    incidentId: incidentId(),
    targetKey: targetKey(),
    state: text('state', { enum: IMPACTS }).notNull(),
    /** For a partial outage: `incidents.partial_weight` at the time, so that a new weight changes no past figure. */
    weight: real('weight'),
    from: integer('started_at').notNull(),
    to: integer('ended_at'),
  },
  (table) => [
    index('impacts_incident').on(table.incidentId),
    index('impacts_target').on(table.targetKey),
    index('impacts_ended').on(table.to),
  ],
);

/** What operators write in an incident. */
export const incidentUpdates = sqliteTable(
  'incident_updates',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    incidentId: incidentId(),
    at: integer('at').notNull(),
    /** When the update was posted. Unlike `at`, this cannot be corrected. */
    createdAt: integer('created_at').notNull().default(0),
    status: text('status', { enum: INCIDENT_STATUSES }).notNull(),
    /** Empty for an update whose text is generated. */
    message: text('message').notNull(),
    audience: audience('audience'),
    /** The services that the update is about. */
    targetKeys: text('target_keys', { mode: 'json' }).$type<number[]>().notNull().default([]),
    /** The services on whose pages a person published the update after it was posted. */
    publishedKeys: text('published_keys', { mode: 'json' }).$type<number[]>(),
  },
  (table) => [index('incident_updates_incident').on(table.incidentId)],
);

/** A time in which a target's checks failed, or found it degraded for longer than its threshold. */
export const outages = sqliteTable(
  'outages',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    targetKey: targetKey(),
    /** The worst so far. A `partial` outage can become `down`, but a `degraded` one is a row of its own. */
    impact: text('impact', { enum: IMPACTS }).notNull().default('down'),
    startedAt: integer('started_at').notNull(),
    /** When an outage that began as a partial one became a full one. */
    worsenedAt: integer('worsened_at'),
    endedAt: integer('ended_at'),
    endedBy: text('ended_by', { enum: OUTAGE_ENDINGS }),
    /** The reason of the outage's latest failure. */
    reason: text('reason'),
    incidentId: integer('incident_id').references(() => incidents.id, { onDelete: 'set null' }),
    /** For an outage that began in a maintenance window and outlasted it: the window's end. */
    publishedFrom: integer('told_from'),
    /** When the outage passed its threshold, and so could be sent to subscribers. */
    announcedAt: integer('announced_at'),
    /** The end of the relapse window after its recovery. */
    steadyAt: integer('steady_at'),
    /** Set for a false alarm: whether it was marked by itself, or with its whole incident. */
    falseAlarm: text('false_alarm', { enum: ['outage', 'incident'] }),
  },
  (table) => [
    index('outages_steady')
      .on(table.steadyAt)
      .where(sql`steady_at IS NOT NULL`),
    index('outages_false')
      .on(table.id)
      .where(sql`false_alarm IS NOT NULL`),
    index('outages_open')
      .on(table.incidentId)
      .where(sql`ended_at IS NULL`),
    index('outages_target').on(table.targetKey, table.startedAt),
    index('outages_incident').on(table.incidentId),
  ],
);

/** Changes to the past that alter a figure. Reports list them. */
export const corrections = sqliteTable(
  'corrections',
  {
    id: integer('id').primaryKey(),
    at: integer('at').notNull(),
    /** Whether the time from `from` to `to` began to count as `state`, or ceased to. */
    change: text('change', { enum: ['added', 'removed'] }).notNull(),
    state: text('state', { enum: [...IMPACTS, 'maintenance'] }).notNull(),
    /** Null for all targets. */
    targetKey: integer('target_key').references(() => targets.key, CASCADE),
    from: integer('started_at').notNull(),
    to: integer('ended_at').notNull(),
    /** The ids of the pages whose figures the correction changed. Null for all pages. */
    pages: text('pages', { mode: 'json' }).$type<string[]>(),
  },
  (table) => [index('corrections_ended').on(table.to)],
);

/** A row for each format whose migration has a part that needs the config: see lib/data/store/upgrade-audiences.ts. */
export const upgrades = sqliteTable('upgrades', {
  format: integer('format').primaryKey(),
  finishedAt: integer('finished_at'),
});

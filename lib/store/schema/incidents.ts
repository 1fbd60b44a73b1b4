import { sql } from 'drizzle-orm';
import { index, integer, primaryKey, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { OUTAGE_ENDINGS } from '@/lib/core/alert';
import { IMPACTS, INCIDENT_STATUSES } from '@/lib/core/types';
import { CASCADE, targetKey } from './history';

/** What customers see. An automatic one has no stored text: that is made from its outages. */
export const incidents = sqliteTable(
  'incidents',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    origin: text('origin', { enum: ['automatic', 'declared'] }).notNull(),
    title: text('title'),
    startedAt: integer('started_at').notNull(),
    resolvedAt: integer('resolved_at'),
    /** An operator has written in it, so only an operator resolves it. */
    takenOver: integer('taken_over', { mode: 'boolean' }).notNull().default(false),
    falseAlarm: integer('false_alarm', { mode: 'boolean' }).notNull().default(false),
    /** The ids of the pages that it shows on. With null, it shows where one of its targets does. */
    pages: text('pages', { mode: 'json' }).$type<string[]>(),
    /** An operator has corrected `startedAt`, so it no longer follows the outages. */
    isStartSet: integer('is_start_set', { mode: 'boolean' }).notNull().default(false),
    /** Subscribers may have heard that it is open, and the mail about its end is not queued yet. */
    awaitsEnd: integer('awaits_end', { mode: 'boolean' }).notNull().default(false),
  },
  (table) => [
    index('incidents_awaiting')
      .on(table.resolvedAt)
      .where(sql`awaits_end = 1`),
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

/** The incidents and windows that came from another tool, by their id there. A row outlasts its incident, so that none comes twice. */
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
    /** The worst that an operator declared. Null where the target's own outages speak. */
    impact: text('impact', { enum: IMPACTS }),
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
    status: text('status', { enum: INCIDENT_STATUSES }).notNull(),
    message: text('message').notNull(),
  },
  (table) => [index('incident_updates_incident').on(table.incidentId)],
);

export const outages = sqliteTable(
  'outages',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    targetKey: targetKey(),
    startedAt: integer('started_at').notNull(),
    endedAt: integer('ended_at'),
    endedBy: text('ended_by', { enum: OUTAGE_ENDINGS }),
    /** Of its latest failure. */
    reason: text('reason'),
    incidentId: integer('incident_id').references(() => incidents.id, { onDelete: 'set null' }),
    /** For one that began in a maintenance window and outlasted it: the window's end. */
    publishedFrom: integer('told_from'),
    /** It has passed its threshold, or an operator has written of it. While `isMailDue`, its mail is not queued yet. */
    mailed: integer('mailed', { mode: 'boolean' }).notNull().default(false),
    isMailDue: integer('is_mail_due', { mode: 'boolean' }).notNull().default(false),
    /** Set for a false alarm: whether it was marked by itself, or with its whole incident. */
    falseAlarm: text('false_alarm', { enum: ['outage', 'incident'] }),
  },
  (table) => [
    index('outages_mail_due')
      .on(table.id)
      .where(sql`is_mail_due = 1`),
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

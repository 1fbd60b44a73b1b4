// Times are Unix milliseconds. spans, results and latency_hours are WITHOUT ROWID, which halves their size.
// drizzle cannot say that, so a migration that rebuilds one of them must add it by hand.
import { sql } from 'drizzle-orm';
import { index, integer, primaryKey, sqliteTable, text, unique } from 'drizzle-orm/sqlite-core';
import { OUTAGE_ENDINGS, type AlertFacts, type AlertState } from '@/lib/core/alert';
import type { TargetState } from '@/lib/core/state-machine';
import { INCIDENT_STATUSES, SPAN_STATES } from '@/lib/core/types';

const CASCADE = { onDelete: 'cascade' } as const;

/** History hangs on `key`, which survives a change of id or name. */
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
    state: text('state', { mode: 'json' }).$type<TargetState>().notNull(),
    alertState: text('alert_state', { mode: 'json' }).$type<AlertState>().notNull(),
    latencyMs: integer('latency_ms'),
    reason: text('reason'),
    detail: text('detail'),
  },
  (table) => [unique('targets_id').on(table.id)],
);

const targetKey = () =>
  integer('target_key')
    .notNull()
    .references(() => targets.key, CASCADE);

/** Closed history, never rewritten. The span that is still growing is in its target's `state`. */
export const spans = sqliteTable(
  'spans',
  {
    targetKey: targetKey(),
    to: integer('ended_at').notNull(),
    from: integer('started_at').notNull(),
    state: text('state', { enum: SPAN_STATES }).notNull(),
  },
  (table) => [primaryKey({ columns: [table.targetKey, table.to] })],
);

export const results = sqliteTable(
  'results',
  {
    targetKey: targetKey(),
    at: integer('at').notNull(),
    /** An index into CHECK_STATUSES. */
    status: integer('status').notNull(),
    latencyMs: integer('latency_ms').notNull(),
    reason: text('reason'),
    detail: text('detail'),
  },
  (table) => [primaryKey({ columns: [table.targetKey, table.at] })],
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
  },
  (table) => [primaryKey({ columns: [table.targetKey, table.at] })],
);

/** The story told to customers. An automatic one is told from its outages, and has no stored text. */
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
  },
  (table) => [
    index('incidents_started').on(table.startedAt),
    index('incidents_resolved').on(table.resolvedAt),
  ],
);

const incidentId = () =>
  integer('incident_id')
    .notNull()
    .references(() => incidents.id, CASCADE);

export const incidentTargets = sqliteTable(
  'incident_targets',
  {
    incidentId: incidentId(),
    targetKey: targetKey(),
    /** What an operator declared. Null where the target's own outages speak. */
    impact: text('impact', { enum: ['down', 'degraded'] }),
  },
  (table) => [
    primaryKey({ columns: [table.incidentId, table.targetKey] }),
    index('incident_targets_target').on(table.targetKey),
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
  },
  (table) => [
    index('outages_target').on(table.targetKey, table.startedAt),
    index('outages_incident').on(table.incidentId),
  ],
);

/** The outbox: news for one channel. A row is written in the transaction that decides on it. */
export const alerts = sqliteTable(
  'alerts',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    channel: text('channel').notNull(),
    /** Such as `down:12`, for the outage with that id. Nothing is decided twice. */
    key: text('key').notNull(),
    targetKey: integer('target_key').references(() => targets.key, CASCADE),
    /** The id of the DOWN that this one closes. */
    closes: integer('closes'),
    createdAt: integer('created_at').notNull(),
    /** How long it may wait for others to share its message. */
    patienceMs: integer('patience_ms').notNull(),
    facts: text('facts', { mode: 'json' }).$type<AlertFacts>().notNull(),
    /** Null until it is put into a message. The id is the same on every attempt; the number gives the order. */
    messageId: text('message_id'),
    messageNo: integer('message_no'),
  },
  (table) => [
    unique('alerts_once').on(table.key, table.channel),
    index('alerts_target').on(table.targetKey),
    index('alerts_closes').on(table.closes),
  ],
);

const alertId = () =>
  integer('alert_id')
    .notNull()
    .references(() => alerts.id, CASCADE);

/** Outages that are listed under a cause's DOWN, in place of one of their own. */
export const affected = sqliteTable(
  'affected',
  {
    alertId: alertId(),
    outageId: integer('outage_id')
      .notNull()
      .references(() => outages.id, CASCADE),
  },
  (table) => [
    primaryKey({ columns: [table.alertId, table.outageId] }),
    index('affected_outage').on(table.outageId),
  ],
);

/** How each configured channel has been doing. */
export const channels = sqliteTable('channels', {
  name: text('name').primaryKey(),
  /** A fingerprint, to tell when they change. */
  settings: text('settings').notNull(),
  /** How many messages were made for it, and when the last was. */
  messages: integer('messages').notNull().default(0),
  sealedAt: integer('sealed_at'),
  /** When it last accepted a message. */
  sentAt: integer('sent_at'),
  /** The end of a pause that the receiver asked for. */
  pausedUntil: integer('paused_until'),
  failingSince: integer('failing_since'),
  reply: text('reply'),
  /** The other channels have been told that it is failing. */
  noticed: integer('noticed', { mode: 'boolean' }).notNull().default(false),
});

/** One alert's way to one recipient. */
export const deliveries = sqliteTable(
  'deliveries',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    alertId: alertId(),
    recipient: text('recipient').notNull(),
    state: text('state', { enum: ['pending', 'delivered', 'failed', 'dropped'] }).notNull(),
    attempts: integer('attempts').notNull().default(0),
    nextAttemptAt: integer('next_attempt_at').notNull(),
    finishedAt: integer('finished_at'),
    reply: text('reply'),
  },
  (table) => [
    unique('deliveries_once').on(table.alertId, table.recipient),
    index('deliveries_pending')
      .on(table.id)
      .where(sql`state = 'pending'`),
  ],
);

// Reads what an active instance may have beyond the replica: what it saw and alerted, and what jobs and monitors reported to it.
// Instances of different releases pass this to each other, so a field may be added, but never renamed or changed.
import { desc, eq, gte, inArray, isNull, or, sql } from 'drizzle-orm';
import type Database from 'better-sqlite3';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import type { ExpectedRun, Ping } from '@/lib/base/core/checkin';
import { DAY_MS } from '@/lib/base/core/duration';
import { groupBy } from '@/lib/base/core/lists';
import { isPresumed, type Outage } from '@/lib/base/core/state-machine';
import type { Span } from '@/lib/base/core/types';
import { among, type Db } from './db';
import type { DeliveryRow } from './deliveries';
import type { InboundAlertRow } from './inbound';
import type { OutageRow } from './outages';
import type { AlertRow } from './outbox';
import { alerts, deliveries, inboundAlerts, outages, pings, targets, waits } from './schema';
import { SpanQueries } from './spans';
import type { TargetRow } from './targets';

/** The start of an inherited alert's key, for as long as nothing has closed the alert. */
export const INHERITED_OPEN = 'inherited-open:';
const MAX_ALERTS = 20_000;
/** An older alert is no longer being delivered. It matters only if it is still open. */
const RECENT_MS = 3 * DAY_MS;

export type FormerIdentity = Pick<TargetRow, 'key' | 'id' | 'createdAt'>;

interface FormerTarget extends FormerIdentity {
  outage: Outage | null;
  checkedAt: number | undefined;
}

export interface FormerAlert extends AlertRow {
  target: FormerTarget | undefined;
  deliveries: DeliveryRow[];
}

export interface FormerCheckin extends Pick<TargetRow, 'id' | 'state' | 'reason' | 'detail'> {
  rules: string;
  wait: ExpectedRun;
  /** The pings that have not become results yet. */
  pings: Ping[];
}

export interface FormerHistory extends FormerIdentity, Pick<TargetRow, 'state'> {
  spans: Span[];
  /** Oldest first. */
  outages: OutageRow[];
}

export interface Origin {
  /** The term in which the instance was active. */
  term: number;
  /** The replica has all that was stored before this time. */
  since: number;
  readAt: number;
  /** The instance passed this to its standbys while it was active, so its network worked. */
  isShared: boolean;
}

export interface Unreplicated extends Origin {
  histories: FormerHistory[];
  alerts: FormerAlert[];
  checkins: FormerCheckin[];
  inboundAlerts: InboundAlertRow[];
}

type Target = FormerIdentity & Pick<TargetRow, 'state'>;

function readTargets(db: Db): Target[] {
  const { key, id, createdAt, state } = targets;
  return db.select({ key, id, createdAt, state }).from(targets).all();
}

function readHistories(db: Db, all: readonly Target[], since: number): FormerHistory[] {
  const spans = new SpanQueries(db);
  const recent = db
    .select()
    .from(outages)
    .where(or(isNull(outages.endedAt), gte(outages.endedAt, since)))
    .orderBy(outages.startedAt)
    .all();
  const byTarget = groupBy(recent, ({ targetKey }) => targetKey);
  return all
    .filter(({ state }) => state.last && state.last.at >= since && !isPresumed(state))
    .map((row) => ({ ...row, spans: spans.since(row.key, since), outages: byTarget.get(row.key) ?? [] }));
}

/** Goes by the newest alert rather than by the clock, since a wrong clock is one cause of a takeover. */
function readAlerts(db: Db, all: readonly Target[]): FormerAlert[] {
  const isRecent = sql`created_at > (SELECT created_at FROM alerts ORDER BY id DESC LIMIT 1) - ${RECENT_MS}`;
  const isOpen = sql`(key GLOB 'down:*' OR key GLOB ${`${INHERITED_OPEN}*`}) AND id NOT IN (SELECT closes FROM alerts WHERE closes IS NOT NULL)`;
  const rows = db
    .select()
    .from(alerts)
    .where(sql`${isRecent} OR ${isOpen}`)
    .orderBy(desc(alerts.id))
    .limit(MAX_ALERTS)
    .all();
  const theirDeliveries = db
    .select()
    .from(deliveries)
    .where(inArray(deliveries.alertId, among(rows.map((row) => row.id))))
    .all();
  const byAlert = groupBy(theirDeliveries, ({ alertId }) => `${alertId}`);
  const byKey = new Map<number | null, FormerTarget>(
    all.map(({ state: { outage, last }, ...row }) => [row.key, { ...row, outage, checkedAt: last?.at }]),
  );
  return rows
    .reverse()
    .map((row) => ({ ...row, target: byKey.get(row.targetKey), deliveries: byAlert.get(`${row.id}`) ?? [] }));
}

function readCheckins(db: Db): FormerCheckin[] {
  const { key, id, state, reason, detail } = targets;
  const waiting = db.select().from(pings).orderBy(pings.id).all();
  return db
    .select({ key, id, state, reason, detail, rules: waits.rules, wait: waits.wait })
    .from(waits)
    .innerJoin(targets, eq(key, waits.targetKey))
    .all()
    .map((row) => ({
      ...row,
      pings: waiting
        .filter(({ targetKey }) => targetKey === row.key)
        .map(({ at, kind, exitCode, body }) => ({ at, kind, exitCode, body })),
    }));
}

/** Most of what this returns is in the replica too. */
export function unreplicatedIn(database: Database.Database, origin: Origin): Unreplicated {
  const db = drizzle(database);
  const { since } = origin;
  const isRecent = or(gte(inboundAlerts.heardAt, since), gte(inboundAlerts.missingAt, since));
  return database.transaction(() => {
    const all = readTargets(db);
    return {
      ...origin,
      histories: readHistories(db, all, since),
      alerts: readAlerts(db, all),
      checkins: readCheckins(db),
      inboundAlerts: db.select().from(inboundAlerts).where(isRecent).all(),
    };
  })();
}

// Reads what an instance that was active may have beyond the replica: what it alerted, and what jobs and monitors reported to it.
// Instances of different releases pass this to each other, so a field may be added, but never renamed or changed.
import { desc, eq, gte, inArray, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import type { ExpectedRun, Ping } from '@/lib/base/core/checkin';
import { DAY_MS } from '@/lib/base/core/duration';
import { groupBy } from '@/lib/base/core/lists';
import type { Outage } from '@/lib/base/core/state-machine';
import { among, type Db } from './db';
import type { DeliveryRow } from './deliveries';
import type { InboundAlertRow } from './inbound';
import { inspecting } from './inspect';
import type { AlertRow } from './outbox';
import { alerts, deliveries, inboundAlerts, pings, targets, waits } from './schema';
import type { TargetRow } from './targets';

/** The start of an inherited alert's key, for as long as nothing has closed the alert. */
export const INHERITED_OPEN = 'inherited-open:';
const MAX_ALERTS = 20_000;
/** An older alert is no longer being delivered. It matters only if it is still open. */
const RECENT_MS = 3 * DAY_MS;

interface FormerTarget extends Pick<TargetRow, 'key' | 'id' | 'createdAt'> {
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

export interface Unreplicated {
  alerts: FormerAlert[];
  checkins: FormerCheckin[];
  inboundAlerts: InboundAlertRow[];
}

function readTargets(db: Db): Map<number | null, FormerTarget> {
  const { key, id, createdAt, state } = targets;
  const rows = db.select({ key, id, createdAt, state }).from(targets).all();
  return new Map(
    rows.map(({ state: { outage, last }, ...row }) => [row.key, { ...row, outage, checkedAt: last?.at }]),
  );
}

/** Goes by the newest alert rather than by the clock, since a wrong clock is one cause of a takeover. */
function readAlerts(db: Db): FormerAlert[] {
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
  const byKey = readTargets(db);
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

/** The replica has all that was stored before `since`. Most of what this returns is in the replica too. */
export function unreplicatedIn(path: string, since: number): Unreplicated {
  return inspecting(path, (database) => {
    const db = drizzle(database);
    return {
      alerts: readAlerts(db),
      checkins: readCheckins(db),
      inboundAlerts: db.select().from(inboundAlerts).where(gte(inboundAlerts.heardAt, since)).all(),
    };
  });
}

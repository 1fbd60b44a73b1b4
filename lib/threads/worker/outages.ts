// Applies a target's state transition to its history, its outages and their incident, in the recorder's transaction.
import type { OutageEnding } from '@/lib/base/core/alert';
import { MINUTE_MS } from '@/lib/base/core/duration';
import { isFailure } from '@/lib/base/core/levels';
import { incidentTopic } from '@/lib/base/core/mailing';
import { NO_OVERLAYS } from '@/lib/base/core/overlays';
import { lengthOf, periodAt, subtract } from '@/lib/base/core/spans';
import { lastStatus, type Outage, type TargetState, type Transition } from '@/lib/base/core/state-machine';
import { outageMs, timeline, totalsOver } from '@/lib/base/core/timeline';
import type { Period } from '@/lib/base/core/types';
import { isOnAnyPage } from '@/lib/data/config/pages';
import { hasSubscribers } from '@/lib/data/config/sections/subscribers';
import { periodOf } from '@/lib/data/store/maintenance';
import type { OutageRow } from '@/lib/data/store/outages';
import type { Store } from '@/lib/data/store/store';
import type { TargetRow } from '@/lib/data/store/targets';
import type { TxContext } from '@/lib/data/store/tx-context';
import type { TargetUpdate } from '@/lib/domain/alerts/alerter';
import { attachToIncident } from '@/lib/domain/incidents/automatic';
import { copyTimes } from '@/lib/domain/incidents/timeline';

/** The target's maintenance windows, from the start of its current failures up to `at`. */
export function maintenanceOf(store: Store, row: TargetRow, at: number): readonly Period[] {
  const { outage, failures } = row.state;
  const from = Math.min(at, (outage ?? failures)?.since ?? at);
  return store.overlays.during({ from, to: at })(row).maintenance;
}

function exemptMs(
  store: Store,
  key: number,
  step: Pick<Transition, 'state' | 'ended'>,
  maintenance: readonly Period[],
  at: number,
): number {
  const since = (step.state.outage ?? step.ended)?.since;
  if (since === undefined || maintenance.length === 0) return 0;
  const observed = timeline(store.spans.since(key, since), step.state, NO_OVERLAYS, at);
  return maintenance.reduce(
    (sum, { from, to }) =>
      to > since ? sum + outageMs(totalsOver(observed, { from: Math.max(from, since), to })) : sum,
    0,
  );
}

/**
 * Adds the downtime of the preceding outages to `ownMs`, until `limitMs` is reached. As for alerts, short outages add
 * up while the gap between them is less than that limit. `isCounted` says which outages may be added.
 */
function downMsInRow(
  store: Store,
  row: TargetRow,
  outage: OutageRow,
  { ownMs, limitMs }: { ownMs: number; limitMs: number },
  isCounted: (earlier: OutageRow) => boolean,
): number {
  let sumMs = ownMs;
  let nextStart = outage.startedAt;
  for (const earlier of sumMs < limitMs ? store.outages.before(row.key, outage.startedAt) : []) {
    const period = { from: earlier.startedAt, to: earlier.endedAt ?? nextStart };
    if (sumMs >= limitMs || nextStart - period.to >= limitMs || earlier.falseAlarm || !isCounted(earlier))
      break;
    sumMs += lengthOf(subtract({ ...period, state: 'down' }, store.overlays.during(period)(row).maintenance));
    nextStart = period.from;
  }
  return sumMs;
}

/** An outage that began in a maintenance window gets an incident only once a check after the window fails. It starts at the window's end. */
export function publishIfDue(
  tx: TxContext,
  row: TargetRow,
  state: TargetState,
  outage: OutageRow | undefined,
  maintenance: readonly Period[],
): void {
  const { store, config, now } = tx;
  if (outage?.incidentId !== null || outage.falseAlarm || !isOnAnyPage(config, row.id)) return;
  const window = periodAt(maintenance, outage.startedAt);
  if (window && (!state.last || !isFailure(state.last.status) || periodAt(maintenance, state.last.at)))
    return;
  const ownMs =
    (state.outage?.downMs ?? 0) - exemptMs(store, row.key, { state, ended: null }, maintenance, now);
  const limitMs = config.incidents.open_after_ms ?? 0;
  const lengthMs = downMsInRow(
    store,
    row,
    outage,
    { ownMs: Math.max(0, ownMs), limitMs },
    ({ incidentId }) => incidentId === null,
  );
  outage.publishedFrom = window?.to ?? null;
  outage.incidentId = attachToIncident(tx, outage, lengthMs);
}

/** Keeps the row's level in line with the state's. `fullAt` is when a partial outage became a full one. */
function syncLevel(
  { store }: TxContext,
  row: OutageRow,
  { isPartial }: Outage,
  fullAt = row.startedAt,
): void {
  const impact = isPartial ? 'partial' : 'down';
  if (impact === row.impact) return;
  // Servers that fail together are found one by one, so an outage that is full within a minute was full from its start,
  // unless subscribers have heard that it was partial.
  const hasPartialStart = fullAt - row.startedAt > (row.announcedAt === null ? MINUTE_MS : 0);
  const changes = { impact, worsenedAt: hasPartialStart ? fullAt : null } as const;
  Object.assign(row, changes);
  store.outages.change(row.id, changes);
  if (row.incidentId !== null) store.reviews.request(incidentTopic(row.incidentId));
}

function endOutage(
  tx: TxContext,
  { id, incidentId }: OutageRow,
  endedAt: number,
  endedBy: OutageEnding,
): void {
  const { store, config } = tx;
  const windowMs = config.incidents.relapse_window_ms;
  store.outages.change(id, {
    endedAt,
    endedBy,
    steadyAt: endedBy === 'recovery' && windowMs > 0 ? endedAt + windowMs : null,
  });
  if (incidentId === null) return;
  store.reviews.request(incidentTopic(incidentId));
  // An incident can end only when its last outage does. Reading its timeline after every outage would take quadratic
  // time.
  const incident = store.outages.hasOngoingIn(incidentId) ? undefined : store.incidents.get(incidentId);
  if (incident) copyTimes(tx, incident);
}

/** Stores what `step` has closed, and keeps the outage's row and its incident up to date. */
export function applyTransition(
  tx: TxContext,
  row: TargetRow,
  step: Transition,
  { by, maintenance }: { by: OutageEnding; maintenance: readonly Period[] },
): TargetUpdate {
  const { store, now: at } = tx;
  const { key, reason } = row;
  for (const span of step.closed) store.spans.add(key, span);
  const exemption = {
    applies: periodAt(maintenance, at) !== undefined,
    ms: exemptMs(store, key, step, maintenance, at),
  };
  const isUpAgain = lastStatus(step.state) === 'up' && lastStatus(row.state) !== 'up';
  const degradedOutage = isUpAgain || by !== 'recovery' ? store.outages.ongoing(key, 'degraded') : undefined;
  if (degradedOutage)
    endOutage(tx, degradedOutage, Math.max(degradedOutage.startedAt, step.ended?.endedAt ?? at), by);

  const outage = step.began
    ? store.outages.open(key, step.began.since, reason, step.began.isPartial ? 'partial' : 'down')
    : row.state.outage
      ? store.outages.ongoing(key)
      : undefined;
  const targetUpdate = { row, step, outage, at, exemption };
  if (!outage) return targetUpdate;

  if (step.state.outage && step.state.outage.isPartial !== row.state.outage?.isPartial)
    syncLevel(tx, outage, step.state.outage, step.worsenedAt);
  if (step.state.outage) publishIfDue(tx, row, step.state, outage, maintenance);
  if (isFailure(step.state.last?.status) && outage.reason !== reason) {
    outage.reason = reason;
    store.outages.change(outage.id, { reason });
  }
  if (step.ended) endOutage(tx, outage, step.ended.endedAt, by);
  return targetUpdate;
}

function announce({ store, config, now }: TxContext, { id, incidentId }: OutageRow): void {
  if (incidentId === null || !config.subscribers.automatic) return;
  store.outages.change(id, { announcedAt: now });
  store.reviews.request(incidentTopic(incidentId));
}

/**
 * Announces an outage to subscribers once it is past its threshold. Call it only after the operator has been alerted.
 */
export function announceIfDue(
  tx: TxContext,
  { row, step: { state }, outage, exemption }: TargetUpdate,
  thresholdMs: number,
): void {
  const { store, config } = tx;
  if (!hasSubscribers(config.subscribers) || !outage || outage.announcedAt !== null || outage.falseAlarm)
    return;
  if (!state.outage || !isFailure(state.last?.status) || exemption.applies) return;
  const lengths = { ownMs: state.outage.downMs - exemption.ms, limitMs: thresholdMs };
  if (downMsInRow(store, row, outage, lengths, ({ announcedAt }) => announcedAt === null) < thresholdMs)
    return;
  // Skip the announcement if the mail about the end of a maintenance window has already said that the target is still
  // down.
  const { publishedFrom } = outage;
  const isAnnouncedWithWindow =
    publishedFrom !== null &&
    store.maintenance
      .since(publishedFrom - 1)
      .some(
        (window) =>
          window.notify &&
          periodOf(window).to === publishedFrom &&
          (window.targetKeys?.includes(row.key) ?? true),
      );
  if (!isAnnouncedWithWindow) announce(tx, outage);
}

/** A target that has been degraded since `since` gets an outage, and so an incident, once that is past its threshold. */
export function recordDegradation(
  tx: TxContext,
  { row, step, at }: TargetUpdate,
  since: number | undefined,
  thresholdMs: number | null,
): void {
  const { store, config } = tx;
  if (since === undefined || thresholdMs === null || at - since < thresholdMs) return;
  if (lastStatus(step.state) !== 'degraded' || !isOnAnyPage(config, row.id)) return;
  let outage = store.outages.ongoing(row.key, 'degraded');
  if (!outage) {
    // As for the NOTICE about a degraded target, the time is counted from the end of the latest maintenance window.
    const windows = store.overlays.during({ from: since, to: at })(row).maintenance;
    const from = windows.reduce(
      (latest, window) => (window.from <= at ? Math.max(latest, window.to) : latest),
      since,
    );
    if (at - from < thresholdMs) return;
    outage = store.outages.open(row.key, from, row.reason, 'degraded');
  }
  if (outage.falseAlarm) return;
  outage.incidentId ??= attachToIncident(tx, outage, at - outage.startedAt);
  if (outage.announcedAt === null && hasSubscribers(config.subscribers)) announce(tx, outage);
}

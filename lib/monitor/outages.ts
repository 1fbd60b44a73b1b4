// What one step of a target means for its history, its outage and its incident. It runs in the recorder's transaction.
import type { TargetUpdate } from '@/lib/alerts/alerter';
import { isOnAnyPage } from '@/lib/config/pages';
import type { OutageEnding } from '@/lib/core/alert';
import { NO_OVERLAYS } from '@/lib/core/overlays';
import { periodAt } from '@/lib/core/spans';
import type { Transition } from '@/lib/core/state-machine';
import { timeline, totalsOver } from '@/lib/core/timeline';
import type { Period } from '@/lib/core/types';
import { publishIfDue } from '@/lib/incidents/automatic';
import type { Store } from '@/lib/store/store';
import type { TargetRow } from '@/lib/store/targets';
import type { TxContext } from '@/lib/store/tx-context';

/** The target's maintenance windows, from the start of its current failures up to `at`. */
export function maintenanceOf(store: Store, row: TargetRow, at: number): readonly Period[] {
  const { outage, streak, last } = row.state;
  const from = Math.min(at, outage?.since ?? (last?.status === 'down' ? streak?.since : undefined) ?? at);
  return store.overlays.during({ from, to: at })(row).maintenance;
}

function exemptMs(
  store: Store,
  key: number,
  step: Transition,
  maintenance: readonly Period[],
  at: number,
): number {
  const since = (step.state.outage ?? step.ended)?.since;
  if (since === undefined || maintenance.length === 0) return 0;
  const observed = timeline(store.spans.since(key, since), step.state, NO_OVERLAYS, at);
  return maintenance.reduce(
    (sum, { from, to }) =>
      to > since ? sum + totalsOver(observed, { from: Math.max(from, since), to }).down : sum,
    0,
  );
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
  const outage = step.began
    ? store.outages.open(key, step.began.since, reason)
    : row.state.outage
      ? store.outages.ongoing(key)
      : undefined;
  const targetUpdate = { row, step, outage, at, exemption };
  if (!outage) return targetUpdate;

  if (step.state.outage && outage.incidentId === null && isOnAnyPage(tx.config, row.id))
    publishIfDue(tx, step, outage, maintenance);
  if (step.state.last?.status === 'down' && outage.reason !== reason) {
    outage.reason = reason;
    store.outages.change(outage.id, { reason });
  }
  if (step.ended) store.outages.change(outage.id, { endedAt: step.ended.endedAt, endedBy: by });
  // Only its last recovery ends an incident. Reading all its outages for each would take quadratic time.
  if (step.ended && outage.incidentId !== null && !store.outages.hasOngoingIn(outage.incidentId))
    store.incidents.fitToOutages(outage.incidentId);
  return targetUpdate;
}

export function isPastThreshold({ step: { state }, exemption }: TargetUpdate, thresholdMs: number): boolean {
  return (
    state.outage !== null &&
    state.last?.status === 'down' &&
    !exemption.applies &&
    state.outage.downMs - exemption.ms >= thresholdMs
  );
}

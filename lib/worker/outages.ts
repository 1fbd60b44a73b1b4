// What one step of a target means for its history, its outage and its incident. It runs in the recorder's transaction.
import type { Turn } from '@/lib/alerts/alerter';
import type { OutageEnding } from '@/lib/core/alert';
import { NO_OVERLAYS } from '@/lib/core/overlays';
import { periodAt } from '@/lib/core/spans';
import type { Step } from '@/lib/core/state-machine';
import { timeline, totalsOver } from '@/lib/core/timeline';
import type { Period } from '@/lib/core/types';
import type { OutageRow } from '@/lib/store/outages';
import type { Store } from '@/lib/store/store';
import type { TargetRow } from '@/lib/store/targets';
import { announceEnd, type Occasion } from '@/lib/subscribers/announce';
import { tellCustomers } from './incidents';

/** The target's windows from the start of its present trouble up to `at`. */
export function maintenanceOf(store: Store, row: TargetRow, at: number): readonly Period[] {
  const { outage, streak, last } = row.state;
  const from = Math.min(at, outage?.since ?? (last?.status === 'down' ? streak?.since : undefined) ?? at);
  return store.overlays.during({ from, to: at })(row).maintenance;
}

/** An outage that began in a window is told only once a check after the window has failed, and from its end. */
export function tellIfDue(
  store: Store,
  { state: { last } }: Pick<TargetRow, 'state'>,
  outage: OutageRow | undefined,
  maintenance: readonly Period[],
): void {
  if (outage?.incidentId !== null) return;
  const window = periodAt(maintenance, outage.startedAt);
  if (window && (last?.status !== 'down' || periodAt(maintenance, last.at))) return;
  outage.toldFrom = window?.to ?? null;
  outage.incidentId = tellCustomers(store, outage);
}

function excusedMs(
  store: Store,
  key: number,
  step: Step,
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
export function followStep(
  occasion: Occasion,
  row: TargetRow,
  step: Step,
  { by, maintenance }: { by: OutageEnding; maintenance: readonly Period[] },
): Turn {
  const { store, now: at } = occasion;
  const { key, reason } = row;
  for (const span of step.closed) store.spans.add(key, span);
  const excuse = {
    applies: periodAt(maintenance, at) !== undefined,
    ms: excusedMs(store, key, step, maintenance, at),
  };
  const outage = step.began
    ? store.outages.open(key, step.began.since, reason)
    : row.state.outage
      ? store.outages.ongoing(key)
      : undefined;
  const turn = { row, step, outage, at, excuse };
  if (!outage) return turn;

  if (step.state.outage && row.public) tellIfDue(store, step, outage, maintenance);
  if (step.state.last?.status === 'down' && outage.reason !== reason) {
    outage.reason = reason;
    store.outages.change(outage.id, { reason });
  }
  if (step.ended) store.outages.change(outage.id, { endedAt: step.ended.endedAt, endedBy: by });
  if (step.ended && outage.incidentId !== null) {
    store.incidents.fitToOutages(outage.incidentId);
    announceEnd(occasion, outage.incidentId, by);
  }
  return turn;
}

export function isPastThreshold({ step: { state }, excuse }: Turn, thresholdMs: number): boolean {
  return (
    state.outage !== null &&
    state.last?.status === 'down' &&
    !excuse.applies &&
    state.outage.downMs - excuse.ms >= thresholdMs
  );
}

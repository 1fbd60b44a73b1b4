// Brings our outages and their incidents in line with one outage that a former active instance saw. Subscribers are sent nothing
// about an outage that is over by now.
import { shownFrom } from '@/lib/base/core/incident-events';
import { isFailure, isImpact, isPass } from '@/lib/base/core/levels';
import { overlapping } from '@/lib/base/core/spans';
import { lastStatus } from '@/lib/base/core/state-machine';
import type { Period, Span } from '@/lib/base/core/types';
import { isOnAnyPage } from '@/lib/data/config/pages';
import type { OutageRow } from '@/lib/data/store/outages';
import type { TargetRow } from '@/lib/data/store/targets';
import type { TxContext } from '@/lib/data/store/tx-context';
import { attachToIncident } from '@/lib/domain/incidents/automatic';
import { recomputeIncident } from '@/lib/domain/incidents/timeline';

interface Observed {
  gap: Period;
  /** What they saw in the gap. */
  seen: readonly Span[];
  /** What we have seen since. */
  after: readonly Span[];
}

type Ending = Pick<OutageRow, 'endedAt' | 'endedBy' | 'steadyAt'>;

/** The outage's time, up to the end of the gap. */
export function periodIn({ startedAt, endedAt }: OutageRow, gap: Period): Period {
  return { from: startedAt, to: Math.min(endedAt ?? gap.to, gap.to) };
}

/** Undefined if the outage lasted beyond the gap, or they never saw its end. */
function endingIn({ endedAt, endedBy, steadyAt }: OutageRow, gap: Period): Ending | undefined {
  return endedAt !== null && endedAt <= gap.to ? { endedAt, endedBy, steadyAt } : undefined;
}

/** The end of an outage of which our own checks have made no row. */
function endingAfter(
  { config }: TxContext,
  row: TargetRow,
  { impact }: OutageRow,
  observed: Observed,
): Ending {
  const isOver = ({ state }: Span): boolean => (isFailure(impact) ? isPass(state) : state === 'up');
  const status = lastStatus(row.state);
  // A degradation gets its row only after the threshold, so it may still be going on.
  const endedAt = observed.after.find(isOver)?.from ?? (status === 'up' ? observed.gap.to : undefined);
  if (endedAt === undefined && !isFailure(impact) && isImpact(status))
    return { endedAt: null, endedBy: null, steadyAt: null };
  if (endedAt === undefined) return { endedAt: observed.gap.to, endedBy: 'pause', steadyAt: null };
  const windowMs = config.incidents.relapse_window_ms;
  return { endedAt, endedBy: 'recovery', steadyAt: windowMs > 0 ? endedAt + windowMs : null };
}

function insert({ store }: TxContext, { id: _, targetKey, ...outage }: OutageRow): number {
  const { id } = store.outages.open(targetKey, outage.startedAt, outage.reason, outage.impact);
  store.outages.change(id, outage);
  return id;
}

/** Returns the id of the row that stands for their outage. */
function merge(tx: TxContext, ours: OutageRow, theirs: OutageRow, { gap, after }: Observed): number {
  const { outages } = tx.store;
  const merged = { ...ours };
  if (theirs.startedAt < ours.startedAt) {
    merged.startedAt = theirs.startedAt;
    merged.publishedFrom = theirs.publishedFrom ?? ours.publishedFrom;
  }
  const isFullOnlyHere = ours.impact === 'down' && theirs.impact === 'partial';
  if (theirs.impact === 'down') Object.assign(merged, { impact: 'down', worsenedAt: theirs.worsenedAt });
  else if (isFullOnlyHere && theirs.startedAt < ours.startedAt) merged.worsenedAt ??= ours.startedAt;

  const ending = endingIn(theirs, gap);
  const { endedAt } = ours;
  const goesOn = endedAt === null || after.some(({ state, from }) => isImpact(state) && from < endedAt);
  if (ending && goesOn) {
    // They saw a recovery, and we found the target failing again. Our row stays the later outage, since our alerts refer to it.
    outages.change(ours.id, { startedAt: gap.to, worsenedAt: null, publishedFrom: null });
    return insert(tx, { ...merged, ...ending, impact: theirs.impact, worsenedAt: theirs.worsenedAt });
  }
  const { id, targetKey: _, ...changes } = { ...merged, ...ending };
  outages.change(id, changes);
  return id;
}

function publish(tx: TxContext, row: TargetRow, id: number, theirs: OutageRow): void {
  const { store, config, now } = tx;
  const outage = store.outages.get(id);
  if (!outage) return;
  if (outage.incidentId !== null) recomputeIncident(tx, outage.incidentId);
  else if (theirs.incidentId !== null && !outage.falseAlarm && isOnAnyPage(config, row.id))
    attachToIncident(tx, outage, (outage.endedAt ?? now) - shownFrom(outage));
}

/** Call it for a target's outages in the order of their times. */
export function inheritOutage(tx: TxContext, row: TargetRow, theirs: OutageRow, observed: Observed): void {
  const { gap, seen } = observed;
  const { from, to } = periodIn(theirs, gap);
  const ending = endingIn(theirs, gap) ?? endingAfter(tx, row, theirs, observed);
  // As for any outage, time without data ends it only once a check has passed.
  const hasEnded = ending.endedBy === 'recovery' || endingIn(theirs, gap) !== undefined;
  const lastsUntil = hasEnded ? (ending.endedAt ?? to) : Infinity;
  const isSame = ({ impact, startedAt, endedAt }: OutageRow): boolean =>
    isFailure(impact) === isFailure(theirs.impact) &&
    (startedAt === from || (startedAt <= lastsUntil && (endedAt ?? Infinity) > from));
  const ours = tx.store.outages.since(row.key, from).find(isSame);
  // After their clock has stepped back, an outage can lie in a time for which they have other data.
  const isSeen = overlapping(seen, { from, to }).some(({ state }) => isImpact(state));
  if (!isSeen && ours?.startedAt !== from) return;
  if (ours) return publish(tx, row, merge(tx, ours, theirs, observed), theirs);
  const added = { ...theirs, ...ending, targetKey: row.key, incidentId: null, announcedAt: null };
  publish(tx, row, insert(tx, added), theirs);
}

// Fills a takeover's gap in a target's history with what the former active instance saw. For that time we have no data, or have
// only assumed that an older result still held. Doing this twice changes nothing.
import { isFailure, isImpact } from '@/lib/base/core/levels';
import { NO_OVERLAYS } from '@/lib/base/core/overlays';
import { clip, overlapping, subtract } from '@/lib/base/core/spans';
import { lastStatus } from '@/lib/base/core/state-machine';
import { timeline } from '@/lib/base/core/timeline';
import type { Period, Span } from '@/lib/base/core/types';
import type { OutageRow } from '@/lib/data/store/outages';
import type { TargetRow } from '@/lib/data/store/targets';
import type { TxContext } from '@/lib/data/store/tx-context';
import type { FormerHistory } from '@/lib/data/store/unreplicated';
import type { Gap } from './gap';
import { inheritOutage, periodIn } from './outages';
import { firstNewsAt, type Reports } from './reported-gap';

/** What the former instance had about one target. */
export interface InheritedHistory {
  theirs: FormerHistory;
  gap: Gap;
  /** Undefined for a target that is not fed by reports. */
  reports: Reports | undefined;
}

function ourHistory({ store, now }: TxContext, { key, state }: TargetRow, gap: Gap): Span[] {
  return timeline(store.spans.since(key, gap.from), state, NO_OVERLAYS, now);
}

/** Whether we have seen how the target went on after the gap. Until then, we cannot tell if an outage has ended. */
export function isSettled(
  tx: TxContext,
  row: TargetRow,
  { theirs, gap, reports }: InheritedHistory,
): boolean {
  const { last, failures, passes, outage } = row.state;
  if (!last || last.at < Math.min(gap.to, theirs.state.last?.at ?? 0)) return false;
  const isUnclear = last.status === 'unknown' && (outage !== null || theirs.state.outage !== null);
  if (failures || passes || isUnclear) return false;
  if (!reports || !isImpact(lastStatus(theirs.state))) return true;
  return firstNewsAt(tx, { key: row.key, ours: ourHistory(tx, row, gap) }, reports, gap.to) !== undefined;
}

/** The gap up to the target's first result after it. Undefined if the replica was newer than their data. */
function gapFor(
  { store }: TxContext,
  key: number,
  { theirs: { state }, gap }: InheritedHistory,
): Gap | undefined {
  const validMs = state.last ? state.last.staleAt - state.last.at : 0;
  const results = store.results.during(key, { from: Math.min(gap.readAt, gap.to), to: gap.to + validMs });
  if (results.some(({ at, status }) => at > gap.readAt && at < gap.to && status !== 'unknown'))
    return undefined;
  return { ...gap, to: results.find(({ at }) => at >= gap.to)?.at ?? gap.to };
}

/** What they saw in the gap. */
function theirHistory({ spans, state }: FormerHistory, gap: Gap): Span[] {
  // Their last results may have begun a change that was never confirmed.
  const undecidedFrom = (state.failures ?? state.passes)?.since ?? gap.to;
  const decided = { from: gap.from, to: Math.min(gap.to, undecidedFrom) };
  return clip(timeline(spans, state, NO_OVERLAYS, gap.to), decided);
}

/** A reported problem lasts until the next report. So it also covers the time in which only we were listening. */
function withLastReport(
  seen: Span[],
  { state }: FormerHistory,
  ours: readonly Span[],
  until: number,
): Span[] {
  const status = lastStatus(state);
  if (!state.last || !isImpact(status)) return seen;
  const weight = status === 'partial' ? state.weight : undefined;
  const listened = clip(ours, { from: seen.at(-1)?.to ?? state.last.at, to: until });
  return [...seen, ...listened.map(({ from, to }) => ({ state: status, weight, from, to }))];
}

/** The target's own gap, and what they knew of it. */
function observedBy(
  tx: TxContext,
  key: number,
  inherited: InheritedHistory,
  ours: readonly Span[],
): { gap: Gap; seen: Span[] } | undefined {
  const { theirs, reports } = inherited;
  const checked = gapFor(tx, key, inherited);
  if (!checked) return undefined;
  if (!reports) return { gap: checked, seen: theirHistory(theirs, checked) };
  const newsAt = firstNewsAt(tx, { key, ours }, reports, inherited.gap.to);
  const gap = {
    ...checked,
    to: Math.max(checked.to, newsAt ?? Math.min(theirs.state.last?.at ?? 0, tx.now)),
    onlineAt: Math.max(checked.onlineAt, reports.trustedUntil),
  };
  return { gap, seen: withLastReport(theirHistory(theirs, gap), theirs, ours, gap.to) };
}

/** Whether the outage was the target's, and not a failure of the former instance's own network. */
function isReal(outage: OutageRow, ourFailures: readonly Period[], gap: Gap): boolean {
  if (!isFailure(outage.impact) || outage.startedAt <= gap.onlineAt) return true;
  if (outage.endedAt !== null && outage.endedAt <= gap.to) return true;
  return overlapping(ourFailures, { from: outage.startedAt, to: gap.to + 1 }).length > 0;
}

function isAlike(one: Span, other: Span): boolean {
  return one.state === other.state && one.weight === other.weight;
}

export function inheritHistory(tx: TxContext, row: TargetRow, inherited: InheritedHistory): void {
  const { store, now } = tx;
  const { theirs } = inherited;
  const ours = ourHistory(tx, row, inherited.gap);
  const observed = observedBy(tx, row.key, inherited, ours);
  if (!observed) return;
  const { gap, seen } = observed;

  const ourFailures = ours.filter(({ state }) => isFailure(state));
  const outages = theirs.outages.filter((each) => each.startedAt < gap.to && isReal(each, ourFailures, gap));
  const isTrusted = (span: Span): boolean =>
    !isFailure(span.state) ||
    span.from <= gap.onlineAt ||
    outages.some((outage) => overlapping([periodIn(outage, gap)], span).length > 0);

  for (const span of seen.filter(isTrusted)) {
    const alike = ours.filter((own) => isAlike(own, span));
    for (const differing of subtract(span, alike)) store.spans.replace(row.key, differing);
  }
  const after = clip(ours, { from: gap.to, to: now });
  for (const outage of outages) inheritOutage(tx, row, outage, { gap, seen, after });
}

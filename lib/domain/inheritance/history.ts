// Fills a takeover's gap in a target's history with what the former active instance saw. For that time we have no data, or have
// only assumed that an older result still held. Doing this twice changes nothing.
import { isFailure } from '@/lib/base/core/levels';
import { NO_OVERLAYS } from '@/lib/base/core/overlays';
import { clip, overlapping, subtract } from '@/lib/base/core/spans';
import { timeline } from '@/lib/base/core/timeline';
import type { Period, Span } from '@/lib/base/core/types';
import type { OutageRow } from '@/lib/data/store/outages';
import type { TargetRow } from '@/lib/data/store/targets';
import type { TxContext } from '@/lib/data/store/tx-context';
import type { FormerHistory } from '@/lib/data/store/unreplicated';
import type { Gap } from './gap';
import { inheritOutage, periodIn } from './outages';

/** Whether our own checks have shown how the target went on after the gap. Until then, we cannot tell if an outage has ended. */
export function isSettled({ state }: TargetRow, theirs: FormerHistory, gap: Gap): boolean {
  const { last, failures, passes, outage } = state;
  if (!last || last.at < Math.min(gap.to, theirs.state.last?.at ?? 0)) return false;
  const isUnclear = last.status === 'unknown' && (outage !== null || theirs.state.outage !== null);
  return !failures && !passes && !isUnclear;
}

/** The gap up to the target's first result after it. Undefined if the replica was newer than their data. */
function gapFor({ store }: TxContext, key: number, { state }: FormerHistory, gap: Gap): Gap | undefined {
  const validMs = state.last ? state.last.staleAt - state.last.at : 0;
  const results = store.results.during(key, { from: Math.min(gap.readAt, gap.to), to: gap.to + validMs });
  if (results.some(({ at, status }) => at > gap.readAt && at < gap.to && status !== 'unknown'))
    return undefined;
  return { ...gap, to: results.find(({ at }) => at >= gap.to)?.at ?? gap.to };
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

export function inheritHistory(tx: TxContext, row: TargetRow, theirs: FormerHistory, wholeGap: Gap): void {
  const { store, now } = tx;
  const gap = gapFor(tx, row.key, theirs, wholeGap);
  if (!gap) return;
  const ours = timeline(store.spans.since(row.key, gap.from), row.state, NO_OVERLAYS, now);
  // Their last results may have begun a change that was never confirmed.
  const undecidedFrom = (theirs.state.failures ?? theirs.state.passes)?.since ?? gap.to;
  const decided = { from: gap.from, to: Math.min(gap.to, undecidedFrom) };
  const seen = clip(timeline(theirs.spans, theirs.state, NO_OVERLAYS, gap.to), decided);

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

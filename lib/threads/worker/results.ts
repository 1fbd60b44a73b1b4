// What is kept of one result, apart from its effect on the target's state.
import { hasLatency } from '@/checkers/registry';
import { isPass } from '@/lib/base/core/levels';
import type { CheckResult } from '@/lib/base/core/types';
import type { Target } from '@/lib/data/config/config';
import { toSingleResult } from '@/lib/data/store/results';
import type { Store } from '@/lib/data/store/store';
import type { TargetRow } from '@/lib/data/store/targets';

/** The latency at each location that passed. Null unless the check ran at several locations. */
function latenciesOf({ verdicts = [] }: CheckResult): Record<string, number> | null {
  if (verdicts.length < 2) return null;
  const passed = verdicts.filter(({ status }) => status !== 'silent' && isPass(status));
  return Object.fromEntries(passed.map(({ location, latencyMs }) => [location, latencyMs ?? 0]));
}

export function saveResult(
  store: Store,
  key: number,
  { type, show_value }: Target,
  result: CheckResult,
): void {
  const single = hasLatency(type)
    ? toSingleResult(result, { latencies: latenciesOf(result) })
    : toSingleResult({ ...result, latencyMs: 0 }, { isPolled: false });
  store.results.add(key, single);
  if (show_value && result.measure) store.rollups.addValue(key, result.at, result.measure.value);
}

/** The target's row with `result` as its latest. */
export function withLatest(row: TargetRow, { show_value }: Target, result: CheckResult): TargetRow {
  const { at, latencyMs, reason, detail, verdicts = null } = result;
  const before = row.measure;
  const shownSince = show_value && (before?.shownSince ?? at);
  const measure = result.measure
    ? { ...result.measure, since: before?.unit === result.measure.unit ? before.since : at, shownSince }
    : before && { ...before, value: null, shownSince };
  return { ...row, latencyMs, reason, detail, measure, verdicts };
}

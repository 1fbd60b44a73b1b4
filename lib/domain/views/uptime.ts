import { scantlyObservedMs, sumTotals, uptimeOf, type Totals } from '@/lib/base/core/timeline';
import type { UptimeView } from './types';

/** For several services together, the observed time is their average. */
export function uptimeView(totals: readonly Totals[]): UptimeView {
  const sum = sumTotals(totals);
  const ms = scantlyObservedMs(sum);
  return { percent: uptimeOf(sum), observedMs: ms && Math.round(ms / totals.length) };
}

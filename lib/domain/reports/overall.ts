// All of a report's targets together.
import { coverageOf, sumTotals, uptimeOf } from '@/lib/base/core/timeline';
import type { Figures, MeasuredRow } from './rows';

/** The percentages come from the summed times, so each target is weighted by how long it was observed. */
export function overallOf(rows: readonly MeasuredRow[]): Figures {
  const totals = sumTotals(rows.map((row) => row.totals));
  const sum = (field: Exclude<keyof Figures, 'uptime' | 'coverage'>): number =>
    rows.reduce((total, row) => total + row[field], 0);
  return {
    uptime: uptimeOf(totals),
    coverage: coverageOf(totals),
    down_seconds: sum('down_seconds'),
    unknown_seconds: sum('unknown_seconds'),
    outages: sum('outages'),
    longest_outage_seconds: rows.reduce((longest, row) => Math.max(longest, row.longest_outage_seconds), 0),
    maintenance_seconds: sum('maintenance_seconds'),
    down_in_maintenance_seconds: sum('down_in_maintenance_seconds'),
    maintenance_added_afterwards_seconds: sum('maintenance_added_afterwards_seconds'),
    uncounted_seconds: sum('uncounted_seconds'),
    false_alarm_seconds: sum('false_alarm_seconds'),
    partial_seconds: sum('partial_seconds'),
    partial_downtime_seconds: sum('partial_downtime_seconds'),
    down_declared_partial_seconds: sum('down_declared_partial_seconds'),
  };
}

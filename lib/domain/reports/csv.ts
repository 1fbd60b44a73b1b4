// A report as a list of rows, for programs: CSV, and the command's JSON.
import { toCsv } from '@/lib/base/core/csv';
import type { Report } from './report';

type ListedRow = Report['rows'][number] & Record<'overall_uptime' | 'overall_coverage', number | null>;

/** Programs read these by position too, so a new column goes at the end. */
const CSV_COLUMNS = [
  ...['id', 'name', 'uptime', 'down_seconds', 'unknown_seconds', 'outages', 'longest_outage_seconds'],
  ...['maintenance_seconds', 'coverage', 'objective', 'budget_left_seconds'],
  ...['down_in_maintenance_seconds', 'maintenance_added_afterwards_seconds', 'uncounted_seconds'],
  ...[
    'false_alarm_seconds',
    'partial_seconds',
    'private',
    'corrections',
    'overall_uptime',
    'overall_coverage',
  ],
  ...['partial_downtime_seconds', 'down_declared_partial_seconds'],
] as (keyof ListedRow)[];

/** Every row repeats the overall percentages, because a program would mistake a totals row for another target. */
export function listedRows({ rows, overall }: Report): ListedRow[] {
  return rows.map((row) => ({ ...row, overall_uptime: overall.uptime, overall_coverage: overall.coverage }));
}

export function reportCsv(report: Report): string {
  const rows = listedRows(report).map((row) => ({
    ...row,
    private: `${row.private}`,
    corrections: row.corrections
      .map(({ kind, from, to, seconds }) => `${kind} ${from}/${to} ${seconds}s`)
      .join('; '),
  }));
  return toCsv(CSV_COLUMNS, rows);
}

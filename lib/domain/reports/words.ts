// A report in words, as the command, the console and the HTML show it.
import { describeDuration, SECOND_MS } from '@/lib/base/core/duration';
import { formatUptime } from '@/lib/base/core/text';
import { formatMinute, formatPeriod } from '@/lib/base/core/time-format';
import type { ReportedCorrection } from './corrections';
import type { Report } from './report';
import type { Figures, ReportRow } from './rows';

/** An entry of a list: an incident, a window or a correction. */
export interface Item {
  head: string;
  lines: string[];
  isPrivate: boolean;
}

type TableRow = Figures & Pick<ReportRow, 'name' | 'objective' | 'budget_left_seconds'>;

const CORRECTION_WORDS: Record<ReportedCorrection['kind'], (length: string) => string> = {
  false_alarm: (length) => `${length} of downtime was marked as a false alarm, and is not counted`,
  down_added: (length) => `${length} of declared downtime was added`,
  down_removed: (length) => `${length} of declared downtime was taken back`,
  partial_added: (length) => `${length} of declared partial outage was added`,
  partial_removed: (length) => `${length} of declared partial outage was taken back`,
  degraded_added: (length) => `${length} of declared degradation was added`,
  degraded_removed: (length) => `${length} of declared degradation was taken back`,
  maintenance_added: (length) => `${length} of maintenance was added`,
  maintenance_removed: (length) => `${length} of maintenance was taken back`,
};

export function markedText(text: string, isPrivate: boolean): string {
  return isPrivate ? `${text} (Private)` : text;
}

function length(seconds: number): string {
  return seconds > 0 ? describeDuration(seconds * SECOND_MS) : '-';
}

function budgetOf({ budget_left_seconds: left }: TableRow): string {
  if (left === null) return '-';
  return left < 0 ? `${length(-left)} over` : describeDuration(left * SECOND_MS);
}

/** The first row is the heading, and the last is the overall line. Columns that no target uses are left out. */
export function reportTable(
  { rows, overall }: Report,
  nameOf = (row: ReportRow): string => markedText(row.name, row.private),
): string[][] {
  const hasObjective = rows.some(({ objective }) => objective !== null);
  const columns: [heading: string, cell: (row: TableRow) => string, isUsed?: boolean][] = [
    ['Service', (row) => row.name],
    ['Uptime', (row) => formatUptime(row.uptime)],
    ['Down', (row) => length(row.down_seconds)],
    ['Partial', (row) => length(row.partial_seconds), overall.partial_seconds > 0],
    ['No data', (row) => length(row.unknown_seconds)],
    ['Outages', (row) => `${row.outages}`],
    ['Longest', (row) => length(row.longest_outage_seconds)],
    [
      'Observed',
      (row) =>
        row.coverage === null
          ? '-'
          : row.coverage === 0 && row.uptime !== null
            ? '<0.01%'
            : formatUptime(row.coverage),
    ],
    [
      'Maintenance',
      (row) => length(row.maintenance_seconds),
      rows.some((row) => row.maintenance_seconds > 0),
    ],
    ['Objective', (row) => (row.objective === null ? '-' : `${row.objective}%`), hasObjective],
    ['Budget left', budgetOf, hasObjective],
  ];
  const used = columns.filter(([, , isUsed = true]) => isUsed);
  const lines: TableRow[] = rows.map((row) => ({ ...row, name: nameOf(row) }));
  if (rows.length > 0)
    lines.push({ ...overall, name: 'Overall', objective: null, budget_left_seconds: null });
  return [used.map(([heading]) => heading), ...lines.map((row) => used.map(([, cell]) => cell(row)))];
}

/** What a reader must know to trust the figures. */
export function reportNotes({ rows }: Report): string[] {
  return rows.flatMap(
    ({
      name,
      down_in_maintenance_seconds: hidden,
      maintenance_added_afterwards_seconds: late,
      uncounted_seconds: early,
      partial_seconds: partial,
      partial_downtime_seconds: weighted,
      down_declared_partial_seconds: lowered,
    }) =>
      [
        partial > 0 &&
          `${describeDuration(weighted * SECOND_MS)} of its ${length(partial)} of partial outage counts as downtime`,
        lowered > 0 && `for ${length(lowered)} its checks found it down, but the outage was declared partial`,
        hidden > 0 && `${length(hidden)} of downtime fell in maintenance, and is not counted`,
        late > 0 && `${length(late)} of its maintenance was added after the fact`,
        early > 0 && `${length(early)} of incidents lies before its first observation, and is not counted`,
      ].flatMap((note) => (note ? `${name}: ${note}.` : [])),
  );
}

export function reportPeriod({ first, last, isRunning, timezone }: Report): string {
  return `${first} to ${isRunning ? 'now' : last}, in ${timezone}`;
}

export function correctionItems({ rows, timezone }: Report): Item[] {
  return rows.flatMap(({ name, corrections }) =>
    corrections.map(({ kind, at, from, to, seconds, private: isPrivate }) => {
      const when = formatPeriod({ from: Date.parse(from), to: Date.parse(to) }, timezone);
      const made = at === null ? '' : ` · corrected on ${formatMinute(Date.parse(at), timezone)}`;
      return { head: `${name}: ${CORRECTION_WORDS[kind](length(seconds))}`, lines: [when + made], isPrivate };
    }),
  );
}

/** One line for each correction. */
export function correctionLines(report: Report): string[] {
  return correctionItems(report).map(({ head, lines, isPrivate }) =>
    [markedText(head, isPrivate), ...lines].join(' · '),
  );
}

// A report's figures. They come from the same timeline as the bars and the API.
import { SECOND_MS } from '@/lib/base/core/duration';
import type { Overlays } from '@/lib/base/core/overlays';
import { lengthOf, outside, union, within } from '@/lib/base/core/spans';
import {
  budgetLeftMs,
  coverageOf,
  inSeconds,
  observedMs,
  outageMs,
  timeline,
  totalsByPeriod,
  totalsOver,
  uncountedMs,
  uptimeOf,
  type Totals,
} from '@/lib/base/core/timeline';
import type { Period, Span } from '@/lib/base/core/types';
import { periodOf } from '@/lib/data/store/maintenance';
import type { Store } from '@/lib/data/store/store';
import type { TargetRow } from '@/lib/data/store/targets';
import { falseAlarmsOf, recordedFor, type ReportedCorrection } from './corrections';
import type { Viewpoint } from './scope';
import { addedAfterwards, WindowsOfReport, type ReportedWindow } from './windows';

/** The figures that exist both for one target and for several together. */
export interface Figures {
  uptime: number | null;
  down_seconds: number;
  unknown_seconds: number;
  outages: number;
  longest_outage_seconds: number;
  maintenance_seconds: number;
  coverage: number | null;
  /** The downtime that maintenance leaves out of the uptime. */
  down_in_maintenance_seconds: number;
  maintenance_added_afterwards_seconds: number;
  /** Impact that was declared for a time before the first observation. */
  uncounted_seconds: number;
  /** The downtime that the checks saw in outages that were marked as false alarms. */
  false_alarm_seconds: number;
  partial_seconds: number;
  /** The part of `partial_seconds` that counts as downtime. */
  partial_downtime_seconds: number;
  /** The time in which the checks saw a full outage, and a person declared it partial. */
  down_declared_partial_seconds: number;
}

export interface ReportRow extends Figures {
  id: string;
  name: string;
  private: boolean;
  objective: number | null;
  budget_left_seconds: number | null;
  maintenance: ReportedWindow[];
  /** Ordered by the start of the period that each one changed. */
  corrections: ReportedCorrection[];
}

export interface MeasuredRow extends ReportRow {
  totals: Totals;
}

function seconds(ms: number): number {
  return Math.round(ms / SECOND_MS);
}

function budgetLeftSeconds(objective: number | null, totals: Totals, aheadMs: number): number | null {
  if (objective === null || observedMs(totals) === 0) return null;
  return seconds(budgetLeftMs(objective, totals, aheadMs)) + 0;
}

/** The length of each outage. Only downtime inside the period counts, so that no outage exceeds the total. */
function outageSeconds(
  store: Store,
  { key }: TargetRow,
  spans: Span[],
  overlays: Overlays,
  period: Period,
): number[] {
  const observed = store.outages
    .during(key, period)
    .map(({ startedAt, endedAt }) => ({ from: startedAt, to: endedAt ?? Infinity }));
  const declared = [...overlays.down, ...overlays.partial];
  const stretches = within(declared.length > 0 ? union([...observed, ...declared]) : observed, period);
  return totalsByPeriod(spans, stretches)
    .map((each) => outageMs(inSeconds(each)))
    .filter(Boolean);
}

/** Each target's figures for the elapsed part of `asked`. A removed target is listed if it was monitored then. */
export function reportRows(
  store: Store,
  asked: Period,
  now: number,
  targets: readonly TargetRow[] = store.targets.all(),
  viewpoint: Viewpoint = { scope: undefined },
): MeasuredRow[] {
  const period = { from: asked.from, to: Math.min(asked.to, now) };
  const overlaysOf = store.overlays.during(period, viewpoint.scope?.id);
  const absencesOf = store.overlays.absencesSince(period.from);
  const recorded = store.corrections.during(period);
  const allWindows = new WindowsOfReport(
    store.maintenance.during(period).filter((window) => within([periodOf(window)], period).length > 0),
    viewpoint,
  );
  return targets.flatMap((row) => {
    const { key, id, name, state, removedAt, objective } = row;
    const overlays = overlaysOf(row);
    const stored = store.spans.since(key, period.from);
    const spans = timeline(stored, state, overlays, now);
    const totals = totalsOver(spans, period);
    const uptime = uptimeOf(totals);
    if (removedAt !== null && uptime === null) return [];

    const listed = outside([period], absencesOf(row));
    const windows = allWindows.covering(row, listed);
    // Rebuild the timeline without one overlay after another. Each difference is the downtime that the overlay
    // excludes.
    const timelineWith = (layers: Partial<Overlays>): Span[] =>
      timeline(stored, state, { ...overlays, ...layers }, now);
    const withoutWindows = overlays.maintenance.length > 0 ? timelineWith({ maintenance: [] }) : spans;
    const withoutMarks =
      overlays.falseAlarm.length > 0 ? timelineWith({ maintenance: [], falseAlarm: [] }) : withoutWindows;
    const falseAlarms = falseAlarmsOf(
      store,
      row,
      period,
      viewpoint,
      (part) => outageMs(totalsOver(withoutMarks, part)) - outageMs(totalsOver(withoutWindows, part)),
    );
    const lengths = outageSeconds(store, row, spans, overlays, period);
    const { down, unknown, maintenance, partial } = inSeconds(totals);
    const withoutPartial = overlays.partial.length > 0 ? timelineWith({ partial: [] }) : spans;
    return {
      id,
      name,
      private: !row.public,
      uptime,
      down_seconds: down,
      unknown_seconds: unknown,
      outages: lengths.length,
      longest_outage_seconds: lengths.reduce((longest, each) => Math.max(longest, each), 0),
      maintenance_seconds: maintenance,
      coverage: coverageOf(totals),
      objective,
      budget_left_seconds: budgetLeftSeconds(
        objective,
        totals,
        removedAt === null ? asked.to - period.to : 0,
      ),
      down_in_maintenance_seconds: seconds(outageMs(totalsOver(withoutWindows, period)) - outageMs(totals)),
      maintenance_added_afterwards_seconds: seconds(
        lengthOf(listed.flatMap((part) => within(union(windows.flatMap(addedAfterwards)), part))),
      ),
      uncounted_seconds: seconds(uncountedMs(totals)),
      false_alarm_seconds: falseAlarms.reduce((sum, each) => sum + each.seconds, 0),
      partial_seconds: partial,
      partial_downtime_seconds: seconds(totals.partialDowntime),
      down_declared_partial_seconds: seconds(totalsOver(withoutPartial, period).down - totals.down),
      maintenance: windows.map((window) => allWindows.reported(window, row)),
      corrections: [...falseAlarms, ...recordedFor(recorded, row, listed, viewpoint)].sort((a, b) =>
        a.from.localeCompare(b.from),
      ),
      totals,
    };
  });
}

// A report's figures. They come from the same timeline as the bars and the API.
import { MINUTE_MS, SECOND_MS } from '@/lib/core/duration';
import type { Overlays } from '@/lib/core/overlays';
import { lengthOf, union } from '@/lib/core/spans';
import { isoTime } from '@/lib/core/time-format';
import {
  budgetLeftMs,
  coverageOf,
  inSeconds,
  observedMs,
  sumTotals,
  timeline,
  totalsByPeriod,
  totalsOver,
  uncountedMs,
  uptimeOf,
  type Totals,
} from '@/lib/core/timeline';
import type { Period, Span } from '@/lib/core/types';
import { periodOf, type WindowRow } from '@/lib/store/maintenance';
import type { Store } from '@/lib/store/store';
import type { TargetRow } from '@/lib/store/targets';

/** A window that is entered this soon after its start counts as entered on time. */
const ENTRY_SLACK_MS = MINUTE_MS;

export interface ReportedWindow {
  id: number;
  title: string;
  starts_at: string;
  ends_at: string;
  /** Some of it was entered when that time had already passed. */
  added_afterwards: boolean;
}

export interface ReportRow {
  id: string;
  name: string;
  uptime: number | null;
  down_seconds: number;
  unknown_seconds: number;
  outages: number;
  longest_outage_seconds: number;
  maintenance_seconds: number;
  coverage: number | null;
  objective: number | null;
  budget_left_seconds: number | null;
  /** The downtime that maintenance leaves out of the uptime. */
  down_in_maintenance_seconds: number;
  maintenance_added_afterwards_seconds: number;
  /** Impact that was declared for a time before the first observation. */
  uncounted_seconds: number;
  maintenance: ReportedWindow[];
}

function within(periods: readonly Period[], { from, to }: Period): Period[] {
  return periods
    .map((each) => ({ from: Math.max(each.from, from), to: Math.min(each.to, to) }))
    .filter((each) => each.from < each.to);
}

function addedAfterwards(window: WindowRow): Period[] {
  const late = [{ from: window.startsAt, to: window.createdAt }, ...(window.backdated ?? [])];
  return within(
    late.filter(({ from, to }) => to - from > ENTRY_SLACK_MS),
    periodOf(window),
  );
}

function seconds(ms: number): number {
  return Math.round(ms / SECOND_MS);
}

function budgetLeftSeconds(objective: number | null, totals: Totals, aheadMs: number): number | null {
  if (objective === null || observedMs(totals) === 0) return null;
  return seconds(budgetLeftMs(objective, totals, aheadMs)) + 0;
}

/** Only downtime inside the period, so that no outage reads longer than all downtime together. */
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
  const stretches = within(
    overlays.down.length > 0 ? union([...observed, ...overlays.down]) : observed,
    period,
  );
  return totalsByPeriod(spans, stretches)
    .map((each) => inSeconds(each).down)
    .filter(Boolean);
}

/** Each target's figures for the part of `asked` that has passed. A removed one is listed if it was watched then. */
export function reportRows(
  store: Store,
  asked: Period,
  now: number,
  targets: readonly TargetRow[] = store.targets.all(),
  pageId?: string,
): ReportRow[] {
  const period = { from: asked.from, to: Math.min(asked.to, now) };
  const overlaysOf = store.overlays.during(period, pageId);
  const allWindows = store.maintenance
    .since(period.from)
    .filter((window) => within([periodOf(window)], period).length > 0);
  return targets.flatMap((row) => {
    const { key, id, name, state, createdAt, removedAt, objective } = row;
    const [overlays, stored] = [overlaysOf(row), store.spans.since(key, period.from)];
    const spans = timeline(stored, state, overlays, now);
    const totals = totalsOver(spans, period);
    const uptime = uptimeOf(totals);
    if (removedAt !== null && uptime === null) return [];

    const windows = allWindows.filter(
      (window) =>
        (window.targetKeys?.includes(key) ?? periodOf(window).to > createdAt) &&
        periodOf(window).from < (removedAt ?? Infinity),
    );
    const excluded = within(overlays.maintenance, period);
    const hidden =
      excluded.length > 0
        ? totalsByPeriod(timeline(stored, state, { ...overlays, maintenance: [] }, now), excluded)
        : [];
    const lengths = outageSeconds(store, row, spans, overlays, period);
    const { down, unknown, maintenance } = inSeconds(totals);
    return {
      id,
      name,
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
      down_in_maintenance_seconds: seconds(sumTotals(hidden).down),
      maintenance_added_afterwards_seconds: seconds(
        lengthOf(within(union(windows.flatMap(addedAfterwards)), period)),
      ),
      uncounted_seconds: seconds(uncountedMs(totals)),
      maintenance: windows.map((window) => ({
        id: window.id,
        title: window.title,
        starts_at: isoTime(periodOf(window).from),
        ends_at: isoTime(periodOf(window).to),
        added_afterwards: addedAfterwards(window).length > 0,
      })),
    };
  });
}

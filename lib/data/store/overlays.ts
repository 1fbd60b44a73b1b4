import { and, eq, gt, isNull, or, sql } from 'drizzle-orm';
import { isFailure } from '@/lib/base/core/levels';
import { groupBy } from '@/lib/base/core/lists';
import { hasDeclaredImpact, NO_OVERLAYS, type Overlays } from '@/lib/base/core/overlays';
import { outside, overlay, subtract, union } from '@/lib/base/core/spans';
import type { Period, Span } from '@/lib/base/core/types';
import { parameter, rowReader, statementCache, type Db } from './db';
import { NAMES_PAGE } from './incidents';
import { absences, impacts, outages, spans } from './schema';
import type { TargetRow } from './targets';

export type OverlaysOf = (
  target: Pick<TargetRow, 'key' | 'createdAt' | 'removedAt' | 'presumedFrom'>,
) => Overlays;

type Layer = 'maintenance' | 'down' | 'degraded' | 'falseAlarm' | 'falseDegraded';
/** One target's overlays, in any order and with overlaps. */
type Layers = Record<Layer, Period[]> & { partial: Span[] };

const SHOWN_IMPACTS = `WHERE (ended_at IS NULL OR ended_at > :from) AND NOT EXISTS (
  SELECT 1 FROM incidents WHERE incidents.id = impacts.incident_id AND (false_alarm OR (:page IS NOT NULL AND ${NAMES_PAGE} IS FALSE)))`;

/** The times are those of `periodOf` in maintenance.ts. Schedules can make very many rows, which are far quicker to read as JSON. */
const WINDOWS_BY_TARGETS = `
  SELECT target_keys AS targetKeys,
    json_group_array(json_array(coalesce(split_at, starts_at), min(ends_at, coalesce(stopped_at, ends_at)))) AS times
  FROM maintenance_windows WHERE ends_at > :from AND +starts_at <= :to GROUP BY target_keys`;

/** Where partial outages with different weights overlap, the heavier one counts. */
function withoutOverlaps(partial: readonly Span[]): Span[] {
  return [...groupBy(partial, ({ weight = 0 }) => weight)]
    .sort(([a], [b]) => a - b)
    .reduce((lighter: Span[], [weight, alike]) => {
      const periods = union(alike);
      return overlay(
        lighter,
        periods.map((period) => ({ ...period, state: 'partial', weight })),
      );
    }, []);
}

export class OverlayQueries {
  private readonly statement;
  private readonly selectImpacts;
  private readonly selectAbsences;
  private readonly selectFalseAlarms;
  private readonly selectFirstSpan;

  /**
   * Before `declaredCountsSince`, maintenance hides declared impact, so that those days keep their published figures.
   */
  constructor(
    db: Db,
    private readonly declaredCountsSince: () => number,
  ) {
    const from = parameter('from');
    this.statement = statementCache(db);
    this.selectImpacts = rowReader(db, impacts);
    this.selectAbsences = rowReader(db, absences);
    this.selectFirstSpan = db
      .select({ from: spans.from })
      .from(spans)
      .where(eq(spans.targetKey, parameter('key')))
      .orderBy(spans.to)
      .limit(1)
      .prepare();
    this.selectFalseAlarms = db
      .select({
        targetKey: outages.targetKey,
        impact: outages.impact,
        from: outages.startedAt,
        to: outages.endedAt,
      })
      .from(outages)
      .where(and(sql`false_alarm IS NOT NULL`, or(isNull(outages.endedAt), gt(outages.endedAt, from))))
      .prepare();
  }

  /**
   * The maintenance, declared impact and false alarms in a period, read once for all targets. With `page`, impact that
   * was declared for other pages only is left out.
   */
  during({ from, to }: Period, page: string | null = null): OverlaysOf {
    const layersByTarget = new Map<number, Layers>();
    const layersOf = (key: number): Layers => {
      const layers = layersByTarget.get(key) ?? {
        maintenance: [],
        down: [],
        partial: [],
        degraded: [],
        falseAlarm: [],
        falseDegraded: [],
      };
      layersByTarget.set(key, layers);
      return layers;
    };
    const addPeriod = (key: number, layer: Layer, period: { from: number; to: number | null }): void => {
      layersOf(key)[layer].push({ from: period.from, to: period.to ?? Infinity });
    };
    let forAll: Period[] = [];
    for (const { targetKeys, periods } of this.windowsByTargets({ from, to })) {
      if (!targetKeys) forAll = periods;
      for (const key of targetKeys ?? [])
        for (const period of union(periods)) addPeriod(key, 'maintenance', period);
    }
    const joinedForAll = union(forAll);
    for (const impact of this.selectImpacts(SHOWN_IMPACTS, { from, page })) {
      const { targetKey, state, weight, to } = impact;
      if (state === 'partial')
        layersOf(targetKey).partial.push({
          state,
          weight: weight ?? 0,
          from: impact.from,
          to: to ?? Infinity,
        });
      else addPeriod(targetKey, state, impact);
    }
    for (const outage of this.selectFalseAlarms.all({ from }))
      addPeriod(outage.targetKey, isFailure(outage.impact) ? 'falseAlarm' : 'falseDegraded', outage);
    const absencesOf = this.absencesSince(from);

    return (target) => {
      const { key, createdAt, presumedFrom } = target;
      const layers = layersByTarget.get(key) ?? NO_OVERLAYS;
      if (layers === NO_OVERLAYS && forAll.length === 0 && presumedFrom === null) return layers;
      const needsStart = presumedFrom !== null || hasDeclaredImpact(layers);
      // A window for all targets covers only those that existed at the time. No overlay applies while a target is
      // out of the config.
      const absent = absencesOf(target);
      const whileListed = (periods: readonly Period[]): Period[] => outside(union(periods), absent);
      const maintenance = whileListed([
        ...layers.maintenance,
        ...(forAll.every((period) => period.to > createdAt)
          ? joinedForAll
          : forAll.filter((period) => period.to > createdAt)),
      ]);
      const declared = (state: 'down' | 'degraded'): Period[] => {
        const periods = layers[state];
        const since = periods.length > 0 && maintenance.length > 0 ? this.declaredCountsSince() : 0;
        const hiding = maintenance.flatMap((each) =>
          each.from < since ? { from: each.from, to: Math.min(each.to, since) } : [],
        );
        return whileListed(periods).flatMap((period) => subtract({ ...period, state }, hiding));
      };
      return {
        maintenance,
        down: declared('down'),
        partial: withoutOverlaps(layers.partial).flatMap((span) => subtract(span, absent)),
        degraded: declared('degraded'),
        falseAlarm: whileListed(layers.falseAlarm),
        falseDegraded: whileListed(layers.falseDegraded),
        storedFrom: needsStart ? this.selectFirstSpan.get({ key })?.from : undefined,
        presumedFrom,
      };
    };
  }

  /** The times during which each target was out of the config, in order. */
  absencesSince(from: number): (target: Pick<TargetRow, 'key' | 'removedAt'>) => Period[] {
    const ended = groupBy(this.selectAbsences('WHERE ended_at > ?', from), ({ targetKey }) => targetKey);
    return ({ key, removedAt }) => {
      const sinceRemoval = removedAt === null ? [] : [{ from: removedAt, to: Infinity }];
      return union([...(ended.get(key) ?? []), ...sinceRemoval]);
    };
  }

  private windowsByTargets(period: Period): { targetKeys: number[] | null; periods: Period[] }[] {
    const rows = this.statement(WINDOWS_BY_TARGETS).all(period) as {
      targetKeys: string | null;
      times: string;
    }[];
    return rows.map(({ targetKeys, times }) => ({
      targetKeys: JSON.parse(targetKeys ?? 'null') as number[] | null,
      periods: (JSON.parse(times) as [number, number][]).map(([from, to]) => ({
        from,
        to: Math.max(from, to),
      })),
    }));
  }
}

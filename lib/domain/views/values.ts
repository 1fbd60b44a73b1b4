// The numbers that checks find. Visitors see only those of a target with `show_value`, from when it got that key.
import { mergeValueBuckets, type ValueBucket } from '@/lib/base/core/buckets';
import { HOUR_MS } from '@/lib/base/core/duration';
import { inLanguage } from '@/lib/base/i18n/languages';
import { chartRange } from './latency';
import type { Service, StatusReader } from './reader';
import type { ChartRange, LatencyRange, ShownValue, ValueChart } from './types';

function chartOf(shown: ChartRange, buckets: readonly ValueBucket[]): ValueChart {
  const points = mergeValueBuckets(buckets, shown.stepMs).map(({ at, count, sum, min, max }) => ({
    at,
    avg: sum / count,
    min,
    max,
  }));
  return { ...shown, points };
}

function singleValues({ store }: StatusReader, key: number, shown: ChartRange, since: number): ValueBucket[] {
  return store.results
    .during(key, { from: Math.max(shown.from, since), to: shown.to })
    .flatMap(({ at, value }) => (value === null ? [] : { at, count: 1, sum: value, min: value, max: value }));
}

/** For admins only. The chart uses single results, so it reaches back only as far as `retention`. */
export function measureOf(
  reader: StatusReader,
  service: Service,
  range: LatencyRange,
): (ValueChart & { unit: string }) | null {
  const { row } = service;
  if (!row?.measure) return null;
  const shown = chartRange(reader, service, range);
  const { unit, since } = row.measure;
  return { ...chartOf(shown, singleValues(reader, row.key, shown, since)), unit };
}

/** Null for a target without `show_value`. */
export function shownValueOf(
  { now, t, audience }: StatusReader,
  { target, row }: Service,
): ShownValue | null {
  if (!target.show_value) return null;
  const { value_label: label = target.show_value.label, value_unit: unit = target.show_value.unit ?? null } =
    audience === 'public' ? inLanguage(target.translations, t.language) : {};
  const isCurrent = now <= (row?.state.last?.staleAt ?? 0) && row?.measure?.shownSince !== undefined;
  return { label, unit, value: isCurrent ? (row.measure?.value ?? null) : null };
}

/** It has no points for a target without `show_value`. */
export function shownValueChart(reader: StatusReader, service: Service, range: LatencyRange): ValueChart {
  const { row, target } = service;
  const shown = chartRange(reader, service, range);
  if (!row || !target.show_value) return chartOf(shown, []);
  return chartOf(
    shown,
    shown.stepMs < HOUR_MS
      ? singleValues(reader, row.key, shown, row.measure?.shownSince ?? Infinity)
      : reader.store.rollups.valueHours(row.key, shown),
  );
}

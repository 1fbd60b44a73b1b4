// What a chart shows. The server draws it, and hands the same data to the interactive chart.
import type { Period } from '@/lib/base/core/types';
import type { ChartRange } from '@/lib/domain/views/types';

export interface ChartLine {
  name: string;
  color: string;
  /** Tells lines apart where colour does not. */
  dashes?: string | undefined;
  points: { at: number; value: number }[];
}

export interface ChartData extends Period {
  title: string;
  unit: 'ms' | 'plain';
  lines: Omit<ChartLine, 'points'>[];
  /** A time, then each line's value. */
  rows: [at: number, ...values: (number | null)[]][];
  timeTicks: number[];
  valueTicks: number[];
  outages: Period[];
  /** The page's time zone, which decides where days begin. */
  zone: string;
  zoomLabel: string;
}

/** Adds an empty row at each gap in the checks. A gap is a distance well above the usual one between points. */
export function rowsOf(lines: ChartLine[], { stepMs, from }: ChartRange): ChartData['rows'] {
  const byTime = lines.map(({ points }) => new Map(points.map(({ at, value }) => [at, value])));
  const times = [...new Set(byTime.flatMap((points) => [...points.keys()]))].sort((a, b) => a - b);
  const distances = times.slice(1).map((at, index) => at - (times[index] ?? 0));
  const usualMs = distances.length > 2 ? distances.toSorted((a, b) => a - b)[distances.length >> 1] : stepMs;
  return times.flatMap((at, index): ChartData['rows'] => [
    [Math.max(at, from), ...byTime.map((points) => points.get(at) ?? null)],
    ...((distances[index] ?? 0) > 2.5 * (usualMs ?? stepMs) ? [[at + stepMs] as [number]] : []),
  ]);
}

/** Steps of 1, 2 or 5 times a power of ten, which cover zero and every value. */
export function roundTicks(values: number[]): number[] {
  const low = Math.min(0, ...values);
  const high = Math.max(0, ...values);
  const least = Math.max((high - low) / 4, values.every(Number.isInteger) ? 1 : 1e-9);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  const first = Math.floor(low / step);
  const last = Math.ceil(high / step);
  return Array.from({ length: Math.max(last - first, 1) + 1 }, (_, index) =>
    Number(((first + index) * step).toPrecision(12)),
  );
}

/**
 * Wraps a label in Unicode isolates, so that it keeps its own text direction. Setting the direction on its element
 * would swap the side that the label is anchored on.
 */
export function isolated(label: string): string {
  return `\u2068${label}\u2069`;
}

/** The axis is wider for long labels, since some languages spell out the unit. */
export function valueAxisWidth(labels: string[]): number {
  return labels.some(({ length }) => length > 9) ? 96 : 64;
}

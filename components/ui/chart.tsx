import type { ReactNode } from 'react';
import { formatUnit, formatValue } from '@/lib/base/i18n/formats';
import { LATENCY_RANGES, type ChartRange, type LatencyRange } from '@/lib/domain/views/types';
import { isolated, roundTicks, rowsOf, valueAxisWidth, type ChartData, type ChartLine } from './chart-data';
import { usePage } from './context';
import { Link, withParameter } from './link';

/** The lines are drawn in a square of this size, which is stretched to fit. */
const SIZE = 1000;
const UNITS: Record<string, string> = { h: 'hour', d: 'day', y: 'year' };

export function RangeLinks({ current, label }: { current: LatencyRange; label: string }): ReactNode {
  const { t, path, mirrorRefreshMs } = usePage();
  if (mirrorRefreshMs) return t(`range.${current}`);
  return (
    <nav aria-label={label} className="flex flex-wrap gap-0.5 text-[13px] font-medium">
      {LATENCY_RANGES.map((range) => (
        <Link
          key={range}
          to={withParameter(path, 'range', range)}
          title={t(`range.${range}`)}
          aria-current={range === current ? 'true' : undefined}
          data-in-place=""
          className="text-muted hover:text-ink aria-[current]:bg-ink aria-[current]:text-page rounded-md px-2 py-1 sm:px-2.5"
        >
          {formatUnit(parseInt(range), UNITS[range.slice(-1)] ?? '', t.numberLocale, 'narrow')}
        </Link>
      ))}
    </nav>
  );
}

interface Props {
  title: string;
  shown: ChartRange;
  lines: ChartLine[];
  unit: ChartData['unit'];
}

/** A chart that needs no script. components/client/chart.tsx replaces it when someone points at it. */
export function Chart({ title, shown, lines, unit }: Props): ReactNode {
  const { t, timezone: zone } = usePage();
  const { from, to, ticks: timeTicks, outages, range } = shown;
  const rows = rowsOf(lines, shown);
  const valueTicks = roundTicks(lines.flatMap(({ points }) => points.map(({ value }) => value)));
  const low = valueTicks[0] ?? 0;
  const high = valueTicks.at(-1) ?? 1;
  const x = (at: number): number => Math.round((SIZE * (Math.min(at, to) - from)) / (to - from));
  const y = (value: number): number => Math.round((SIZE * (high - value)) / (high - low));
  const percent = (position: number): string => `${(100 * position) / SIZE}%`;
  /** A point without neighbours gets a line of zero length, which the round cap shows as a dot. */
  const pathOf = (column: number): string =>
    rows
      .map((row, index) => {
        const value = row[column] ?? null;
        const previous = rows[index - 1]?.[column] ?? null;
        return value === null
          ? ''
          : previous === null
            ? `M${x(row[0])} ${y(value)}h0`
            : `L${x(row[0])} ${y(value)}`;
      })
      .join('');
  const isAxisWide = valueAxisWidth(valueTicks.map((value) => formatValue(value, unit, t.numberLocale))) > 64;
  const data: ChartData = {
    ...{ title, unit, from, to, rows, timeTicks, valueTicks, outages, zone },
    lines: lines.map(({ points, ...line }) => line),
    zoomLabel: t('latency.zoom'),
  };
  return (
    <div
      dir="ltr"
      data-series={JSON.stringify(data)}
      className={`relative mt-4 h-62 pt-2 pr-2 pb-12 ${isAxisWide ? 'pl-24' : 'pl-16'}`}
    >
      <svg
        role="img"
        aria-label={title}
        tabIndex={0}
        className="fill-muted size-full overflow-visible text-xs"
      >
        {valueTicks.map((value) => (
          <g key={value}>
            <line x2="100%" y1={percent(y(value))} y2={percent(y(value))} className="stroke-line" />
            <text x="-8" y={percent(y(value))} dy="4" textAnchor="end">
              {isolated(formatValue(value, unit, t.numberLocale))}
            </text>
          </g>
        ))}
        {timeTicks.map((at, index) => (
          <text
            key={at}
            x={percent(x(at))}
            y="100%"
            dy="18"
            textAnchor={x(at) > 0.96 * SIZE ? 'end' : 'middle'}
            // On a phone, hide every second label, and any label that was moved in from the edge and would overlap.
            className={index % 2 || x(at) > 0.96 * SIZE ? 'max-sm:hidden' : undefined}
            {...(range === '24h' && { 'data-form': 'clock', 'data-at': at })}
          >
            {isolated(t.time(range === '24h' ? 'clock' : 'date', at, zone))}
          </text>
        ))}
        <svg viewBox={`0 0 ${SIZE} ${SIZE}`} preserveAspectRatio="none" className="overflow-visible">
          {outages.map((outage) => (
            <rect
              key={outage.from}
              x={x(outage.from)}
              width={Math.max(1, x(outage.to) - x(outage.from))}
              height={SIZE}
              vectorEffect="non-scaling-stroke"
              className="fill-down/20 stroke-down/30"
            />
          ))}
          {lines
            .map(({ name, color, dashes }, index) => (
              <path
                key={name}
                d={pathOf(index + 1)}
                fill="none"
                stroke={color}
                strokeDasharray={dashes}
                strokeWidth={index ? 1.2 : 1.8}
                strokeLinecap="round"
                strokeLinejoin="round"
                vectorEffect="non-scaling-stroke"
              />
            ))
            .reverse()}
        </svg>
      </svg>
    </div>
  );
}

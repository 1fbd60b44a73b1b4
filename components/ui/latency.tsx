import type { ReactNode } from 'react';
import { formatValue } from '@/lib/base/i18n/formats';
import type { Translator } from '@/lib/base/i18n/translator';
import type { LatencyView } from '@/lib/domain/views/types';
import { Chart, RangeLinks } from './chart';
import type { ChartLine } from './chart-data';
import { usePage } from './context';
import { Figures, Section } from './section';

/** Line colours, chosen so that none looks like the colour of a status. */
const COLORS = ['var(--accent)', '#b45fd6', '#1d9aa8', '#c2703d', 'var(--idle)'];
const DASHES = [undefined, '6 3', '2 3', '10 3 2 3'];
const PERCENTILES = [
  ['latency.median', 'p50Ms'],
  ['latency.p95', 'p95Ms'],
  ['latency.p99', 'p99Ms'],
] as const;

/** A line for each location if there are several. Otherwise the percentiles, and the average where none were stored. */
function linesOf(t: Translator, { points, locations }: LatencyView): ChartLine[] {
  const overall = [
    ...PERCENTILES.map(([key, name]) => ({
      name: t(key),
      points: points.flatMap(({ at, percentiles }) => (percentiles ? { at, value: percentiles[name] } : [])),
    })),
    {
      name: t('latency.average'),
      points: points.flatMap(({ at, avgMs, percentiles }) => (percentiles ? [] : { at, value: avgMs })),
    },
  ];
  const byLocation = locations.map(({ name, points: all }) => ({
    name,
    points: all.map(({ at, avg }) => ({ at, value: avg })),
  }));
  return (byLocation.length > 0 ? byLocation : overall.filter((line) => line.points.length > 0)).map(
    (line, index) => ({
      ...line,
      color: COLORS[index % COLORS.length] ?? '',
      dashes: DASHES[index % DASHES.length],
    }),
  );
}

function LineLegend({ lines, latency }: { lines: ChartLine[]; latency: LatencyView }): ReactNode {
  const { t } = usePage();
  return (
    <ul aria-label={t('latency.legend')} className="mt-1 flex flex-wrap gap-x-5 gap-y-1 text-[13px]">
      {lines.map(({ name, color, dashes, points }) => (
        <li key={name} className="flex items-center gap-1.5">
          <svg width="22" height="4" aria-hidden>
            <path d="M0 2h22" stroke={color} strokeWidth="2" strokeDasharray={dashes} />
          </svg>
          {name}
          {latency.locations.length > 0 && (
            <span className="text-muted tabular-nums">
              {formatValue(
                points.reduce((sum, { value }) => sum + value, 0) / points.length,
                'ms',
                t.numberLocale,
              )}
            </span>
          )}
        </li>
      ))}
      {latency.outages.length > 0 && (
        <li className="flex items-center gap-1.5">
          <span className="bg-down size-3 opacity-20" />
          {t('status.down')}
        </li>
      )}
    </ul>
  );
}

export function Latency({ latency }: { latency: LatencyView }): ReactNode {
  const { t } = usePage();
  const { points, range, percentiles } = latency;
  const checks = points.reduce((sum, { count }) => sum + count, 0);
  const stats: [string, number][] = [
    [t('latency.average'), points.reduce((sum, { avgMs, count }) => sum + avgMs * count, 0) / checks],
    ...(percentiles ? PERCENTILES.map(([key, name]): [string, number] => [t(key), percentiles[name]]) : []),
  ];
  const lines = linesOf(t, latency);
  return (
    <Section
      id="latency"
      title={t('latency.title')}
      aside={<RangeLinks current={range} label={t('latency.ranges')} />}
    >
      <div className="card px-4 py-4 sm:px-5.5">
        {checks === 0 ? (
          <p className="text-muted text-sm">{t('latency.none')}</p>
        ) : (
          <>
            <Figures
              className="grid-cols-2 sm:grid-cols-4"
              stats={stats.map(([label, ms]) => [label, formatValue(ms, 'ms', t.numberLocale)])}
            />
            <Chart
              title={t('latency.chart', { range: t(`range.${range}`) })}
              shown={latency}
              lines={lines}
              unit="ms"
            />
            <LineLegend lines={lines} latency={latency} />
          </>
        )}
      </div>
    </Section>
  );
}

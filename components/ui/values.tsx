import type { ReactNode } from 'react';
import { formatFigure } from '@/lib/base/i18n/formats';
import type { ValueChart } from '@/lib/domain/views/types';
import { Chart, RangeLinks } from './chart';
import { usePage } from './context';
import { Figures, Section } from './section';

interface Props {
  title: string;
  chart: ValueChart;
  unit: string | null;
  /** The current value, or null if there is none. */
  value?: number | null;
}

/** The history of a number that a check finds. */
export function Values({ title, chart, unit, value }: Props): ReactNode {
  const { t } = usePage();
  const { points, range } = chart;
  const figure = (each: number | null): string =>
    each === null ? t('status.unknown') : formatFigure(each, unit, t.numberLocale);
  const stats: [string, string][] = [
    [t('value.lowest'), figure(Math.min(...points.map(({ min }) => min)))],
    [t('value.highest'), figure(Math.max(...points.map(({ max }) => max)))],
  ];
  if (value !== undefined) stats.unshift([t('value.now'), figure(value)]);
  const line = {
    name: t('latency.average'),
    color: 'var(--accent)',
    points: points.map(({ at, avg }) => ({ at, value: avg })),
  };
  return (
    <Section id="value" title={title} aside={<RangeLinks current={range} label={t('value.ranges')} />}>
      <div className="card px-4 py-4 sm:px-5.5">
        {points.length === 0 ? (
          <p className="text-muted text-sm">{t('value.none')}</p>
        ) : (
          <>
            <Figures className="grid-cols-3 sm:grid-cols-4" stats={stats} />
            <Chart
              title={t('label.value', { name: title, value: t(`range.${range}`) })}
              shown={chart}
              lines={[line]}
              unit="plain"
            />
          </>
        )}
      </div>
    </Section>
  );
}

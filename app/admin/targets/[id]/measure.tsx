import type { ReactNode } from 'react';
import { Chart, RangeLinks } from '@/components/ui/chart';
import { usePage } from '@/components/ui/context';
import { Figures, Section } from '@/components/ui/section';
import { formatValue } from '@/lib/base/i18n/formats';
import type { MeasureView } from '@/lib/domain/views/console-types';

/** Charts the value that a check measures in addition to its latency. */
export function Measure({ measure }: { measure: MeasureView }): ReactNode {
  const { points, range, unit } = measure;
  const period = usePage().t(`range.${range}`).toLowerCase();
  const title = unit ? `Value, in ${unit}` : 'Value';
  const stats: [string, number][] = [
    ['Lowest', Math.min(...points.map(({ min }) => min))],
    ['Highest', Math.max(...points.map(({ max }) => max))],
  ];
  return (
    <Section title={title} aside={<RangeLinks current={range} label="Range of the values" />}>
      <div className="card px-4 py-4 sm:px-5.5">
        {points.length === 0 ? (
          <p className="text-muted text-sm">None in the {period}.</p>
        ) : (
          <>
            <Figures
              className="grid-cols-3 sm:grid-cols-4"
              stats={stats.map(([label, value]) => [label, formatValue(value, 'plain', 'en')])}
            />
            <Chart
              title={`${title}, over the ${period}`}
              shown={measure}
              lines={[
                {
                  name: 'Average',
                  color: 'var(--accent)',
                  points: points.map(({ at, avg }) => ({ at, value: avg })),
                },
              ]}
              unit="plain"
            />
          </>
        )}
      </div>
    </Section>
  );
}

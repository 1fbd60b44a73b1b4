import type { ReactNode } from 'react';
import type { LatencyView } from '@/lib/status/views';
import { Chart, RANGE_NAMES, RangeLinks } from './chart';
import { formatLatency } from './format';
import { Figures, Section } from './section';

interface Props {
  latency: LatencyView;
  onSearch?: (search: string) => void;
}

export function Latency({ latency, onSearch }: Props): ReactNode {
  const { points, range } = latency;
  const checks = points.reduce((sum, { count }) => sum + count, 0);
  const figures: [string, number][] = [
    ['Average', points.reduce((sum, { avgMs, count }) => sum + avgMs * count, 0) / checks],
    ['Fastest', Math.min(...points.map(({ minMs }) => minMs))],
    ['Slowest', Math.max(...points.map(({ maxMs }) => maxMs))],
  ];
  const lines = [
    {
      color: 'var(--accent)',
      points: points.map(({ at, avgMs, minMs, maxMs }) => ({ at, avg: avgMs, min: minMs, max: maxMs })),
    },
  ];
  return (
    <Section
      title="Response time"
      aside={<RangeLinks current={range} label="Range of the response times" onSearch={onSearch} />}
    >
      <div className="card px-4 py-4 sm:px-5.5">
        {checks === 0 ? (
          <p className="text-muted text-sm">No check has passed in the last {RANGE_NAMES[range]}.</p>
        ) : (
          <>
            <Figures
              className="grid-cols-3 sm:grid-cols-4"
              figures={figures.map(([label, ms]) => [label, formatLatency(ms)])}
            />
            <Chart
              title={`Response time over the last ${RANGE_NAMES[range]}`}
              shown={latency}
              lines={lines}
              format={formatLatency}
            />
          </>
        )}
      </div>
    </Section>
  );
}

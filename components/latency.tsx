import { lazy, Suspense, type MouseEvent, type ReactNode } from 'react';
import { LATENCY_RANGES, type LatencyRange, type LatencyView } from '@/lib/status/views';
import { formatLatency } from './format';
import { Figures, Section } from './section';
import { useHydrated } from './time';

// If the chart's code cannot be fetched, the figures above it remain.
const LatencyChart = lazy(() => import('./latency-chart').catch(() => ({ default: (): ReactNode => null })));

export const RANGE_NAMES: Record<LatencyRange, string> = {
  '24h': '24 hours',
  '7d': '7 days',
  '30d': '30 days',
  '90d': '90 days',
  '1y': '12 months',
};

interface Props {
  latency: LatencyView;
  onSearch: (search: string) => void;
}

function RangeLinks({ latency, onSearch }: Props): ReactNode {
  function onClick(event: MouseEvent<HTMLAnchorElement>): void {
    if (event.metaKey || event.ctrlKey || event.shiftKey) return;
    event.preventDefault();
    history.replaceState(history.state, '', event.currentTarget.search);
    onSearch(event.currentTarget.search);
  }
  return (
    <nav aria-label="Range of the response times" className="flex gap-0.5 text-[13px] font-medium">
      {LATENCY_RANGES.map((range) => (
        <a
          key={range}
          href={`?range=${range}`}
          title={`Last ${RANGE_NAMES[range]}`}
          aria-current={range === latency.range ? 'true' : undefined}
          onClick={onClick}
          className="text-muted hover:text-ink aria-[current]:bg-ink aria-[current]:text-page rounded-md px-2 py-1 sm:px-2.5"
        >
          {range}
        </a>
      ))}
    </nav>
  );
}

export function Latency({ latency, onSearch }: Props): ReactNode {
  const hydrated = useHydrated();
  const { points, range } = latency;
  const checks = points.reduce((sum, { count }) => sum + count, 0);
  const figures: [string, number][] = [
    ['Average', points.reduce((sum, { avgMs, count }) => sum + avgMs * count, 0) / checks],
    ['Fastest', Math.min(...points.map(({ minMs }) => minMs))],
    ['Slowest', Math.max(...points.map(({ maxMs }) => maxMs))],
  ];
  return (
    <Section title="Response time" aside={<RangeLinks latency={latency} onSearch={onSearch} />}>
      <div className="card px-4 py-4 sm:px-5.5">
        {checks === 0 ? (
          <p className="text-muted text-sm">No check has passed in the last {RANGE_NAMES[range]}.</p>
        ) : (
          <>
            <Figures
              className="grid-cols-3 sm:grid-cols-4"
              figures={figures.map(([label, ms]) => [label, formatLatency(ms)])}
            />
            <div className="mt-4 h-56 noscript:hidden">
              {hydrated && (
                <Suspense>
                  <LatencyChart
                    latency={latency}
                    title={`Response time over the last ${RANGE_NAMES[range]}`}
                  />
                </Suspense>
              )}
            </div>
          </>
        )}
      </div>
    </Section>
  );
}

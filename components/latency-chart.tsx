import type { ReactNode } from 'react';
import { Area, AreaChart, CartesianGrid, ResponsiveContainer, Tooltip, XAxis, YAxis } from 'recharts';
import { DAY_MS, HOUR_MS } from '@/lib/core/duration';
import { formatDate, formatShortDate, localTime } from '@/lib/core/time-format';
import type { LatencyPoint, LatencyView } from '@/lib/status/views';
import { formatLatency } from './format';
import { useZone } from './time';

const TICK = { fill: 'var(--muted)', fontSize: 12 };

type Row = Pick<LatencyPoint, 'at'> & Partial<LatencyPoint> & { alone?: boolean };

/** Breaks the line where checks are missing, which shows against the usual distance between points. */
function withGaps({ points, stepMs, from }: LatencyView): Row[] {
  const distances = points.slice(1).map((point, index) => point.at - (points[index]?.at ?? 0));
  const usualMs = distances.length > 2 ? distances.toSorted((a, b) => a - b)[distances.length >> 1] : stepMs;
  const isGap = (index: number): boolean => (distances[index] ?? Infinity) > 2.5 * (usualMs ?? stepMs);
  return points.flatMap((point, index) => [
    { ...point, at: Math.max(point.at, from), alone: isGap(index - 1) && isGap(index) },
    ...(isGap(index) && index < distances.length ? [{ at: point.at + stepMs }] : []),
  ]);
}

/** Round hours for a day, and otherwise evenly spaced days. */
function ticksOf({ from, to }: LatencyView, zone: string): number[] {
  const stepMs = to - from <= DAY_MS ? 4 * HOUR_MS : Math.floor((to - from) / 6 / DAY_MS) * DAY_MS;
  const { date, clock, seconds } = localTime(to, zone);
  const sinceMidnightMs = (Date.parse(`${date}T${clock}:${seconds}Z`) % DAY_MS) + (to % 1000);
  const ticks: number[] = [];
  for (let at = to - (sinceMidnightMs % Math.min(stepMs, DAY_MS)); at > from; at -= stepMs) ticks.unshift(at);
  return ticks;
}

function PointTooltip({ row, zone }: { row: Row | undefined; zone: string }): ReactNode {
  if (row?.avgMs === undefined) return null;
  const { date, clock } = localTime(row.at, zone);
  return (
    <div className="card rounded-lg px-3 py-2 text-[13px] shadow-[0_8px_28px_rgb(0_0_0/0.16)]">
      <p className="font-semibold">{`${formatDate(date)}, ${clock}`}</p>
      <p>{formatLatency(row.avgMs)} on average</p>
      {row.minMs !== row.maxMs && (
        <p className="text-muted">{`${formatLatency(row.minMs ?? 0)} to ${formatLatency(row.maxMs ?? 0)}`}</p>
      )}
    </div>
  );
}

/** Loaded only where it is shown: recharts weighs as much as all the rest. */
export default function LatencyChart({ latency, title }: { latency: LatencyView; title: string }): ReactNode {
  const zone = useZone();
  const label = (at: number): string =>
    // From midday, which a change of daylight saving cannot move to another date.
    latency.range === '24h'
      ? localTime(at, zone).clock
      : formatShortDate(localTime(at + DAY_MS / 2, zone).date);
  return (
    <ResponsiveContainer initialDimension={{ width: 300, height: 224 }}>
      <AreaChart
        data={withGaps(latency)}
        aria-label={title}
        margin={{ top: 8, right: 8, bottom: 0, left: 0 }}
      >
        <CartesianGrid vertical={false} stroke="var(--line)" />
        <XAxis
          dataKey="at"
          type="number"
          domain={[latency.from, latency.to]}
          ticks={ticksOf(latency, zone)}
          tickFormatter={label}
          tick={TICK}
          tickLine={false}
          stroke="var(--line)"
          minTickGap={16}
        />
        <YAxis
          tickFormatter={formatLatency}
          tick={TICK}
          tickLine={false}
          axisLine={false}
          allowDecimals={false}
          width={60}
        />
        <Tooltip
          isAnimationActive={false}
          cursor={{ stroke: 'var(--idle)' }}
          content={({ payload }) => <PointTooltip row={payload[0]?.payload as Row | undefined} zone={zone} />}
        />
        <Area
          dataKey="avgMs"
          stroke="var(--accent)"
          strokeWidth={1.6}
          fill="var(--accent)"
          fillOpacity={0.1}
          isAnimationActive={false}
          dot={({ cx, cy, index, payload }) =>
            (payload as Row).alone ? <circle key={index} cx={cx} cy={cy} r={3} fill="var(--accent)" /> : null
          }
        />
      </AreaChart>
    </ResponsiveContainer>
  );
}

// The interactive chart, which lies exactly over the one that the server has drawn. page.ts loads it on demand.
import { useState, type ReactNode } from 'react';
import { createRoot, type Root } from 'react-dom/client';
import { Brush, CartesianGrid, Line, LineChart, ReferenceArea, Tooltip, XAxis, YAxis } from 'recharts';
import { isolated, valueAxisWidth, type ChartData } from '@/components/ui/chart-data';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '@/lib/base/core/duration';
import { formatTime, formatValue } from '@/lib/base/i18n/formats';
import { all, settingsOf } from './settings';

interface Row {
  at: number;
  values: (number | null)[];
}

const TICK = { fill: 'var(--muted)', fontSize: 12 };
const TICK_STEPS_MS = [
  5 * MINUTE_MS,
  15 * MINUTE_MS,
  HOUR_MS,
  3 * HOUR_MS,
  6 * HOUR_MS,
  DAY_MS,
  3 * DAY_MS,
  7 * DAY_MS,
  30 * DAY_MS,
];
const { locale, numberLocale, zone } = settingsOf();

/** Uses the server's ticks. If too few are inside the zoomed range, makes ticks at round steps from one of them. */
function ticksOf({ timeTicks }: ChartData, from: number, to: number): number[] {
  const left = timeTicks.filter((at) => at >= from && at <= to);
  if (left.length > 2) return left;
  const step = TICK_STEPS_MS.find((each) => (to - from) / each <= 8) ?? DAY_MS;
  const origin = left[0] ?? timeTicks[0] ?? 0;
  const first = origin + Math.ceil((from - origin) / step) * step;
  return Array.from({ length: Math.floor((to - first) / step) + 1 }, (_, index) => first + index * step);
}

function RowTooltip({ row, data: { lines, unit } }: { row: Row | undefined; data: ChartData }): ReactNode {
  if (!row || row.values.length === 0) return null;
  const { at, values } = row;
  return (
    <div dir={document.dir} className="tooltip w-max max-w-48">
      <p className="font-semibold">{formatTime('full', at, { locale, zone })}</p>
      {values.map(
        (value, index) =>
          value !== null && (
            <p key={index} className="flex justify-between gap-4">
              <span>{lines[index]?.name}</span>{' '}
              <span className="tabular-nums">{formatValue(value, unit, numberLocale)}</span>
            </p>
          ),
      )}
    </div>
  );
}

function InteractiveChart({ data }: { data: ChartData }): ReactNode {
  const { title, lines, valueTicks, outages, unit } = data;
  const [zoom, setZoom] = useState<{ startIndex: number; endIndex: number }>();
  // The rows are not updated while the chart is zoomed, because the zoom is a range of row indexes.
  const [rows, setRows] = useState<{ source: ChartData; all: Row[] }>();
  if (rows?.source !== data && !zoom) {
    const padded: ChartData['rows'] = [[data.from], ...data.rows, [data.to]];
    setRows({ source: data, all: padded.map(([at, ...values]) => ({ at, values })) });
  }
  if (!rows) return null;
  const [from = data.from, to = data.to] = zoom
    ? [rows.all[zoom.startIndex]?.at, rows.all[zoom.endIndex]?.at]
    : [];
  const label = (at: number): string => {
    // Take the date at midday, which a daylight saving change cannot move to another date.
    if (to - from > 2 * DAY_MS) return formatTime('date', at + DAY_MS / 2, { locale, zone: data.zone });
    return formatTime(data.to - data.from > DAY_MS ? 'dateAndClock' : 'clock', at, { locale, zone });
  };
  const isAlone = (column: number, index: number): boolean =>
    [-1, 0, 1].every(
      (step) =>
        (typeof rows.all[(zoom?.startIndex ?? 0) + index + step]?.values[column] === 'number') ===
        (step === 0),
    );
  return (
    <LineChart
      responsive
      width="100%"
      height="100%"
      data={rows.all}
      aria-label={title}
      margin={{ top: 8, right: 8, bottom: 6, left: 0 }}
    >
      <CartesianGrid vertical={false} stroke="var(--line)" />
      <XAxis
        dataKey="at"
        type="number"
        domain={[from, to]}
        allowDataOverflow
        ticks={ticksOf(data, from, to)}
        tickFormatter={(at: number) => isolated(label(at).replaceAll(' ', '\u00a0'))}
        tick={TICK}
        tickLine={false}
        stroke="var(--line)"
        minTickGap={16}
        height={26}
      />
      <YAxis
        {...(!zoom && { ticks: valueTicks, domain: [valueTicks[0] ?? 0, valueTicks.at(-1) ?? 1] })}
        niceTicks="snap125"
        allowDecimals={unit !== 'ms'}
        tickFormatter={(value: number) =>
          isolated(formatValue(value, unit, numberLocale).replaceAll(' ', '\u00a0'))
        }
        tick={TICK}
        tickLine={false}
        axisLine={false}
        width={valueAxisWidth(valueTicks.map((value) => formatValue(value, unit, numberLocale)))}
      />
      {outages
        .filter((outage) => outage.from < to && outage.to > from)
        .map((outage) => (
          <ReferenceArea
            key={outage.from}
            x1={Math.max(from, outage.from)}
            x2={Math.min(to, outage.to)}
            fill="var(--down)"
            fillOpacity={0.2}
            // The stroke makes an outage show even if it is narrower than a pixel.
            stroke="var(--down)"
            strokeOpacity={0.3}
          />
        ))}
      <Tooltip
        isAnimationActive={false}
        cursor={{ stroke: 'var(--idle)' }}
        content={({ payload }) => <RowTooltip row={payload[0]?.payload as Row | undefined} data={data} />}
      />
      {lines
        .map(({ name, color, dashes = '' }, line) => (
          <Line
            key={name}
            dataKey={(row: Row) => row.values[line]}
            stroke={color}
            strokeDasharray={dashes}
            strokeWidth={line ? 1.2 : 1.8}
            isAnimationActive={false}
            dot={({ cx, cy, index }) =>
              isAlone(line, index) ? <circle key={index} cx={cx} cy={cy} r={2} fill={color} /> : null
            }
          />
        ))
        .reverse()}
      <Brush
        dataKey="at"
        height={16}
        travellerWidth={12}
        ariaLabel={data.zoomLabel}
        tickFormatter={() => ''}
        fill="var(--card)"
        stroke="var(--idle)"
        onChange={(range) =>
          setZoom(range.startIndex > 0 || range.endIndex < rows.all.length - 1 ? range : undefined)
        }
      />
    </LineChart>
  );
}

const roots = new Map<HTMLElement, Root>();

function renderAll(): void {
  for (const [figure, root] of roots) if (!figure.isConnected && roots.delete(figure)) root.unmount();
  for (const figure of all('[data-series]')) {
    const hadFocus = figure.firstChild === document.activeElement;
    if (!roots.has(figure)) {
      const cover = Object.assign(document.createElement('div'), { className: 'absolute inset-0' });
      cover.dataset.added = '';
      roots.set(figure, createRoot(figure.appendChild(cover)));
    }
    const data = JSON.parse(figure.dataset.series ?? '') as ChartData;
    roots.get(figure)?.render(<InteractiveChart key={data.title} data={data} />);
    if (hadFocus) setTimeout(() => all('.recharts-surface', figure)[0]?.focus(), 100);
  }
}

addEventListener('refreshed', renderAll);
renderAll();

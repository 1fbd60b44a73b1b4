import type { ReactNode } from 'react';
import { RESULT_WORDS } from '@/components/console/parts';
import { isFailure } from '@/lib/base/core/levels';
import { CHECK_STATUSES } from '@/lib/base/core/types';
import { RECENT_RESULTS, type TargetItem } from '@/lib/domain/views/console-types';

const PITCH = 4;
const HEIGHT = 22;
const COLOURS = {
  up: 'stroke-up',
  degraded: 'stroke-degraded',
  partial: 'stroke-partial',
  down: 'stroke-down',
  unknown: 'stroke-idle',
};

/** The latest results, newest on the right. A pass's height shows its latency. Only a failure has the full height. */
export function Sparkline({ results }: { results: TargetItem['recent'] }): ReactNode {
  if (results.length === 0) return null;
  const slowest = Math.max(1, ...results.map(({ status, latencyMs }) => (isFailure(status) ? 0 : latencyMs)));
  const bars = results.map(({ status, latencyMs }, index) => {
    const height = isFailure(status) ? HEIGHT : 3 + Math.round((0.55 * HEIGHT * latencyMs) / slowest);
    return {
      status,
      path: `M${(RECENT_RESULTS - results.length + index + 0.5) * PITCH} ${HEIGHT}v-${height}`,
    };
  });
  const kinds = CHECK_STATUSES.map((status) => ({
    status,
    own: bars.filter((bar) => bar.status === status),
  })).filter(({ own }) => own.length > 0);
  const label = `Latest results. ${kinds.map(({ status, own }) => `${RESULT_WORDS[status]}: ${own.length}.`).join(' ')}`;
  return (
    <svg
      role="img"
      aria-label={label}
      width={RECENT_RESULTS * PITCH}
      height={HEIGHT}
      strokeWidth="3"
      className="shrink-0"
    >
      {kinds.map(({ status, own }) => (
        <path key={status} d={own.map(({ path }) => path).join('')} className={COLOURS[status]} />
      ))}
    </svg>
  );
}

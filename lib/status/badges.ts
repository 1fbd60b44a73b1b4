import { formatUptime, oneLine } from '@/lib/core/text';
import { sumTotals, uptimeOf } from '@/lib/core/timeline';
import type { Status } from '@/lib/core/types';
import { MOST_DAYS, wholeNumber } from './api-query';
import type { Deferred } from './feeds';
import type { Reading } from './reading';

const USUAL_DAYS = 30;
const LONGEST_LABEL = 60;

const LOOKS: Record<Status, { message: string; color: string }> = {
  up: { message: 'operational', color: '#0a7447' },
  degraded: { message: 'degraded', color: '#a86b00' },
  down: { message: 'outage', color: '#c81e28' },
  maintenance: { message: 'maintenance', color: '#1d5ed1' },
  paused: { message: 'paused', color: '#6b7484' },
  unknown: { message: 'no data', color: '#6b7484' },
};

function badge(label: string, look: { message: string; color: string }): Deferred {
  return async () => {
    const { makeBadge } = await import('badge-maker');
    return {
      type: 'image/svg+xml; charset=utf-8',
      text: makeBadge({ label: oneLine(label, LONGEST_LABEL), ...look }),
    };
  };
}

/** Of one target, or with an empty `id` of the whole. */
export function statusBadge(reading: Reading, id: string): Deferred {
  const { name, status } = id ? reading.get(id) : { name: 'status', status: reading.overall() };
  return badge(name, LOOKS[status]);
}

export function uptimeBadge(reading: Reading, id: string, query: URLSearchParams): Deferred {
  const days = wholeNumber(query, 'days', MOST_DAYS) ?? USUAL_DAYS;
  const uptime = uptimeOf(sumTotals(reading.history(reading.get(id), days).totals));
  const like = uptime === null ? 'unknown' : uptime >= 99.9 ? 'up' : uptime >= 99 ? 'degraded' : 'down';
  return badge(`uptime ${days}d`, { ...LOOKS[like], message: formatUptime(uptime).toLowerCase() });
}

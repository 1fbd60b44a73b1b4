import type { ReactNode } from 'react';
import type { Status } from '@/lib/base/core/types';
import { usePage } from './context';

interface Look {
  /** Each status has its own shape, so that none relies on colour. */
  glyph: string;
  disc: string;
  text: string;
  tint: string;
}

const IDLE = { disc: 'text-idle', text: 'text-muted', tint: 'bg-idle-tint' };

export const STATUS_LOOKS: Record<Status, Look> = {
  up: {
    glyph: 'm5.8 10.4 2.9 2.9 5.5-6',
    disc: 'text-up',
    text: 'text-up-text',
    tint: 'bg-up-tint',
  },
  degraded: {
    glyph: 'M10 5.5v5.3m0 3.7v0',
    disc: 'text-degraded',
    text: 'text-degraded-text',
    tint: 'bg-degraded-tint',
  },
  partial: {
    glyph: 'm6.7 13.3 6.6-6.6',
    disc: 'text-partial',
    text: 'text-partial-text',
    tint: 'bg-partial-tint',
  },
  down: {
    glyph: 'm6.7 6.7 6.6 6.6m0-6.6-6.6 6.6',
    disc: 'text-down',
    text: 'text-down-text',
    tint: 'bg-down-tint',
  },
  maintenance: {
    glyph: 'M10 5.5V10l3 2',
    disc: 'text-maintenance',
    text: 'text-maintenance-text',
    tint: 'bg-maintenance-tint',
  },
  paused: { glyph: 'M7.7 6.5v7m4.6-7v7', ...IDLE },
  unknown: { glyph: 'M6 10h8', ...IDLE },
};

export function StatusIcon({ status, size = 'size-4' }: { status: Status; size?: string }): ReactNode {
  const { glyph, disc } = STATUS_LOOKS[status];
  return (
    <svg viewBox="0 0 20 20" aria-hidden className={`${size} ${disc} shrink-0`}>
      <circle cx="10" cy="10" r="10" fill="currentColor" />
      <path
        d={glyph}
        fill="none"
        stroke={status === 'degraded' ? '#3d2800' : '#fff'}
        strokeWidth="2.2"
        strokeLinecap="round"
        strokeLinejoin="round"
      />
    </svg>
  );
}

export function StatusLabel({ status, label }: { status: Status; label?: string }): ReactNode {
  const { text } = STATUS_LOOKS[status];
  const { t } = usePage();
  return (
    <span className={`flex shrink-0 items-center gap-1.5 text-sm font-medium ${text}`}>
      <StatusIcon status={status} />
      {label ?? t(`status.${status}`)}
    </span>
  );
}

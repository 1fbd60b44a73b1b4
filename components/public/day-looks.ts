// How a bar is drawn. The browser's script draws the bars of folded groups, so it uses this file too.
import type { DayKind } from '@/lib/base/core/timeline';
import type { Status } from '@/lib/base/core/types';
import { DAY_LETTERS } from '@/lib/domain/views/types';

export const DAY_PITCH = 10;
export const BAR_HEIGHT = 34;
/** A stroke this wide, set in theme.css, rounds the corners of each day. */
const ROUNDING = 4;
const DAY_WIDTH = 7.4 - ROUNDING;

interface DayLook {
  status: Status;
  colour: string;
  /** The worse the day, the taller, so that a bar reads without colour. */
  height: number;
}

export const DAY_LOOKS: Record<DayKind, DayLook> = {
  up: { status: 'up', colour: 'text-up', height: 24 },
  degraded: { status: 'degraded', colour: 'text-degraded', height: 29 },
  partial: { status: 'partial', colour: 'text-partial', height: 32 },
  outage: { status: 'down', colour: 'text-down', height: 34 },
  maintenance: { status: 'maintenance', colour: 'text-maintenance', height: 19 },
  unknown: { status: 'unknown', colour: 'text-empty', height: 14 },
};

export const DAY_KINDS = Object.keys(DAY_LOOKS) as DayKind[];

/**
 * One path for all days of a kind: an element for each day would make the page ten times as heavy.
 * Its moves are relative, so that a run of days is one repeated string and compresses to almost nothing.
 */
export function pathOf(days: string, kind: DayKind): string {
  const letter = DAY_LETTERS[kind];
  const height = DAY_LOOKS[kind].height - ROUNDING;
  let path = '';
  let previous: number | undefined;
  for (let day = days.indexOf(letter); day >= 0; day = days.indexOf(letter, day + 1)) {
    const first = `M${day * DAY_PITCH + (DAY_PITCH - DAY_WIDTH) / 2} ${BAR_HEIGHT - ROUNDING / 2}`;
    path += `${previous === undefined ? first : `m${(day - previous) * DAY_PITCH} 0`}v-${height}h${DAY_WIDTH}v${height}z`;
    previous = day;
  }
  return path;
}

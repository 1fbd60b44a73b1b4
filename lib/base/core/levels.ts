// What each status means. Ask these functions instead of comparing a status with 'down'.
import type { Impact, Status } from './types';

interface Level {
  /** The higher the rank, the more a visitor needs to know of it. */
  rank: number;
  /** How its time counts towards uptime. A weighted time is downtime by its span's weight, and uptime otherwise. */
  countsAs: 'uptime' | 'weighted' | 'downtime' | 'nothing';
  /** For badges, which have white text on it. The page's colours are in app/theme.css. */
  colour: string;
  /** Atlassian's word for a component's status, if it has one. */
  v2: string | null;
}

export const LEVELS: Record<Status, Level> = {
  up: { rank: 0, countsAs: 'uptime', colour: '#0a7447', v2: 'operational' },
  paused: { rank: 1, countsAs: 'nothing', colour: '#6b7484', v2: null },
  maintenance: { rank: 2, countsAs: 'nothing', colour: '#1d5ed1', v2: 'under_maintenance' },
  unknown: { rank: 3, countsAs: 'nothing', colour: '#6b7484', v2: null },
  degraded: { rank: 4, countsAs: 'uptime', colour: '#a86b00', v2: 'degraded_performance' },
  partial: { rank: 5, countsAs: 'weighted', colour: '#bf4408', v2: 'partial_outage' },
  down: { rank: 6, countsAs: 'downtime', colour: '#c81e28', v2: 'major_outage' },
};

export function isPass(status: Status | undefined): status is 'up' | 'degraded' {
  return status !== undefined && LEVELS[status].countsAs === 'uptime';
}

/** Whether the status is that of an outage, partial or full. */
export function isFailure(status: Status | undefined): status is 'partial' | 'down' {
  return status !== undefined && LEVELS[status].rank >= LEVELS.partial.rank;
}

/** Whether something is wrong: the status is degraded or worse. */
export function isImpact(status: Status | undefined): status is Impact {
  return status !== undefined && LEVELS[status].rank >= LEVELS.degraded.rank;
}

/** Undefined if there is no status. */
export function worstOf<Each extends Status>(statuses: Iterable<Each | undefined>): Each | undefined {
  let worst: Each | undefined;
  for (const status of statuses)
    if (status && (!worst || LEVELS[status].rank > LEVELS[worst].rank)) worst = status;
  return worst;
}

/**
 * The impact that is shown when both the checks and a person have given one. It is the worse of the two, except that a
 * person may call an outage partial, since they can know more than a check does.
 */
export function shownImpact(observed: Impact | undefined, declared: Impact | undefined): Impact | undefined {
  return declared === 'partial' ? declared : worstOf([observed, declared]);
}

export function problemsFirst<Item extends { status: Status }>(items: readonly Item[]): Item[] {
  return items.toSorted((a, b) => LEVELS[b.status].rank - LEVELS[a.status].rank);
}

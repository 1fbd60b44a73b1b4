// What the checks found in an incident, as events. An outage's row is the stored form of its two events.
import type { OutageEnding } from './alert';
import { isFailure } from './levels';
import { groupBy } from './lists';
import type { Impact } from './types';

/** The number of outages in a row at which a service is called unsteady. */
const OUTAGES_UNTIL_UNSTEADY = 3;

export interface OutageRecord {
  id: number;
  targetKey: number;
  impact: Impact;
  startedAt: number;
  worsenedAt?: number | null;
  publishedFrom: number | null;
  endedAt: number | null;
  endedBy: OutageEnding | null;
  steadyAt: number | null;
}

export type StartKind = 'began' | 'partial' | 'degraded' | 'relapse' | 'unsteady';

export interface CheckEvent {
  kind: StartKind | 'worsened' | OutageEnding;
  at: number;
  /** When the event became known, which can be later than `at`. */
  knownAt: number;
  targetKey: number;
  impact: Impact;
  /** The id of the first outage in this event's run. A run is a service's outages in a row. */
  run: number;
  /** The run has so many outages that its ups and downs are left out. */
  isUnsteady: boolean;
  /**
   * The service's state after the event. `watched` passes its checks, but has relapsed before and has not yet stayed up
   * for long enough.
   */
  leaves: 'failing' | 'watched' | 'over';
}

export function shownFrom(outage: Pick<OutageRecord, 'publishedFrom' | 'startedAt'>): number {
  return outage.publishedFrom ?? outage.startedAt;
}

/** Groups one service's outages into runs. An outage joins a run if it began before the service had become steady. */
function runsOf(outages: readonly OutageRecord[]): OutageRecord[][] {
  const runs: OutageRecord[][] = [];
  for (const outage of outages) {
    const run = runs.at(-1);
    if (run && shownFrom(outage) <= (run.at(-1)?.steadyAt ?? -Infinity)) run.push(outage);
    else runs.push([outage]);
  }
  return runs;
}

function startKindOf({ impact, worsenedAt }: OutageRecord, index: number): StartKind {
  if (index === OUTAGES_UNTIL_UNSTEADY - 1) return 'unsteady';
  if (impact === 'degraded') return 'degraded';
  if (index > 0) return 'relapse';
  return impact === 'partial' || worsenedAt ? 'partial' : 'began';
}

/** Once a service is unsteady, its ups and downs are left out, except for the first failure after a person's update. */
function eventsOfRun(
  run: readonly OutageRecord[],
  updateTimes: readonly number[],
  now: number,
): CheckEvent[] {
  const firstFull = run.find(({ impact }) => impact === 'down');
  return run.flatMap((outage, index): CheckEvent[] => {
    const { targetKey, impact, worsenedAt, endedAt, endedBy, steadyAt } = outage;
    const from = shownFrom(outage);
    const previousFrom = shownFrom(run[index - 1] ?? outage);
    const isUnsteady = index >= OUTAGES_UNTIL_UNSTEADY - 1;
    const shared = { targetKey, impact, run: run[0]?.id ?? 0, isUnsteady };
    const isStartListed =
      index < OUTAGES_UNTIL_UNSTEADY || updateTimes.some((at) => at > previousFrom && at <= from);
    const start: CheckEvent[] = isStartListed
      ? [{ ...shared, kind: startKindOf(outage, index), at: from, knownAt: from, leaves: 'failing' }]
      : [];
    // Only a run's first full outage is an event. Wavering between partial and full after that is not.
    if (outage === firstFull && (worsenedAt || index > 0)) {
      const fullFrom = Math.max(worsenedAt ?? from, from);
      start.push({ ...shared, kind: 'worsened', at: fullFrom, knownAt: fullFrom, leaves: 'failing' });
    }
    if (endedAt === null) return start;

    const at = Math.max(endedAt, from);
    const watchedUntil = index > 0 ? (steadyAt ?? at) : at;
    const isWatched = watchedUntil > at && (index < run.length - 1 || now <= watchedUntil);
    if (isWatched && isUnsteady) return start;
    const end = { kind: endedBy ?? 'recovery', at, knownAt: isWatched ? at : watchedUntil };
    return [...start, { ...shared, ...end, leaves: isWatched ? 'watched' : 'over' }];
  });
}

/** `outages` are in order of time. */
export function checkEvents(
  outages: readonly OutageRecord[],
  updateTimes: readonly number[],
  now: number,
): CheckEvent[] {
  // A service that was degraded and then down recovers from both at once. The end of the degradation is put first, so
  // that it makes no entry.
  const slowFirst = outages.toSorted((a, b) => Number(isFailure(a.impact)) - Number(isFailure(b.impact)));
  return [...groupBy(slowFirst, ({ targetKey, impact }) => `${targetKey} ${isFailure(impact)}`).values()]
    .flatMap(runsOf)
    .flatMap((run) => eventsOfRun(run, updateTimes, now));
}

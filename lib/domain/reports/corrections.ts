// The changes to the past that a report lists. Each has times and a kind, but never an operator's text.
import { SECOND_MS } from '@/lib/base/core/duration';
import { within } from '@/lib/base/core/spans';
import { isoOrNull, isoTime } from '@/lib/base/core/time-format';
import type { Period } from '@/lib/base/core/types';
import type { CorrectionRow } from '@/lib/data/store/corrections';
import type { OutageRow } from '@/lib/data/store/outages';
import type { Store } from '@/lib/data/store/store';
import type { TargetRow } from '@/lib/data/store/targets';
import { isPrivate, type ReportPage, type Viewpoint } from './scope';

export const CORRECTION_KINDS = [
  'false_alarm',
  'down_added',
  'down_removed',
  'partial_added',
  'partial_removed',
  'degraded_added',
  'degraded_removed',
  'maintenance_added',
  'maintenance_removed',
] as const;

export interface ReportedCorrection {
  kind: (typeof CORRECTION_KINDS)[number];
  /** When the correction was made. Null for a false alarm if the time of marking was not recorded. */
  at: string | null;
  /** The period that the correction changed, clipped to the report's period. */
  from: string;
  to: string;
  seconds: number;
  /** The correction changed no figure on a public page. */
  private: boolean;
}

function cut(own: Period, { from, to }: Period): Period {
  return { from: Math.max(own.from, from), to: Math.min(own.to, to) };
}

/** As with downtime, no correction rounds to zero. */
function measured({ from, to }: Period, ms: number): Pick<ReportedCorrection, 'from' | 'to' | 'seconds'> {
  return { from: isoTime(from), to: isoTime(to), seconds: Math.max(1, Math.round(ms / SECOND_MS)) };
}

/**
 * When an outage was marked as a false alarm. Only incidents record that time, so it is known only if the outage was
 * marked with its incident, or is the incident's only outage.
 */
function markedAt(store: Store, { incidentId, falseAlarm }: OutageRow): number | null {
  if (incidentId === null) return null;
  const isWithIncident = falseAlarm === 'incident' || store.outages.ofIncidents([incidentId]).length === 1;
  return isWithIncident ? (store.incidents.get(incidentId)?.retractedAt ?? null) : null;
}

/**
 * `excusedMsIn` gives the downtime that false alarms remove from a period. A false alarm that removes none is omitted.
 */
export function falseAlarmsOf(
  store: Store,
  target: TargetRow,
  period: Period,
  viewpoint: Viewpoint,
  excusedMsIn: (period: Period) => number,
): ReportedCorrection[] {
  return store.outages.during(target.key, period).flatMap((outage) => {
    const own = cut({ from: outage.startedAt, to: outage.endedAt ?? Infinity }, period);
    const excusedMs = outage.falseAlarm ? excusedMsIn(own) : 0;
    if (excusedMs <= 0) return [];
    return {
      kind: 'false_alarm',
      at: isoOrNull(markedAt(store, outage)),
      ...measured(own, excusedMs),
      private: isPrivate(viewpoint, target, () => true),
    };
  });
}

/**
 * The corrections in `recorded` that changed the target's figures, as seen from the viewpoint. `listed` has the parts of
 * the report's period during which the target was in the config, and a correction is reported once for each that it touches.
 */
export function recordedFor(
  recorded: readonly CorrectionRow[],
  target: TargetRow,
  listed: readonly Period[],
  viewpoint: Viewpoint,
): ReportedCorrection[] {
  const { scope } = viewpoint;
  return recorded.flatMap(({ at, change, state, targetKey, pages, from, to }) => {
    const countsOn = ({ id }: ReportPage): boolean => pages?.includes(id) ?? true;
    const isAboutTarget = targetKey === null ? to > target.createdAt : targetKey === target.key;
    if (!isAboutTarget || (scope && !countsOn(scope))) return [];
    return within(listed, { from, to }).map((own) => ({
      kind: `${state}_${change}` as const,
      at: isoTime(at),
      ...measured(own, own.to - own.from),
      private: isPrivate(viewpoint, target, countsOn),
    }));
  });
}

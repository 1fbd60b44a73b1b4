// Which incident an outage belongs to. Nothing here has side effects.
import { isRelapse } from '@/lib/base/core/spans';
import type { IncidentsConfig } from '@/lib/data/config/sections/incidents';
import type { IncidentRow } from '@/lib/data/store/incidents';

type Candidate = Pick<IncidentRow, 'id' | 'startedAt' | 'resolvedAt' | 'statedEnd' | 'falseAlarm'>;

export interface Candidates {
  /** An open incident about the target that has an operator's update, or the target's other ongoing outage. */
  held: Candidate | undefined;
  /** The incident of the target's last outage, and when that outage ended. */
  previous: (Candidate & { endedAt: number }) | undefined;
  /** The automatic incidents that began at about the same time, newest first. */
  nearby: Candidate[];
}

/** An outage that is already over, such as an imported one, is matched against the incidents as of its start. */
interface NewOutage {
  startedAt: number;
  isOver: boolean;
}

function relapsesInto(previous: Candidates['previous'], startedAt: number, windowMs: number): boolean {
  // What an operator has closed stays closed.
  if (!previous || previous.statedEnd !== null || previous.falseAlarm) return false;
  return [previous.endedAt, previous.resolvedAt].some(
    (at) => at !== null && isRelapse(at, startedAt, windowMs),
  );
}

function joins({ startedAt, resolvedAt }: Candidate, outage: NewOutage, windowMs: number): boolean {
  const isOpen = resolvedAt === null || (outage.isOver && resolvedAt > outage.startedAt);
  // In both directions: an outage that is confirmed later may have begun earlier.
  return isOpen && windowMs > 0 && Math.abs(outage.startedAt - startedAt) <= windowMs;
}

/** Returns undefined if the outage needs a new incident. */
export function chooseIncident(
  outage: NewOutage,
  { held, previous, nearby }: Candidates,
  windows: Pick<IncidentsConfig, 'join_window_ms' | 'relapse_window_ms'>,
): Candidate | undefined {
  if (held && !outage.isOver) return held;
  if (relapsesInto(previous, outage.startedAt, windows.relapse_window_ms)) return previous;
  return nearby.find((incident) => joins(incident, outage, windows.join_window_ms));
}

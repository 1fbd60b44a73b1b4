import type { AlertState } from './alert';
import type { TargetState } from './state-machine';

/** Stops a target's alerts. Stored as JSON. */
export interface Mute {
  since: number;
  until: number;
  /** The mute ends with the next recovery. `until` then applies only while nothing is wrong. */
  untilRecovery: boolean;
}

interface Muteable {
  mute: Mute | null;
  state: Pick<TargetState, 'outage'>;
  alertState: AlertState;
}

/** When the target's current outage, flapping or degradation began, if it has one. */
export function problemSince({ state, alertState }: Omit<Muteable, 'mute'>): number | undefined {
  const flapping = alertState.channels.find((each) => each.flapping)?.flapping;
  return (flapping ?? state.outage ?? alertState.degraded)?.since;
}

export function isMuted(target: Muteable, now: number): boolean {
  const { mute } = target;
  return (
    mute !== null && (mute.untilRecovery ? Math.min(problemSince(target) ?? now, now) : now) < mute.until
  );
}

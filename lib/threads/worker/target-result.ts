import type { Observation, TargetState } from '@/lib/base/core/state-machine';
import type { CheckResult } from '@/lib/base/core/types';
import type { Target } from '@/lib/data/config/config';

/** A target that is being checked, with the key of its history. */
export interface MonitoredTarget {
  key: number;
  target: Target;
  state: TargetState;
}

export interface TargetResult {
  key: number;
  target: Target;
  result: CheckResult & Observation;
  /** The result only confirms that the last one still applies, and is not stored as a single result. */
  isRepeat?: boolean;
  /** A check-in missed its deadline, and we were listening for only some of the time. */
  missedRun?: boolean | undefined;
}

// A failure during maintenance was expected, so it does not decide whether an outage is partial or full.
import { periodAt } from './spans';
import type { Outage, TargetState, Transition } from './state-machine';
import type { Period } from './types';

function withLevel(
  step: Transition,
  { since, downMs }: Outage,
  isPartial: boolean,
  worsenedAt?: number,
): Transition {
  const outage: Outage = { since, downMs, ...(isPartial && { isPartial }) };
  return { ...step, worsenedAt, state: { ...step.state, outage } };
}

/** Corrects the level of the outage in `step`, which followed the state `before`. */
export function ignoringPlannedFailures(
  before: TargetState,
  step: Transition,
  maintenance: readonly Period[],
): Transition {
  const { outage, last, confirmed } = step.state;
  if (!outage || !last || maintenance.length === 0) return step;
  if (periodAt(maintenance, last.at))
    return step.worsenedAt === undefined ? step : withLevel(step, outage, true);

  const beganIn = periodAt(maintenance, outage.since);
  const hasJustOverrun = beganIn !== undefined && (before.last?.at ?? Infinity) < beganIn.to;
  if (hasJustOverrun) return withLevel(step, outage, confirmed === 'partial');
  const hasStayedFull = outage.isPartial && confirmed === 'down' && last.status === 'down';
  return hasStayedFull ? withLevel(step, outage, false, last.at) : step;
}

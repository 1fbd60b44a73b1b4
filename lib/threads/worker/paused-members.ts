// What it means for a combined service when members are paused, or taken out of it.
import { combinedOptions } from '@/checkers/combined';
import type { Target } from '@/lib/data/config/config';
import type { TargetRow } from '@/lib/data/store/targets';

/** Pauses each combined service whose members are all paused, which ends its outage as any pause does. */
export function withIdleWholesPaused(targets: Target[]): Target[] {
  const paused = new Set(targets.flatMap(({ id, paused: isPaused }) => (isPaused ? id : [])));
  const isIdle = (target: Target): boolean =>
    !target.paused && (combinedOptions(target)?.of.every((id) => paused.has(id)) ?? false);
  return targets.some(isIdle)
    ? withIdleWholesPaused(targets.map((target) => (isIdle(target) ? { ...target, paused: true } : target)))
    : targets;
}

interface Stored {
  target: Target;
  row: TargetRow;
}

/**
 * Whether a combined service is down only because of members that we no longer follow. Its outage then ends as a pause,
 * since nobody has seen it recover.
 */
export function hasLostItsCause({ target, row }: Stored, byId: ReadonlyMap<string, Stored>): boolean {
  const members = row.state.confirmed === 'down' ? combinedOptions(target)?.of : undefined;
  const isStillFailing = (member: Stored | undefined): boolean =>
    member !== undefined &&
    !member.target.paused &&
    member.row.state.outage !== null &&
    !hasLostItsCause(member, byId);
  return members !== undefined && !members.some((id) => isStillFailing(byId.get(id)));
}

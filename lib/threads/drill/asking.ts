// Reads what a drill is asked for.
import { parseDuration, SECOND_MS, writeDuration } from '@/lib/base/core/duration';
import { ApiError } from '@/lib/base/core/errors';
import type { Config, Target } from '@/lib/data/config/config';
import { findTarget, noSuchTarget } from '@/lib/data/config/target-names';
import { membersOf } from '@/lib/domain/alerts/routing';

export function lengthOf(
  written: string | undefined,
  name: string,
  { example, maxMs }: { example: string; maxMs: number },
): number {
  const ms = parseDuration(written?.trim() ?? '') ?? 0;
  if (ms >= SECOND_MS && ms <= maxMs) return ms;
  const message = `"${name}" must be a length of time up to ${writeDuration(maxMs)}, such as ${example}.`;
  throw new ApiError(400, 'invalid_query', message);
}

export function targetsNamed(names: readonly string[], { targets }: Config): Target[] {
  return names.map((wanted) => {
    const target = findTarget(targets, wanted);
    if (!target) throw new ApiError(400, 'unknown_target', noSuchTarget(targets, wanted));
    return target;
  });
}

/** A combined service fails through its members. */
export function withMembers(start: readonly Target[], { targets }: Config): Target[] {
  const byId = new Map(targets.map((target) => [target.id, target]));
  const found = new Set(start);
  for (const target of found)
    for (const member of membersOf(target).flatMap((id) => byId.get(id) ?? [])) found.add(member);
  return [...found];
}

// Reads what a drill is asked for.
import { parseDuration, SECOND_MS, writeDuration } from '@/lib/base/core/duration';
import { ApiError } from '@/lib/base/core/errors';
import { composed, oneLine } from '@/lib/base/core/text';
import { closest } from '@/lib/base/fields/suggest';
import type { Config, Target } from '@/lib/data/config/config';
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

/** By id, or else by name. */
export function targetsNamed(names: readonly string[], { targets }: Config): Target[] {
  return names.map(composed).map((wanted) => {
    const target = targets.find(({ id }) => id === wanted) ?? targets.find(({ name }) => name === wanted);
    if (target) return target;
    const guess = closest(
      wanted,
      targets.map(({ id }) => id),
    );
    const message = `No target has the id "${oneLine(wanted, 200)}".${guess ? ` Did you mean "${guess}"?` : ''}`;
    throw new ApiError(400, 'unknown_target', message);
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

// Finds the target that an operator has named on a command line.
import { composed, oneLine } from '@/lib/base/core/text';
import { closest } from '@/lib/base/fields/suggest';

/** The id of a target as it is written, before any default is filled in. */
export function writtenIdOf({ id, name }: Record<string, unknown>): string {
  return composed(String(id || name).trim());
}

/** By id, or else by name. */
export function findTarget<Named extends { id: string; name: unknown }>(
  targets: readonly Named[],
  wanted: string,
): Named | undefined {
  const text = composed(wanted);
  return targets.find(({ id }) => id === text) ?? targets.find(({ name }) => name === text);
}

export function noSuchTarget(targets: readonly { id: string; name?: unknown }[], wanted: string): string {
  const guess =
    targets.find(({ name }) => name === wanted)?.id ??
    closest(
      wanted,
      targets.map(({ id }) => id),
    );
  return `No target has the id "${oneLine(wanted, 200)}".${guess ? ` Did you mean "${guess}"?` : ''}`;
}

// Finds targets that wait for each other, through `depends_on` or as members of combined services.
const MAX_SHOWN = 10;

/** The ids that each id names. */
type Links = Map<string, string[]>;

/** One cycle of ids that depend on each other, if there is any. */
function cycleIn(dependencies: Links): string[] | undefined {
  const cleared = new Set<string>();
  for (const start of dependencies.keys()) {
    // Without recursion, which a long chain would overflow.
    const path = new Map([[start, [...(dependencies.get(start) ?? [])]]]);
    const stack = [start];
    for (let id = stack.at(-1); id !== undefined; id = stack.at(-1)) {
      const next = path.get(id)?.pop();
      if (next === undefined) {
        cleared.add(id);
        path.delete(id);
        stack.pop();
      } else if (path.has(next)) return [...stack.slice(stack.indexOf(next)), next];
      else if (!cleared.has(next)) {
        path.set(next, [...(dependencies.get(next) ?? [])]);
        stack.push(next);
      }
    }
  }
  return undefined;
}

function describe(cycle: readonly string[]): string {
  return (cycle.length > MAX_SHOWN ? [...cycle.slice(0, MAX_SHOWN), '…'] : cycle).join(' → ');
}

/** The target and the key to blame for a cycle, if there is one. */
export function firstCycle(
  dependencies: Links,
  members: Links,
): { id: string; key: 'depends_on' | 'of'; message: string } | undefined {
  for (const [key, links] of [
    ['depends_on', dependencies],
    ['of', members],
  ] as const) {
    const cycle = cycleIn(links);
    if (cycle)
      return { id: cycle[0] ?? '', key, message: `makes a cycle: ${describe(cycle)}. Remove one of these.` };
  }
  // A member's alert waits for its combined service, as for a dependency.
  const waits = new Map([...dependencies].map(([id, causes]) => [id, [...causes]]));
  for (const [whole, ids] of members) for (const id of ids) waits.get(id)?.push(whole);
  const cycle = cycleIn(waits);
  if (!cycle) return undefined;
  return {
    id: cycle.find((id, index) => dependencies.get(id)?.includes(cycle[index + 1] ?? '')) ?? '',
    key: 'depends_on',
    message: `makes a cycle: ${describe(cycle)}. A combined service cannot depend on its own member. Remove the dependency.`,
  };
}

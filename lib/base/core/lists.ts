/** Groups in the order of their first items. Node 20 has no `Map.groupBy`. */
export function groupBy<Item, Key extends string | number = string>(
  items: readonly Item[],
  keyOf: (item: Item) => Key,
): Map<Key, [Item, ...Item[]]> {
  const groups = new Map<Key, [Item, ...Item[]]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** The first index for which `test` is true, or `length` if there is none. A binary search. */
export function firstWhere(length: number, test: (index: number) => boolean): number {
  let low = 0;
  let high = length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

export function lowerMedian(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[(values.length - 1) >> 1] ?? 0;
}

/** One page of rows, and the cursor of the next. `found` has more than `limit` rows if there is another page. */
export function paged<Row, Cursor>(
  found: Row[],
  limit: number,
  cursorOf: (row: Row) => Cursor,
): [Row[], older: Cursor | null] {
  const last = found.length > limit ? found[limit - 1] : undefined;
  return [found.slice(0, limit), last === undefined ? null : cursorOf(last)];
}

export function mapValues<Key extends string, Value, Mapped>(
  record: Record<Key, Value>,
  map: (value: Value) => Mapped,
): Record<Key, Mapped> {
  return Object.fromEntries(Object.entries<Value>(record).map(([key, value]) => [key, map(value)])) as Record<
    Key,
    Mapped
  >;
}

export function isSubset<Item>(some: readonly Item[], all: readonly Item[]): boolean {
  return some.every((item) => all.includes(item));
}

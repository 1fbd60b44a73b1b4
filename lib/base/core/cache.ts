import { LRUCache } from 'lru-cache';

/** Keeps the `max` entries that were used last. The library's own `max` would take the memory for all of them at once. */
export function boundedCache<Value extends NonNullable<unknown>>(
  max: number,
  { ttl = 0 } = {},
): LRUCache<string, Value> {
  return new LRUCache<string, Value>({ maxSize: max, sizeCalculation: () => 1, ttl });
}

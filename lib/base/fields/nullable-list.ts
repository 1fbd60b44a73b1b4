import * as z from 'zod';

/** A list in another service's JSON, which may leave it out or write null for an empty one. */
export function nullableList<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);
}

import { parseJson, plural } from '@/lib/base/core/text';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import type { Body } from '@/lib/io/net/http/body';
import { tooLarge } from '@/lib/io/net/limits';
import { compare, describeComparison, type Comparison } from './comparisons';

/** Compares the number of items in a JSON array, and the bytes of any other body. */
export async function expectLength(
  { text, whole, size }: Body,
  expected: Comparison,
  deadline: Deadline,
): Promise<void> {
  const mayBeArray = text.trimStart().startsWith('[');
  if (mayBeArray && !whole) throw tooLarge('The body is over 1 MB, which is more than we read as JSON.');
  const items = mayBeArray ? parseJson(text) : undefined;
  const [length, unit] = Array.isArray(items) ? [items.length, 'item'] : [size, 'byte'];
  if (!(await compare(length, expected, deadline)))
    throw new Failure(
      `Expected the body's length to be ${describeComparison(expected)}, but it has ${plural(length, unit)}.`,
    );
}

import { query, type JsonValue } from 'jsonpath-rfc9535';
import * as z from 'zod';
import { SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import { parseJson } from '@/lib/base/core/text';
import { rule } from '@/lib/base/fields/section';
import { packagePath } from '@/lib/base/host/packages';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { MAX_NESTING, tooLarge } from '@/lib/io/net/limits';
import { runBounded } from './bounded-work';
import {
  compare,
  compareEach,
  comparisonKey,
  describeComparison,
  textOf,
  type Comparison,
} from './comparisons';

/** Without a descent, a filter or a union, a path visits each value once at most. */
const MAY_BE_COSTLY = /\.\.|[?,]/;
const MAX_SEARCH_MS = 3 * SECOND_MS;

/** `status` is short for `$.status`. */
function rooted(path: string): string {
  return path.startsWith('$') ? path : `$.${path}`;
}

export function assertJsonPath(path: string): void {
  try {
    query(null, rooted(path));
  } catch {
    throw new Error(`is not a valid JSONPath. Write it like $.items[0].state or $['odd-name'].`);
  }
}

/** A map from JSONPath to comparison. */
export function jsonExpectationsKey(): z.ZodType<Record<string, Comparison> | undefined> {
  return z
    .record(z.string(), comparisonKey())
    .superRefine(
      rule((expectations, report) => {
        for (const path of Object.keys(expectations)) {
          try {
            assertJsonPath(path);
          } catch (error) {
            report(path, messageOf(error));
          }
        }
      }),
    )
    .optional();
}

function isTooDeep(value: unknown, level = 1): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return level > MAX_NESTING || Object.values(value).some((inner) => isTooDeep(inner, level + 1));
}

/** Undefined if `text` is not JSON. */
export function documentIn(text: string): JsonValue | undefined {
  const document = parseJson(text) as JsonValue | undefined;
  if (isTooDeep(document))
    throw tooLarge(`The JSON is nested more than ${MAX_NESTING} levels deep. Use expect_body for it.`);
  return document;
}

export function notJson(): Failure {
  return new Failure('The body is not valid JSON.');
}

/** The values at a JSONPath. Duplicates may be removed. */
export async function findInJson(
  document: JsonValue,
  written: string,
  deadline: Deadline,
): Promise<JsonValue[]> {
  const path = rooted(written);
  if (!MAY_BE_COSTLY.test(path)) return query(document, path);
  const remedy = /\b(match|search)\(/.test(path) ? 'Compare with "matches" instead.' : 'Use ".." less often.';
  const work = {
    id: path,
    inline: () => [...new Set(query(document, path))],
    source: '({ library, document, path }) => [...new Set(require(library).query(document, path))]',
    input: { library: packagePath('jsonpath-rfc9535'), document, path },
    limitMs: MAX_SEARCH_MS,
    tooCostly: () => tooLarge(`The path ${written} takes too long on this answer. ${remedy}`),
  };
  return runBounded(work, deadline);
}

/** Every value at a path must pass its comparison. A path with no value fails, unless the comparison allows that. */
export async function expectJson(
  text: string,
  expectations: Record<string, Comparison>,
  deadline: Deadline,
): Promise<void> {
  const comparisons = Object.values(expectations);
  const needsNoValue = (
    await Promise.all(comparisons.map((each) => compare(undefined, each, deadline)))
  ).every(Boolean);
  const document = documentIn(text);
  // A body that is not JSON has nothing at any path.
  if (needsNoValue && comparisons.length > 0 && document === undefined) return;
  if (document === undefined) throw notJson();
  for (const [path, expected] of Object.entries(expectations)) {
    const values = await findInJson(document, path, deadline);
    const failed = (await compareEach(values.length > 0 ? values : [undefined], expected, deadline)).indexOf(
      false,
    );
    if (failed < 0) continue;
    const wrong = values[failed];
    throw new Failure(
      wrong === undefined
        ? `The JSON has nothing at ${path}.`
        : `Expected ${path} to be ${describeComparison(expected)}, but it is "${textOf(wrong)}".`,
    );
  }
}

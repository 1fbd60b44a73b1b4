import { query, type JsonValue } from 'jsonpath-rfc9535';
import * as z from 'zod';
import { rule } from '@/lib/config/fields/section';
import { messageOf } from '@/lib/core/errors';
import { parseJson } from '@/lib/core/text';
import { Deadline } from '@/lib/net/deadline';
import { Failure } from '@/lib/net/failure';
import { MAX_NESTING, tooLarge } from '@/lib/net/limits';
import {
  compare,
  compareEach,
  comparisonKey,
  describeComparison,
  textOf,
  type Comparison,
} from './comparisons';
import { runWithin } from './patterns';

/** A path's own match() and search() can only run on the thread that all checks share. */
const PATTERN_IN_PATH_MS = 100;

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

/** Undefined if it is not JSON. */
export function documentIn(text: string): JsonValue | undefined {
  const document = parseJson(text) as JsonValue | undefined;
  if (isTooDeep(document))
    throw tooLarge(`The JSON is nested more than ${MAX_NESTING} levels deep. Use expect_body for it.`);
  return document;
}

export function requireDocument(document: JsonValue | undefined): JsonValue {
  if (document === undefined) throw new Failure('The body is not valid JSON.');
  return document;
}

export function findInJson(document: JsonValue, path: string): JsonValue[] {
  const find = (): JsonValue[] => query(document, rooted(path));
  const values = /\b(match|search)\(/.test(path) ? runWithin(PATTERN_IN_PATH_MS, find) : find();
  if (!values)
    throw tooLarge(`The pattern in ${path} takes too long on this answer. Compare with "matches" instead.`);
  return values;
}

/** All that a path finds must meet its comparison. One that finds nothing fails, unless the comparison allows that. */
export async function expectJson(
  text: string,
  expectations: Record<string, Comparison>,
  deadline: Deadline,
): Promise<void> {
  const comparisons = Object.values(expectations);
  const needsNoValue = (
    await Promise.all(comparisons.map((each) => compare(undefined, each, deadline)))
  ).every(Boolean);
  const found = documentIn(text);
  // A body that is not JSON has nothing at any path.
  if (needsNoValue && comparisons.length > 0 && found === undefined) return;
  const document = requireDocument(found);
  for (const [path, expected] of Object.entries(expectations)) {
    const values = findInJson(document, path);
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

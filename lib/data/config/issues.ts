import type { z } from 'zod';
import { isMapping, timeName } from '@/lib/base/fields/section';
import { UNIT_SUFFIXES } from '@/lib/base/fields/time';
import { problemWithKey, type Problem } from './problems';
import type { Tree } from './yaml-tree';

const SHAPES: Partial<Record<string, string>> = {
  string: 'must be text. Put it in quotes if it starts with { or [.',
  object: 'must be a mapping of keys to values. Check the indentation, and the space after each colon.',
  array: 'must be a list, each item starting with "- ".',
};

/** The path with its last key as the file spells it. In the schema, the key of a length of time always ends in `_ms`. */
function asWritten(issue: z.core.$ZodIssue, tree: Tree): PropertyKey[] {
  const name = timeName(String(issue.path.at(-1)));
  if (!name) return issue.path;
  const given = issue.code === 'custom' && issue.params?.key ? [String(issue.params.key)] : [];
  const keys = [...given, name, ...Object.keys(UNIT_SUFFIXES).map((suffix) => name + suffix)];
  const paths = keys.map((key) => [...issue.path.slice(0, -1), key]);
  return paths.find((path) => tree.locate(path).found) ?? issue.path;
}

/** What zod found, in the operator's words and at the place where it is written. */
export function describeIssue(issue: z.core.$ZodIssue, tree: Tree): Problem[] {
  if (issue.code === 'unrecognized_keys') {
    return issue.message.split('\n').map((hint, index) => {
      const key = issue.keys[index] ?? '';
      const offset = tree.locate([...issue.path, key]).key;
      // The rest of a key with ":" or "=" is a value, perhaps a password, so it is not quoted.
      const [name, rest] = key.split(/[:=]/);
      const fix = rest === undefined ? hint : 'Write it as "key: value", with a space after the colon.';
      return problemWithKey(offset, [...issue.path, name ?? ''], `unknown key. ${fix}`);
    });
  }
  const path = asWritten(issue, tree);
  const place = tree.locate(path);
  let message = issue.message;
  if (issue.code === 'invalid_type' && !/^must/.test(message)) {
    const missing = !place.found || message.endsWith('received undefined');
    const shape = SHAPES[issue.expected.replace('record', 'object')] ?? message;
    message = missing && typeof path.at(-1) === 'string' ? 'is required.' : shape;
  }
  return [problemWithKey(place.found ? place.value : place.key, path, message)];
}

/**
 * Names and ids must be unique. They are compared as written, so that other errors do not hide these. The targets from the
 * index `firstEdited` on are in the editable file.
 */
export function duplicateTargets(targets: unknown, tree: Tree, firstEdited: number): Problem[] {
  const problems: Problem[] = [];
  const taken = { name: new Map<string, number>(), id: new Map<string, number>() };
  for (const [index, target] of (Array.isArray(targets) ? targets : []).entries()) {
    if (!isMapping(target)) continue;
    for (const key of ['name', 'id'] as const) {
      const written = target[key] ? key : 'name';
      if (typeof target[written] !== 'string') continue;
      const value = target[written].trim().normalize();
      const first = taken[key].get(value);
      if (first === undefined) {
        taken[key].set(value, index);
        continue;
      }
      const path = ['targets', index, written];
      const inEdited = first < firstEdited ? `targets[${first}] of the main config` : 'another target';
      const other = index < firstEdited ? `targets[${first}]` : inEdited;
      const rule = `duplicate ${key} "${value}", which ${other} has too. Each must be unique.`;
      problems.push(problemWithKey(tree.locate(path).value, path, rule));
      break;
    }
  }
  return problems;
}

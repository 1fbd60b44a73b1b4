import { isAlias, isMap, isScalar, isSeq, type ParsedNode, type Scalar, type YAMLMap } from 'yaml';
import { isMapping } from '@/lib/base/fields/section';
import { ConfigLimitError, type Problem } from './problems';
import { assertFewEntries } from './yaml-syntax';

/** The size limit with aliases written out. Each value counts as one, and so does each 16 characters of text. */
const MAX_WEIGHT = 8_000_000;

interface Place {
  key: number;
  value: number;
  /** As `value`, but for an alias it is where the anchor's value is written. */
  origin: number;
}

export interface Tree {
  value: unknown;
  /** Where the key and the value at `path` are written. If they are missing, where their nearest parent is written. */
  locate(path: readonly PropertyKey[]): Place & { found: boolean };
}

type Expand = (text: string, offset: number) => string;

/**
 * Turns YAML nodes into plain data, once for each node, and remembers where everything was written. An alias costs
 * nothing here, but its weight is counted, since later code walks the whole result.
 */
export function toTree(root: ParsedNode, expand: Expand, problems: Problem[]): Tree {
  const anchors = new Map<string, { value: unknown; weight: number; offset: number }>();
  const places = new Map<unknown, Map<PropertyKey, Place>>();
  let weight = 0;

  function convert(node: ParsedNode | null): unknown {
    if (!node) return null;
    const offset = node.range[0];
    if (isAlias(node)) {
      const anchor = anchors.get(node.source);
      if (!anchor) {
        const message = 'This alias has no complete anchor before it. If it is text, put it in quotes.';
        throw new ConfigLimitError(offset, message);
      }
      weigh(anchor.weight, offset);
      return anchor.value;
    }
    const before = weight;
    let value: unknown;
    if (isScalar(node)) value = scalar(node, offset);
    else {
      assertFewEntries(node.items.length, offset);
      value = isSeq(node) ? sequence(node.items) : mapping(node);
    }
    weigh(1 + (typeof value === 'string' ? value.length / 16 : 0), offset);
    if (node.anchor) anchors.set(node.anchor, { value, weight: weight - before, offset });
    return value;
  }

  function placeOf(key: number, node: ParsedNode | null): Place {
    const value = node?.range[0] ?? key;
    return { key, value, origin: (isAlias(node) ? anchors.get(node.source)?.offset : undefined) ?? value };
  }

  function weigh(more: number, offset: number): void {
    weight += more;
    if (weight > MAX_WEIGHT)
      throw new ConfigLimitError(offset, 'Aliases or variables expand this file beyond the limit.');
  }

  function scalar(node: Scalar, offset: number): string | null {
    const text = String(node.value ?? '');
    if (node.type === 'PLAIN') {
      if (/^(|~|null|Null|NULL)$/.test(text) && !node.tag) return null;
      if (/^[“”„‘’].*[“”‘’]$/s.test(text)) {
        problems.push({
          offset,
          message: 'These are typographic quotes, which YAML keeps as text. Use straight ones.',
        });
      }
    }
    return expand(text, offset);
  }

  function sequence(items: ParsedNode[]): unknown[] {
    const list = items.map(convert);
    places.set(list, new Map(items.map((item, index) => [index, placeOf(item.range[0], item)])));
    return list;
  }

  function mapping(node: YAMLMap.Parsed): Record<string, unknown> {
    const map: Record<string, unknown> = Object.create(null);
    const here = new Map<PropertyKey, Place>();
    const merged: unknown[] = [];
    for (const pair of node.items) {
      const offset = pair.key.range[0];
      const key = isScalar(pair.key) ? String(pair.key.value ?? '') : undefined;
      const value = convert(pair.value);
      if (key === undefined)
        problems.push({ offset, message: 'A key must be text. Put text with { } in quotes.' });
      else if (key === '<<') {
        const sources = [value].flat();
        if (sources.every(isMapping)) merged.push(...sources);
        else problems.push({ offset, message: '"<<" can only merge a mapping, or a list of mappings.' });
      } else if (here.has(key)) {
        problems.push({
          offset,
          message: `Duplicate key "${key}": it is given twice. Keep one, or join the two.${key === 'name' ? ' If a new entry begins here, it needs a "- ".' : ''}`,
        });
      } else {
        if (value === null && isReadAsCommentOrAnchor(key, pair.value)) {
          problems.push({ offset, message: `${key}: a value that starts with # or & must be in quotes.` });
        }
        map[key] = value;
        here.set(key, placeOf(offset, value === null ? null : pair.value));
      }
    }
    for (const source of merged.filter(isMapping)) {
      for (const [key, place] of places.get(source) ?? []) {
        if (here.has(key)) continue;
        map[String(key)] = source[String(key)];
        here.set(key, place);
      }
    }
    places.set(map, here);
    return map;
  }

  const value = convert(root);
  const start = isMap(root) ? 0 : root.range[0];
  return {
    value,
    locate(path) {
      let place = placeOf(start, null);
      let current = value;
      for (const step of path) {
        const next = places.get(current)?.get(step);
        // A list written as its only item has no place of its own for that item.
        if (!next) return { ...place, found: typeof current === 'string' };
        place = next;
        current = (current as Record<PropertyKey, unknown>)[step];
      }
      return { ...place, found: true };
    },
  };
}

/** Detects `accent_color: #0a7` and `password: &x1`. YAML reads them as empty, which the operator never means. */
function isReadAsCommentOrAnchor(key: string, node: ParsedNode | null): boolean {
  return (
    /color|password|token/.test(key) && (node?.anchor !== undefined || /^\S+$/.test(node?.comment ?? ''))
  );
}

// Adds a target to the text of a config, or takes one out. Every other character stays as it is.
import { isMap, isScalar, isSeq, parseDocument, type Node, type Pair, type YAMLSeq } from 'yaml';
import { OperatorError } from '@/lib/base/core/errors';
import { indented } from '@/lib/base/core/text';
import { isMapping } from '@/lib/base/fields/section';
import { toYaml } from './starter';

interface Targets {
  pair: Pair<Node, Node | null> | undefined;
  /** The targets as they are written, with variables not filled in. */
  written: unknown[];
}

function findTargets(text: string): Targets {
  const document = parseDocument(text, { merge: true, schema: 'failsafe' });
  const { contents } = document;
  if (document.errors.length > 0 || !isMap(contents) || (contents.flow && !contents.has('targets')))
    throw new OperatorError(
      'The config cannot be edited as it is. "statuspage validate" says what is wrong with it.',
      2,
    );
  const pair = contents.items.find(({ key }) => isScalar(key) && key.value === 'targets') as Targets['pair'];
  const isBlank = !pair?.value || (isScalar(pair.value) && /^(|~|null)$/.test(String(pair.value.value)));
  if (!isBlank && !isSeq(pair.value))
    throw new OperatorError('The targets are not a list that is written in place. Edit the file by hand.', 2);
  const { targets } = document.toJS({ maxAliasCount: -1 }) as { targets?: unknown };
  return { pair, written: Array.isArray(targets) ? targets : [] };
}

const rangeOf = (node: unknown): [start: number, end: number] => [
  (node as Node).range?.[0] ?? 0,
  (node as Node).range?.[1] ?? 0,
];
const lineStart = (text: string, at: number): number => text.lastIndexOf('\n', at - 1) + 1;
/** The offset after the line that contains the character before `at`. */
const lineEnd = (text: string, at: number): number => text.indexOf('\n', at - 1) + 1 || text.length;

function splice(text: string, from: number, to: number, inserted = ''): string {
  const separator = inserted.endsWith('\n') && from > 0 && text[from - 1] !== '\n' ? '\n' : '';
  return text.slice(0, from) + separator + inserted + text.slice(to);
}

/**
 * The lines of an item of a block list, with the comments inside its indent. A comment above the item is left out,
 * since it may be about something else.
 */
function linesOfItem(
  text: string,
  list: YAMLSeq,
  index: number,
): { from: number; to: number; indent: string } {
  const [listStart] = rangeOf(list);
  const indent = ' '.repeat(listStart - lineStart(text, listStart));
  const [start, end] = rangeOf(list.items[index]);
  const from = text.lastIndexOf(`\n${indent}-`, start - 1) + 1;
  let to = lineEnd(text, end);
  const below = (): string => text.slice(to, lineEnd(text, to + 1));
  while (new RegExp(`^${indent} +#`).test(below())) to += below().length;
  return { from, to, indent };
}

export function writtenTargets(text: string): Record<string, unknown>[] {
  return findTargets(text).written.map((each) => (isMapping(each) ? each : {}));
}

export function withTarget(text: string, target: Record<string, string>): string {
  const { pair } = findTargets(text);
  const list = pair?.value;
  const block = toYaml([target]);
  if (!pair) {
    const end = /^\.\.\.\s*$/m.exec(text)?.index ?? text.length;
    const indent = /^ */.exec(/^ *[^\s#%-].*/m.exec(text)?.[0] ?? '')?.[0] ?? '';
    return splice(text, end, end, indented(`targets:\n${indented(block, '  ')}`, indent));
  }
  const [keyStart, keyEnd] = rangeOf(pair.key);
  const [start, end] = rangeOf(list ?? pair.key);
  if (isSeq(list) && !list.flow) {
    const { from, to, indent } = linesOfItem(text, list, list.items.length - 1);
    const isSpaced = text.slice(0, from).endsWith('\n\n');
    return splice(text, to, to, (isSpaced ? '\n' : '') + indented(block, indent));
  }
  const beforeKey = text.slice(lineStart(text, keyStart), keyStart);
  if (isSeq(list) && (list.items.length > 0 || /^\s*\{/.test(text.replace(/^\s*#.*/gm, '')))) {
    const flow = `{ ${Object.entries(target)
      .map(([key, value]) => `"${key}": ${toYaml(value).trim()}`)
      .join(', ')} }`;
    const at = list.items.length > 0 ? rangeOf(list.items.at(-1))[1] : start + 1;
    return splice(text, at, at, `${list.items.length > 0 ? ', ' : ''}${flow}`);
  }
  // An empty list becomes a block, and a comment on its line stays there.
  const emptied = list && end > start ? splice(text, text.slice(0, start).trimEnd().length, end) : text;
  const at = lineEnd(emptied, keyEnd);
  return splice(emptied, at, at, indented(block, `${beforeKey}  `));
}

export function withoutTarget(text: string, index: number): string {
  const { pair } = findTargets(text);
  const list = pair?.value as YAMLSeq;
  if (list.flow) {
    const [start, end] = rangeOf(list.items[index]);
    const [comma = ''] = /^\s*, ?/.exec(text.slice(end)) ?? [];
    const [before = ''] = comma ? [] : (/,\s*$/.exec(text.slice(0, start)) ?? []);
    return splice(text, start - before.length, end + comma.length);
  }
  const { from, to } = linesOfItem(text, list, index);
  // If the item has an empty line on both sides, one of them is removed too.
  const isSpaced = text.slice(0, from).endsWith('\n\n') && (to === text.length || text[to] === '\n');
  const rest = splice(text, from - (isSpaced ? 1 : 0), to);
  if (list.items.length > 1) return rest;
  const colon = rest.indexOf(':', rangeOf(pair?.key)[1]) + 1;
  return splice(rest, colon, colon, ' []');
}

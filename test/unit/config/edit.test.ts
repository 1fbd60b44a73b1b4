import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { withoutTarget, withTarget, writtenTargets } from '@/lib/data/config/edit';

const NEW = { name: 'New', type: 'manual' };
const example = readFileSync('config.example.yaml', 'utf8');

test.each([
  ['the example', example],
  [
    'no indent, and a section after',
    'targets:\n- name: A\n  type: manual\n  # since: 2026-01-01\n\n# The page\npage: {}\n',
  ],
  ['a block of text last', 'targets:\n    -   name: A\n        description: |\n            - one\n'],
  ['a dash on its own line', 'targets:\n  -\n    name: A\n'],
  ['one line for each', 'targets:\n  - { name: A } # a\n  - { name: B }\n...\n'],
  ['a flow list', 'targets: [{ name: A }, { name: B }] # both\n'],
  ['an empty list', 'targets: [] # none yet\npage: {}\n'],
  ['JSON', '{\n  "targets": [\n    { "name": "A" }\n  ]\n}\n'],
  ['empty JSON', '{ "targets": [] }'],
])('with %s, adding and then removing gives the same text', (_, text) => {
  const [before, added] = [writtenTargets(text), withTarget(text, NEW)];
  expect(writtenTargets(added)).toEqual([...before, NEW]);
  expect(withoutTarget(added, before.length)).toBe(text);
});

test.each([
  'page: {}',
  'targets:\npage: {}\n',
  'targets: ~\n',
  '---\n  page: {}\n...\n',
  'targets:\n  - name: A',
])('a target is added to %j', (text) => {
  expect(writtenTargets(withTarget(text, NEW)).at(-1)).toEqual(NEW);
});

test('removing any target of the example leaves the others, and takes only the comments inside it', () => {
  const all = writtenTargets(example);
  for (const index of all.keys())
    expect(writtenTargets(withoutTarget(example, index))).toEqual(all.toSpliced(index, 1));
  expect(withoutTarget('targets:\n  # A\n  - name: A\n    # x: 1\n\n  # B\n  - name: B\n', 0)).toBe(
    'targets:\n  # A\n\n  # B\n  - name: B\n',
  );
});

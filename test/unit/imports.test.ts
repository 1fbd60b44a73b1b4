// ESLint's rule against cycles passes over imports of types, so they are checked here.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/command';

const imports = new Map(
  ['app', 'checkers', 'components', 'lib']
    .flatMap((folder) =>
      readdirSync(join(ROOT, folder), { recursive: true }).map((file) => join(folder, file)),
    )
    .filter((file) => /\.tsx?$/.test(file))
    .map((file) => [
      file.replace(/\.tsx?$/, ''),
      [...readFileSync(join(ROOT, file), 'utf8').matchAll(/(?:from |import\()'(@\/|\.)([^']*)'/g)].map(
        ([, start, rest]) => (start === '.' ? join(dirname(file), start + rest) : rest),
      ),
    ]),
);

function cyclesIn(graph) {
  const [done, cycles] = [new Set(), []];
  function visit(file, path) {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(' > '));
    else if (!done.has(file)) {
      for (const next of graph.get(file) ?? []) visit(next, [...path, file]);
      done.add(file);
    }
  }
  for (const file of graph.keys()) visit(file, []);
  return cycles;
}

test('no import is part of a cycle, also of types', () => {
  expect(cyclesIn(imports)).toEqual([]);
});

test('a cycle would be found', () => {
  const withCycle = new Map([...imports, ['lib/base/core/duration', ['lib/cli/commands/main']]]);
  expect(cyclesIn(withCycle)).toContainEqual(
    expect.stringContaining('lib/base/core/duration > lib/cli/commands/main'),
  );
});

test("the standby's code is reached only through import(), so a config without one does not load it", () => {
  const loaded = new Set(['lib/cli/commands/serve', 'lib/threads/web/thread', 'lib/threads/worker/thread']);
  for (const file of loaded) {
    const path = ['.ts', '.tsx'].map((ending) => join(ROOT, file + ending)).find(existsSync);
    const text = path ? readFileSync(path, 'utf8') : '';
    for (const [, start, rest] of text.matchAll(/^import (?!type )[^;]*?from '(@\/|\.)([^']*)'/gm))
      loaded.add(start === '.' ? join(dirname(file), start + rest) : rest);
  }
  expect(loaded).toContain('lib/threads/web/router');
  expect(
    [...loaded].filter((file) =>
      /standby\/|litestream\/|tunnel|cleared-transport|log-pin|net\/s3/.test(file),
    ),
  ).toEqual([]);
});

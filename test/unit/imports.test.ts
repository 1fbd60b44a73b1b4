// ESLint's rule against cycles passes over imports of types, so they are checked here.
import { readdirSync, readFileSync } from 'node:fs';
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

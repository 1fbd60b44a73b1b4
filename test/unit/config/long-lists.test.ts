import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { ConfigLimitError } from '@/lib/config/problems';
import { parseYaml } from '@/lib/config/yaml-syntax';
import { toTree } from '@/lib/config/yaml-tree';

/** All that the rest of the loader sees: a refusal, or else the values and where each target is written. */
function read(text, batchItems) {
  const problems = [];
  const document = parseYaml(text, problems, batchItems);
  if (problems.length > 0) return 'refused';
  try {
    const { value, locate } = toTree(document.contents, (each) => each, problems);
    const places = Array.from({ length: 30 }, (_, index) => locate(['targets', index, 'name']));
    return problems.length > 0 ? 'refused' : { value, places };
  } catch (error) {
    if (error instanceof ConfigLimitError) return 'refused';
    throw error;
  }
}

const shared = { team: 'a' };
const ITEM = fc.oneof(
  fc.record({ name: fc.string(), tags: fc.constantFrom(shared, [], ['a', 'b'], 'x\ny\n') }),
  fc.constantFrom('word', null, ['a'], shared),
);
const STYLES = [
  (config) => JSON.stringify(config),
  (config) => JSON.stringify(config, null, 1),
  (config) => stringify(config),
  (config) => stringify(config, { indentSeq: false }).replaceAll('\n- ', '\n\n# A comment\n- '),
  (config) => stringify(config, { collectionStyle: 'flow' }).replaceAll(',\n', ' , # A comment\n'),
  (config) => `---\n${stringify(config).replace('targets:', 'targets: &all')}again: *all\n`,
];
const TEXT = fc
  .tuple(fc.array(ITEM, { minLength: 8, maxLength: 30 }), fc.constantFrom(...STYLES))
  .map(([targets, write]) => write({ before: shared, targets, after: targets.slice(2) }));

test('a list that is composed in batches reads as one that is composed whole', () => {
  fc.assert(
    fc.property(TEXT, fc.integer({ min: 1, max: 4 }), (text, batchItems) => {
      const whole = read(text, Infinity);
      expect(whole.value.targets.length).toBeGreaterThanOrEqual(8);
      expect(read(text, batchItems)).toEqual(whole);
    }),
    { seed: 20, numRuns: 300 },
  );
});

test('so does one with a typing mistake', () => {
  const typed = fc.constantFrom('', ':', ': ', ',', ']', '[', '"', '\n', ' ', '- ', '&a ', '? ', '#');
  fc.assert(
    fc.property(TEXT, fc.nat(), typed, (text, place, mistake) => {
      const at = place % text.length;
      const mistyped = text.slice(0, at) + mistake + text.slice(at + 1);
      expect(read(mistyped, 2)).toEqual(read(mistyped, Infinity));
    }),
    { seed: 20, numRuns: Number(process.env.PROOF_RUNS ?? 500) },
  );
});

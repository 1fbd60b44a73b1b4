import fc from 'fast-check';
import { expect, test } from 'vitest';
import { satisfies } from '@/lib/base/core/comparison';
import { describeDuration, parseDuration } from '@/lib/base/core/duration';
import { redact } from '@/lib/base/core/secrets';
import { endOf, oneLine, startOf } from '@/lib/base/core/text';

test.each([
  ['90s', 90_000],
  ['1h30m', 5_400_000],
  ['1h 30m', 5_400_000],
  ['1.5d', 129_600_000],
  ['250ms', 250],
  ['5min', 300_000],
  ['5 Minutes', 300_000],
  ['2 hours', 7_200_000],
  ['1 h 30 min', 5_400_000],
  ['1 day', 86_400_000],
  ['2w', 1_209_600_000],
  ['0', 0],
  ['5 months', null],
  ['5', null],
  ['5M', null],
  ['-1s', null],
  ['', null],
])('the length "%s" is %s ms', (text, ms) => {
  expect(parseDuration(text)).toBe(ms);
});

test.each([
  ['12s', '12 s'],
  ['90s', '1 min 30 s'],
  ['47m20s', '47 min'],
  ['2h5m', '2 h 5 min'],
  ['3d', '3 d'],
])('%s reads as %s', (length, words) => {
  expect(describeDuration(parseDuration(length))).toBe(words);
});

test.each([
  ['99', '< 100', true],
  ['100', '< 100', false],
  ['9', '>= 10', false],
  ['1.0', '1', true],
  ['ok', '!= failed', true],
  ['failed', '!= failed', false],
  ['OK', 'ok', false],
  ['', '< 1', false],
  ['many', '> 1', false],
  ['<b>', '== <b>', true],
])('"%s" against "%s" is %s', (value, comparison, holds) => {
  expect(satisfies(value, comparison)).toBe(holds);
});

test('credentials and query values of any URL in a text are masked', () => {
  expect(redact('Got (https://bob:p@ss@host/a?key=1&flag#access_token=2).', [])).toBe(
    'Got (https://***@host/a?key=***&***).',
  );
});

test('a secret is masked as written, in JSON and percent-encoded', () => {
  expect(redact('a"b c, a\\"b c, a%22b%20c', ['a"b c'])).toBe('***, ***, ***');
});

test('text is cut between characters, from either end, and loses no more than it must', () => {
  const characters = fc.array(fc.constantFrom('a', '😀', '👩‍👩‍👧', '🇩🇪', 'e\u0301', '👍🏽', '한'), {
    maxLength: 30,
  });
  const cutsWhole = (all, length) => {
    const fitting = (parts) =>
      parts.filter((_, index) => parts.slice(0, index + 1).join('').length <= length);
    expect(startOf(all.join(''), length)).toBe(fitting(all).join(''));
    expect(endOf(all.join(''), length)).toBe(fitting(all.toReversed()).reverse().join(''));
  };
  fc.assert(fc.property(characters, fc.nat(60), cutsWhole), { seed: 1 });
  expect([oneLine('ab😀cd', 4), oneLine('a\ud83d'), oneLine(`e${'\u0301'.repeat(999)}`, 100).length]).toEqual(
    ['ab…', 'a\uFFFD', 100],
  );
});

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { TYPE } from '@formatjs/icu-messageformat-parser';
import { describe, expect, test } from 'vitest';
import { argumentsOf, elementsOf } from '@/lib/base/i18n/arguments';
import { readCatalogue, SHIPPED_LANGUAGES } from '@/lib/base/i18n/languages';
import { createTranslator } from '@/lib/base/i18n/translator';
import { ROOT } from '../../support/command';
import { problemsOf } from '../../support/files';

const english = readCatalogue('en');
const translator = (language) => createTranslator(language, readCatalogue(language));

test('every catalogue is listed, and there are at least 16', () => {
  const files = readdirSync(join(ROOT, 'lib/base/i18n/catalogues')).map((name) => name.replace('.json', ''));
  expect([files.sort(), files.length >= 16]).toEqual([SHIPPED_LANGUAGES.toSorted(), true]);
});

describe.each(SHIPPED_LANGUAGES)('%s', (language) => {
  const messages = readCatalogue(language);

  test('has the keys and arguments of English', () => {
    const shape = (all) => Object.entries(all).map(([key, source]) => [key, argumentsOf(source).toSorted()]);
    expect(shape(messages)).toEqual(shape(english));
  });

  test('has the plural forms of its language, wherever English has any', () => {
    const wanted = new Intl.PluralRules(language).resolvedOptions().pluralCategories.toSorted();
    for (const [key, source] of Object.entries(messages)) {
      const plurals = elementsOf(source).filter(({ type }) => type === TYPE.plural);
      if (wanted.length > 1 && english[key].includes(', plural,'))
        expect([key, plurals.length > 0]).toEqual([key, true]);
      for (const { options } of plurals)
        expect([
          key,
          Object.keys(options)
            .filter((form) => !form.startsWith('='))
            .sort(),
        ]).toEqual([key, wanted]);
    }
  });

  test('words every message, with no value lost', () => {
    const t = translator(language);
    for (const [key, source] of Object.entries(english)) {
      const sample = (name) =>
        name === 'names' ? ['Z1'] : ['count', 'total', 'up'].includes(name) ? 21 : 'Z1';
      const names = argumentsOf(source).filter((name) => name !== 'number');
      const text = t(key, Object.fromEntries(names.map((name) => [name, sample(name)])));
      expect([key, (text.match(/Z1|21/g) ?? []).length >= names.length, /[{}]/.test(text)]).toEqual([
        key,
        true,
        false,
      ]);
    }
  });
});

test('numbers, lengths of time, lists and dates follow the language', () => {
  const said = (t) =>
    [
      t.percent(99.5),
      t.duration(7_500_000),
      t.names({ names: ['A', 'B'], others: 5 }),
      t.date('month', '2026-03'),
    ].map((text) => text.replace(/\s/g, ' '));
  expect(said(translator('en'))).toEqual(['99.50%', '2 hr 5 min', 'A, B and 5 other services', 'March 2026']);
  expect(said(translator('de'))).toEqual([
    '99,50 %',
    expect.stringMatching(/^2 Std.*5 Min/),
    expect.stringMatching(/^A, B und 5 /),
    'März 2026',
  ]);
  expect([1, 2, 5, 21].map((count) => translator('ru')('headline.down.counted', { count }))).toEqual(
    [/1 сервис(?!\p{L})/u, /2 сервиса/, /5 сервисов/, /21 сервис(?!\p{L})/u].map((form) =>
      expect.stringMatching(form),
    ),
  );
});

test('a right-to-left sentence of values alone still starts from the right', () => {
  expect(translator('ar')('label.value', { name: 'A', value: 'B' })).toBe(
    '\u200f\u2068A\u2069: \u2068B\u2069',
  );
});

test.each([
  [{ language: 'sv' }, /no translation.*page\.texts/],
  [{ languages: ['german'] }, /language tag/],
  [{ texts: { en: { 'status.upp': 'Fine' } } }, /Did you mean "status.up"/],
  [{ texts: { en: { 'site.title': '{name} status' } } }, /has no value \{name\}. It has \{brand\}/],
  [{ texts: { en: { 'site.title': '{brand status' } } }, /not a valid ICU message/],
  [{ embed_origins: ['https://shop.test/page'] }, /origin without a path/],
  [{ embed_origins: ['https://shop.test; script-src *'] }, /origin without a path/],
  [{ links: [{ title: 'Help', url: 'javascript:alert(1)' }] }, /must start with https/],
  [{ cdn_cache: '2h' }, /cdn_cache/],
])('page: %j is refused', (page, message) => {
  expect(String(problemsOf({ page }))).toMatch(message);
});

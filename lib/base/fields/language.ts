import * as z from 'zod';
import { listOf } from '@/lib/base/core/text';
import { argumentsOf } from '@/lib/base/i18n/arguments';
import { readCatalogue } from '@/lib/base/i18n/languages';
import type { Messages } from '@/lib/base/i18n/text';
import { section } from './section';
import { hintFor } from './suggest';
import { text } from './values';

/** `pt_br` is read as `pt-BR`. Undefined if it is no language tag. */
export function canonicalLanguage(tag: string): string | undefined {
  try {
    return /^[a-z]{2,3}([-_][a-z\d]{2,4}){0,2}$/i.test(tag)
      ? Intl.getCanonicalLocales(tag.replaceAll('_', '-'))[0]
      : undefined;
  } catch {
    return undefined;
  }
}

const NO_TAG = 'must be a language tag such as de or pt-BR.';

export function languageTag(): z.ZodType<string> {
  return text(20)
    .refine(canonicalLanguage, NO_TAG)
    .transform((tag) => canonicalLanguage(tag) ?? tag);
}

/** A mapping from language tags to `value`. */
function byLanguage<Value>(value: z.ZodType<Value>): z.ZodType<Record<string, Value>> {
  return z.record(z.string(), value).transform((written, context) => {
    for (const tag of Object.keys(written).filter((each) => !canonicalLanguage(each)))
      context.addIssue({ code: 'custom', path: [tag], message: NO_TAG });
    return Object.fromEntries(
      Object.entries(written).map(([tag, each]) => [canonicalLanguage(tag) ?? tag, each]),
    );
  });
}

export function translationsKey<Key extends string>(
  keys: Record<Key, z.ZodString>,
): z.ZodType<Record<string, Partial<Record<Key, string>>>> {
  const optional = Object.entries<z.ZodString>(keys).map(
    ([key, schema]) => [key, schema.optional()] as const,
  );
  return byLanguage(section(Object.fromEntries(optional)) as z.ZodType<Partial<Record<Key, string>>>);
}

function validateMessage(key: string, source: string): string | undefined {
  const english: Partial<Record<string, string>> = readCatalogue('en');
  const original = Object.hasOwn(english, key) ? english[key] : undefined;
  if (original === undefined) {
    const hint = hintFor(key, Object.keys(english));
    return `is not the key of a text. ${hint.startsWith('Did') ? hint : 'They are listed in lib/base/i18n/catalogues/en.json.'}`;
  }
  const allowed = argumentsOf(original);
  try {
    const unknown = argumentsOf(source).find((name) => !allowed.includes(name));
    return (
      unknown &&
      `has no value {${unknown}}. ${allowed.length > 0 ? `It has ${listOf(allowed.map((name) => `{${name}}`))}.` : 'It has no values.'}`
    );
  } catch {
    return `is not a valid ICU message. Check its braces. The English one is: ${original}`;
  }
}

export function textsKey(): z.ZodType<Record<string, Partial<Messages>>> {
  return byLanguage(
    z.record(z.string(), text()).superRefine((messages, context) => {
      for (const [key, source] of Object.entries(messages)) {
        const message = validateMessage(key, source);
        if (message) context.addIssue({ code: 'custom', path: [key], message });
      }
    }),
  );
}

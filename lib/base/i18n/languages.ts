// Which languages there are, and their catalogues.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { INSTALL_ROOT } from '@/lib/base/host/install';
import english from './catalogues/en.json';
import type { Messages } from './text';
import { createTranslator, type Translator } from './translator';

export const SHIPPED_LANGUAGES = 'en de fr es pt-BR it nl pl tr ru uk ja ko zh-CN hi ar'.split(' ');

/** The keys of `page` that concern languages. */
export interface LanguageSettings {
  language: string;
  languages: string[];
  texts: Record<string, Partial<Messages>>;
}

/** Whether two tags are the same language in the same script, such as `de` and `de-CH`. */
export function isSameLanguage(a: string, b: string): boolean {
  const one = new Intl.Locale(a).maximize();
  const other = new Intl.Locale(b).maximize();
  return one.language === other.language && one.script === other.script;
}

/** The shipped catalogue that serves a language, if any does. */
export function catalogueFor(language: string): string | undefined {
  return SHIPPED_LANGUAGES.includes(language)
    ? language
    : SHIPPED_LANGUAGES.find((each) => isSameLanguage(each, language));
}

/** The default comes first. */
export function languagesOf({ language, languages }: LanguageSettings): string[] {
  return [...new Set([language, ...languages])];
}

/** For a subscriber, whose language may no longer be offered. */
export function offeredOrDefault(settings: LanguageSettings, language: string | null | undefined): string {
  return languagesOf(settings).find((each) => each === language) ?? settings.language;
}

/** The operator's texts for a language. Texts for `de-CH` override those for `de`. */
export function inLanguage<Texts extends object>(
  written: Record<string, Texts> | undefined,
  language: string,
): Partial<Texts> {
  return written ? { ...written[language.split('-')[0] ?? ''], ...written[language] } : {};
}

/** Read when first asked for, so that a page in one language loads no other. */
export function readCatalogue(name: string): Messages {
  return name === 'en'
    ? english
    : (JSON.parse(
        readFileSync(join(INSTALL_ROOT, 'lib/base/i18n/catalogues', `${name}.json`), 'utf8'),
      ) as Messages);
}

interface Loaded {
  messages: Messages;
  t: Translator;
}

const loaded = new WeakMap<LanguageSettings, Map<string, Loaded>>();

/** The operator's own texts override the shipped ones. */
export function catalogueOf(settings: LanguageSettings, language: string): Loaded {
  const own = loaded.get(settings) ?? new Map<string, Loaded>();
  let catalogue = own.get(language);
  if (!catalogue) {
    const messages = {
      ...english,
      ...readCatalogue(catalogueFor(language) ?? 'en'),
      ...inLanguage(settings.texts, language),
    };
    catalogue = { messages, t: createTranslator(language, messages) };
    loaded.set(settings, own.set(language, catalogue));
  }
  return catalogue;
}

import { IntlMessageFormat } from 'intl-messageformat';
import english from './catalogues/en.json';
import { formatDuration, formatList, formatNumber, formatTime, type TimeForm } from './formats';
import type { MessageKey, Messages, Text, Values } from './text';

const MAX_RECENT = 500;
const RIGHT_TO_LEFT = ['Arab', 'Hebr'];
/** Scripts that put no space between sentences. */
const UNSPACED = ['Hans', 'Hant', 'Jpan'];

/** Words and formats for one language. Called with a key, it gives that message. */
export interface Translator {
  (key: MessageKey, values?: Values): string;
  language: string;
  /** For Intl's dates. */
  locale: string;
  /** For Intl's numbers and units. */
  numberLocale: string;
  direction: 'ltr' | 'rtl';
  /** Like calling the translator, but for values that are not text, such as elements. */
  parts<Part>(key: MessageKey, values: Record<string, Part>): (string | Part)[];
  text(text: Text): string;
  sentences(sentences: readonly string[]): string;
  /** Takes what `named` gives. */
  names(values: { names: string[]; others?: number }): string;
  duration(ms: number, isRough?: boolean): string;
  /** Takes 0 to 100, and null for no data. */
  percent(value: number | null): string;
  time(form: TimeForm, at: number, zone: string, to?: number): string;
  /** Takes `2026-01-31` or `2026-01`. */
  date(form: TimeForm, date: string): string;
}

const compiled = new Map<string, IntlMessageFormat>();

function compile(source: string, locale: string): IntlMessageFormat {
  const key = `${locale} ${source}`;
  const message = compiled.get(key) ?? new IntlMessageFormat(source, locale, undefined, { ignoreTag: true });
  compiled.set(key, message);
  return message;
}

export function directionOf(language: string): Translator['direction'] {
  return RIGHT_TO_LEFT.includes(new Intl.Locale(language).maximize().script ?? '') ? 'rtl' : 'ltr';
}

export function createTranslator(language: string, messages: Messages): Translator {
  const { script = '' } = new Intl.Locale(language).maximize();
  const direction = directionOf(language);
  // Digits and calendar are fixed: Node and browsers differ on the digits of some languages, and we count Gregorian
  // months.
  const fixed = (tag: string): string =>
    new Intl.Locale(tag, { numberingSystem: 'latn', calendar: 'gregory' }).toString();
  // Plain `en` writes the day first, and has a 24-hour clock. Operators can choose `en-US` for the American forms.
  const locale = fixed(language === 'en' ? 'en-GB' : language);
  const numberLocale = fixed(language);
  /** Keeps a name or a figure from changing the order of the words around it. */
  const isolated = (text: string): string => (direction === 'rtl' ? `\u2068${text}\u2069` : text);

  const names: Translator['names'] = ({ names: all, others = 0 }) =>
    formatList(
      [...all.map(isolated), ...(others > 0 ? [t('services.others', { count: others })] : [])],
      locale,
    );

  const recent = new Map<string, string>();

  /** Caches recent results, since a large page has the same few messages thousands of times. */
  function t(key: MessageKey, values: Values = {}): string {
    const call = key + JSON.stringify(values);
    const text = recent.get(call) ?? format(key, values);
    if (recent.size >= MAX_RECENT) recent.clear();
    recent.set(call, text);
    return text;
  }

  function format(key: MessageKey, values: Values): string {
    const ready = Object.entries(values).flatMap(([name, value]) => {
      if (!Array.isArray(value)) return [[name, typeof value === 'string' ? isolated(value) : value]];
      const others = Number(values.others ?? 0);
      return [
        [name, names({ names: value, others })],
        ['number', value.length + others === 1 ? 'single' : 'several'],
      ];
    });
    const text = String(
      compile(messages[key], numberLocale).format(
        Object.fromEntries(ready) as Record<string, string | number>,
      ),
    );
    // Software that takes the direction from the first letter skips isolated text, and may find no letter.
    return text.startsWith('\u2068') ? `\u200f${text}` : text;
  }

  const sentences: Translator['sentences'] = (all) =>
    all.filter(Boolean).join(UNSPACED.includes(script) ? '' : ' ');
  const members: Omit<Translator, never> = {
    ...{ language, locale, numberLocale, direction, names, sentences },
    parts: <Part>(key: MessageKey, values: Record<string, Part>) =>
      [compile(messages[key], numberLocale).format<Part>(values)].flat() as (string | Part)[],
    text: (text) =>
      typeof text === 'string' ? text : sentences(text.map(({ key, values }) => t(key, values))),
    duration: (ms, isRough) => formatDuration(ms, numberLocale, isRough),
    percent: (value) =>
      value === null
        ? t('status.unknown')
        : formatNumber(value / 100, numberLocale, {
            style: 'percent',
            minimumFractionDigits: value === 100 ? 0 : 2,
            maximumFractionDigits: 4,
          }),
    time: (form, at, zone, to) => formatTime(form, at, { locale, zone }, to),
    date: (form, date) => formatTime(form, Date.parse(date), { locale, zone: 'UTC' }),
  };
  return Object.assign(t, members);
}

let inEnglish: Translator | undefined;

/** For the console, the commands and reports. */
export function englishTranslator(): Translator {
  return (inEnglish ??= createTranslator('en', english));
}

import { extname, resolve } from 'node:path';
import * as z from 'zod';
import { HOUR_MS } from '@/lib/base/core/duration';
import { languageTag, textsKey, translationsKey } from '@/lib/base/fields/language';
import { mailAddress } from '@/lib/base/fields/mail-address';
import { rule, section, type Report } from '@/lib/base/fields/section';
import { duration } from '@/lib/base/fields/time';
import {
  assertReadable,
  checkedText,
  existingFile,
  flag,
  httpUrl,
  list,
  MAX_FILE_BYTES,
  rawText,
  text,
  timeZone,
} from '@/lib/base/fields/values';
import {
  catalogueFor,
  languagesOf,
  SHIPPED_LANGUAGES,
  type LanguageSettings,
} from '@/lib/base/i18n/languages';

const MAX_ITEMS = 50;

export const IMAGE_TYPES: Partial<Record<string, string>> = {
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
  '.jpg': 'image/jpeg',
  '.jpeg': 'image/jpeg',
  '.gif': 'image/gif',
  '.webp': 'image/webp',
  '.avif': 'image/avif',
  '.ico': 'image/x-icon',
};

/** `source` is a file's path, or for a logo from the editable file a `data:` URL. */
export function imageType(source: string): string | undefined {
  return /^data:([^;]+);/.exec(source)?.[1] ?? IMAGE_TYPES[extname(source).toLowerCase()];
}

/** Such as `.png`. */
export function imageExtension(source: string): string {
  const type = imageType(source);
  return (
    extname(source) || (Object.keys(IMAGE_TYPES).find((extension) => IMAGE_TYPES[extension] === type) ?? '')
  );
}

/** `custom_css` is either the rules themselves or the path of a file that holds them. */
export function isInlineCss(customCss: string): boolean {
  return customCss.includes('{');
}

function image(baseDir: string): z.ZodType<string> {
  return checkedText((path) => {
    if (/^(https?:)?\/\//i.test(path)) {
      throw new Error('must be a file on this machine: the page loads nothing from another host.');
    }
    if (!imageType(path)) throw new Error(`must end in one of ${Object.keys(IMAGE_TYPES).join(', ')}.`);
  }).pipe(existingFile(baseDir) as z.ZodType<string, string>);
}

/** The origin goes into a header, so only the characters of an origin are allowed. */
const embedOrigin = text(300)
  .regex(/^(\*|https?:\/\/((\*\.)?[\p{L}\d_-]+(\.[\p{L}\d_-]+)*|\[[\da-f:]+\])(:\d+)?\/?)$/iu, {
    error: 'must be an origin without a path, such as https://shop.example, https://*.shop.example or "*".',
    abort: true,
  })
  .refine((origin) => origin === '*' || URL.canParse(origin), 'is not a valid origin. Check its port.')
  .transform((origin) => (origin === '*' ? origin : new URL(origin).origin));

const link = section({
  title: text(100),
  url: text().regex(
    /^(https?:\/\/|mailto:|tel:|\/)\S*$/i,
    'must start with https://, http://, mailto:, tel: or /.',
  ),
  translations: translationsKey({ title: text(100) }).optional(),
});

const group = section({
  folded: flag().default(false),
  description: text().optional(),
  translations: translationsKey({ description: text() }).optional(),
});

const mail = section({
  from: checkedText(mailAddress).optional(),
  reply_to: checkedText(mailAddress).optional(),
  footer: text().optional(),
  translations: translationsKey({ footer: text() }).optional(),
});

const atMost = <Item>(items: z.ZodType<Item[]>): z.ZodType<Item[]> =>
  items.refine(({ length }) => length <= MAX_ITEMS, `must be at most ${MAX_ITEMS}.`);

const show = section({
  targets: list(text().normalize()).default([]),
  groups: list(text(200).normalize()).default([]),
  tags: z.record(z.string(), list(rawText())).default({}),
}).refine(
  ({ targets, groups, tags }) => targets.length + groups.length + Object.keys(tags).length > 0,
  'must name targets, groups or tags. For all targets, leave the key out.',
);

export const pageKeys = (baseDir: string) => ({
  timezone: timeZone().default('UTC'),
  description: text().optional(),
  language: languageTag().default('en'),
  languages: atMost(list(languageTag(), (tags) => tags.split(','))).default([]),
  texts: textsKey().default({}),
  translations: translationsKey({ description: text() }).optional(),
  links: atMost(z.array(link)).default([]),
  groups: z.record(z.string().normalize(), group).default({}),
  embed_origins: atMost(list(embedOrigin)).default([]),
  cdn_cache_ms: duration({ maxMs: HOUR_MS }).default(0),
  logo: image(baseDir).optional(),
  favicon: image(baseDir).optional(),
  home_url: httpUrl().optional(),
  accent_color: text()
    .regex(/^#([0-9a-f]{3}){1,2}$/i, 'must be a colour in hex, such as #2563eb. In YAML, put it in quotes.')
    .optional(),
  custom_css: checkedText(
    (css) => isInlineCss(css) || assertReadable(resolve(baseDir, css), MAX_FILE_BYTES),
    MAX_FILE_BYTES,
  )
    .transform((css) => (isInlineCss(css) ? css : resolve(baseDir, css)))
    .optional(),
  show: show.optional(),
  mail: mail.prefault({}),
});

export function validateLanguages(page: LanguageSettings, report: Report): void {
  for (const tag of languagesOf(page).filter((each) => !catalogueFor(each) && !page.texts[each]))
    report(
      tag === page.language ? 'language' : 'languages',
      `has "${tag}", for which there is no translation. Use one of ${SHIPPED_LANGUAGES.join(', ')}, or write yours under page.texts.`,
    );
}

export const pageSection = (baseDir: string) =>
  section(pageKeys(baseDir)).superRefine(rule(validateLanguages));

export type PageConfig = z.output<ReturnType<typeof pageSection>>;

// What the editable file may hold. Whoever has an admin's login can write it, so it is trusted less than the config.
import * as z from 'zod';
import { namesSocket } from '@/checkers/db/sockets';
import { CHECK_TYPES, type CheckType } from '@/checkers/registry';
import { byType, rule, section } from '@/lib/base/fields/section';
import { text } from '@/lib/base/fields/values';
import { IMAGE_TYPES, pageKeys, type PageConfig } from './page';
import { commonKeys, targetSection, type WrittenTarget } from './target';

export const MAX_LOGO_BYTES = 100 * 1024;

export const EDITABLE_TYPES = CHECK_TYPES.filter((type) => type !== 'command');

export function editedTargetSection(type: CheckType): z.ZodType<WrittenTarget> {
  if (!EDITABLE_TYPES.some((each) => each === type))
    return z.custom<WrittenTarget>(() => false, {
      path: ['type'],
      error: 'runs a program, so it can be written only in the main config.',
    });
  return targetSection(type, null).superRefine(
    rule(({ dsn }, report) => {
      if (typeof dsn === 'string' && namesSocket(dsn))
        report('dsn', 'must name a host, since a socket can be named only in the main config.');
    }),
  );
}

/** The image itself, as a `data:` URL that may be wrapped over several lines. */
function logo(): z.ZodType<string> {
  const isImage = (url: string): boolean =>
    Object.values(IMAGE_TYPES).includes(/^data:([^;]+);base64,[\w+/=]+$/.exec(url)?.[1] ?? 'none');
  return z
    .string()
    .overwrite((url) => url.replace(/\s/g, ''))
    .refine(isImage, { error: 'must be an image, as in data:image/png;base64,…', abort: true })
    .refine(
      (url) => Buffer.byteLength(url.slice(url.indexOf(',') + 1), 'base64') <= MAX_LOGO_BYTES,
      `may have ${MAX_LOGO_BYTES / 1024} KB at most.`,
    );
}

export type Look = Partial<Pick<PageConfig, 'description' | 'accent_color' | 'links' | 'logo'>> & {
  brand_name?: string | undefined;
};

function look(): z.ZodType<Look> {
  const { description, accent_color, links } = pageKeys('.');
  return section({
    brand_name: text(100).optional(),
    description,
    accent_color,
    links: links.unwrap().optional(),
    logo: logo().optional(),
  });
}

export interface Edited {
  targets: WrittenTarget[];
  /** By page id. */
  pages: Record<string, Look>;
}

export function editedSchema(): z.ZodType<Edited> {
  return section({
    targets: z.array(byType(commonKeys, editedTargetSection)).default([]),
    pages: z.record(z.string(), look()).default({}),
  });
}

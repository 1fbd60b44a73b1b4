import { readFileSync } from 'node:fs';
import { imageMeta } from 'image-meta';
import { inLanguage } from '@/lib/base/i18n/languages';
import type { Config } from '@/lib/data/config/config';
import { imageType, isInlineCss } from '@/lib/data/config/sections/page';
import { basePathOf, siteUrl } from '@/lib/data/config/sections/server';
import type { Branding } from './types';

export interface BrandFile {
  type: string;
  bytes: Uint8Array<ArrayBuffer>;
}

const logoRatios = new WeakMap<Config['page'], number | null>();

function readImage(source: string): Buffer {
  return source.startsWith('data:')
    ? Buffer.from(source.replace(/^.*?,/, ''), 'base64')
    : readFileSync(source);
}

/** The logo's width over its height, read once for each config. Null if the file gives no size. */
function logoRatioOf(page: Config['page']): number | null {
  if (page.logo && !logoRatios.has(page))
    try {
      const { width = 0, height = 0 } = imageMeta(readImage(page.logo));
      logoRatios.set(page, width > 0 && height > 0 ? width / height : null);
    } catch {
      logoRatios.set(page, null);
    }
  return logoRatios.get(page) ?? null;
}

export function brandingOf({ server, page }: Config, language: string): Branding {
  const base = basePathOf(server.public_url);
  const url = server.public_url ? siteUrl(server) : null;
  return {
    base,
    url,
    name: server.brand_name,
    description: inLanguage(page.translations, language).description ?? page.description ?? null,
    homeUrl: page.home_url ?? null,
    logo: page.logo ? `${base}/brand/logo` : null,
    logoRatio: logoRatioOf(page),
    favicon: page.favicon ? `${base}/brand/favicon` : null,
    // Chat programs show no SVG.
    previewImage:
      url && /png|jpeg|gif|webp/.test(imageType(page.logo ?? '') ?? '') ? `${url}/brand/logo` : null,
    links: page.links.map(({ title, url: to, translations }) => ({
      title: inLanguage(translations, language).title ?? title,
      url: to,
    })),
  };
}

/** The accent colour and the operator's own rules. Empty without either. */
export function brandCss({ page: { accent_color, custom_css } }: Config): string {
  const accent = accent_color ? `:root:root{--accent:${accent_color};--brand-strip:4px}\n` : '';
  const custom =
    custom_css === undefined || isInlineCss(custom_css)
      ? (custom_css ?? '')
      : readFileSync(custom_css, 'utf8');
  return accent + custom.replace(/^\uFEFF/, '');
}

export function brandFile(config: Config, name: string): BrandFile | null {
  if (name === 'style.css')
    return { type: 'text/css; charset=utf-8', bytes: new TextEncoder().encode(brandCss(config)) };
  const source = name === 'logo' || name === 'favicon' ? config.page[name] : undefined;
  return source ? { type: imageType(source) ?? '', bytes: new Uint8Array(readImage(source)) } : null;
}

// Turns what Next.js renders into what is sent. No page needs React in the browser, so its scripts and data are left
// out. test/integration/internals.test.ts fails if their form changes.
import { escapeHtml } from '@/lib/base/core/text';
import { ASSET_PATH, type Assets } from './build-files';

/** React escapes all text, so only its own tags can match. The comments mark where it would hydrate. */
const FRAMEWORK_PARTS =
  /<script\b[^>]*>.*?<\/script>|<link\b[^>]*\/_next\/[^>]*>|<!--(?: |\/?\$)-->|<div hidden="">(?:<!--\/?\$-->)*<\/div>/gs;
/** The operator's CSS is inlined up to this length. Longer CSS is linked as a file, which a browser can cache. */
const MAX_INLINE_CSS = 4096;
/** CSS that cannot be inlined: a URL in it is relative to its file, and a `<` could end the style element. */
const NEEDS_FILE = /<|@import|url\((?!\s*["']?data:)/i;

interface DocumentParts {
  assets: Assets;
  base: string;
  isConsole: boolean;
  brandCss: string;
}

function brandStyle(css: string, base: string): string {
  if (css === '') return '';
  // An HTML parser changes NUL and CR, after which the hash in the content security policy would not match.
  const isInline = css.length <= MAX_INLINE_CSS && !NEEDS_FILE.test(css) && !css.includes('\0');
  return isInline
    ? `<style>${css.replace(/\r\n?/g, '\n')}</style>`
    : `<link rel="stylesheet" href="${base}/brand/style.css">`;
}

export function finishDocument(
  html: string,
  { assets, base: rawBase, isConsole, brandCss }: DocumentParts,
): string {
  const base = escapeHtml(rawBase);
  const { page, chart, font, css } = assets;
  const head = [
    `<link rel="preload" href="${base}${font}" as="font" type="font/woff2" crossorigin>`,
    `<style>${css[isConsole ? 'console' : 'public'].replaceAll(ASSET_PATH, base + ASSET_PATH)}</style>`,
    brandStyle(brandCss, base),
    `<script defer src="${base}${page.path}" integrity="${page.hash}" data-chart="${base}${chart.path}" data-chart-hash="${chart.hash}"></script>`,
  ];
  return html.replace(FRAMEWORK_PARTS, '').replace('</head>', () => `${head.join('')}</head>`);
}

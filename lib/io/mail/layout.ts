import { escapeHtml } from '@/lib/base/core/text';

const FONT = "font-family:-apple-system,'Segoe UI',Roboto,Helvetica,Arial,sans-serif";
export const MUTED = 'color:#5b6472';

export interface MailBrand {
  name: string;
  /** `ratio` is its width over its height. */
  logo: { source: string; ratio: number | null } | undefined;
}

interface MailParts {
  /** English by default. */
  language?: string;
  direction?: 'ltr' | 'rtl';
  /** The sender's name and logo, above the rest. */
  brand?: MailBrand;
  subject: string;
  label: string;
  colour: string;
  headline: string;
  rows: [label: string, value: string][];
  button: [text: string, link: string];
  /** These three are HTML. The first two go before and after the rows. */
  before?: string;
  after?: string;
  footer: string;
}

const LOGO_HEIGHT = 28;
const MAX_LOGO_WIDTH = 160;
const CELL = 'border:1px solid #d9dde3;padding:4px 8px;text-align:start';

/** Mail clients drop style sheets, so each tag of an operator's Markdown that could be wider than a phone gets its own style. */
const MARKDOWN_STYLES: [tag: RegExp, styled: string][] = [
  [
    /<pre>/g,
    '<pre dir="ltr" style="white-space:pre-wrap;word-break:break-all;padding:10px;border-radius:6px;background:#f1f3f5;font-size:13px">',
  ],
  [
    /<table[^>]*>/g,
    '<div style="overflow-x:auto;margin:0 0 16px"><table style="border-collapse:collapse;font-size:14px;word-break:normal">',
  ],
  [/<\/table>/g, '</table></div>'],
  [/<(t[hd])>/g, `<$1 style="${CELL}">`],
  [/<blockquote>/g, '<blockquote style="margin:0 0 16px;padding:0 12px;border-left:3px solid #d9dde3">'],
];

/** `html` is rendered Markdown, in which every tag is our own. */
export function styledForMail(html: string): string {
  return MARKDOWN_STYLES.reduce((styled, [tag, replacement]) => styled.replace(tag, replacement), html);
}

/** Outlook ignores a size in a style, so the logo has it in attributes too. */
function brandLine({ name, logo }: MailBrand): string {
  const width = logo?.ratio ? Math.min(MAX_LOGO_WIDTH, Math.round(LOGO_HEIGHT * logo.ratio)) : undefined;
  const size =
    width && logo?.ratio
      ? `width="${width}" height="${Math.round(width / logo.ratio)}"`
      : `height="${LOGO_HEIGHT}"`;
  const image = logo
    ? `<img src="${escapeHtml(logo.source)}" alt="" ${size} style="max-width:${MAX_LOGO_WIDTH}px;vertical-align:middle">&ensp;`
    : '';
  return `<p style="margin:0 0 18px;font-weight:600">${image}<span style="vertical-align:middle">${escapeHtml(name)}</span></p>\n`;
}

/** One column with labels above their values, so that it fits a phone. Styles are inline for mail clients. */
export function mailWithLayout({
  language = 'en',
  direction = 'ltr',
  brand,
  subject,
  label,
  colour,
  headline,
  rows,
  button,
  before = '',
  after = '',
  footer,
}: MailParts): string {
  const facts = rows.map(
    ([name, value]) =>
      `<p style="margin:0 0 14px"><span style="font-size:13px;${MUTED}">${escapeHtml(name)}</span><br>${escapeHtml(value)}</p>`,
  );
  return `<!doctype html>
<html lang="${language}">
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1"><title>${escapeHtml(subject)}</title></head>
<body style="margin:0;padding:16px;background:#f6f7f9">
<div dir="${direction}" style="max-width:520px;margin:0 auto;padding:20px;background:#fff;border-top:4px solid ${colour};border-radius:8px;${FONT};font-size:16px;line-height:1.45;color:#14171c;word-break:break-word">
${brand ? brandLine(brand) : ''}<p style="margin:0;font-size:13px;font-weight:700;letter-spacing:.04em;color:${colour}">${escapeHtml(label)}</p>
<h1 style="margin:2px 0 18px;font-size:22px;line-height:1.25">${escapeHtml(headline)}</h1>
${[before, ...facts, after].filter(Boolean).join('\n')}
<p style="margin:22px 0"><a href="${escapeHtml(button[1])}" style="display:inline-block;padding:11px 18px;border-radius:8px;background:#14171c;color:#fff;font-weight:600;text-decoration:none">${escapeHtml(button[0])}</a></p>
<div style="font-size:13px;${MUTED}">${footer}</div>
</div>
</body>
</html>
`;
}

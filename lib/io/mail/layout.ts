import { escapeHtml } from '@/lib/base/core/text';

const FONT = "font-family:-apple-system,'Segoe UI',Roboto,Helvetica,Arial,sans-serif";
export const MUTED = 'color:#5b6472';

interface MailParts {
  /** English by default. */
  language?: string;
  direction?: 'ltr' | 'rtl';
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

/** One column with labels above their values, so that it fits a phone. Styles are inline for mail clients. */
export function mailWithLayout({
  language = 'en',
  direction = 'ltr',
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
<p style="margin:0;font-size:13px;font-weight:700;letter-spacing:.04em;color:${colour}">${escapeHtml(label)}</p>
<h1 style="margin:2px 0 18px;font-size:22px;line-height:1.25">${escapeHtml(headline)}</h1>
${[before, ...facts, after].filter(Boolean).join('\n')}
<p style="margin:22px 0"><a href="${escapeHtml(button[1])}" style="display:inline-block;padding:11px 18px;border-radius:8px;background:#14171c;color:#fff;font-weight:600;text-decoration:none">${escapeHtml(button[0])}</a></p>
<p style="margin:0;font-size:13px;${MUTED}">${footer}</p>
</div>
</body>
</html>
`;
}

import { escapeHtml } from '@/lib/core/text';
import type { Message } from '../message';

const COLOURS: Record<Message['kind'], string> = { DOWN: '#c81e28', RECOVERY: '#0a7447', NOTICE: '#8a5a00' };
const FONT = "font-family:-apple-system,'Segoe UI',Roboto,Helvetica,Arial,sans-serif";
const MUTED = 'color:#5b6472';

export function mailText({ headline, rows, link, footnote }: Message): string {
  const facts = rows.map(([label, value]) => `${label}: ${value}`).join('\n');
  return `${headline}.\n\n${facts}\n\n${link}\n\n${footnote}\n`;
}

/** One column with labels above their values, so that it fits a phone. Styles are inline for mail clients. */
export function mailHtml({ kind, subject, headline, rows, link, footnote }: Message): string {
  const facts = rows.map(
    ([label, value]) =>
      `<p style="margin:0 0 14px"><span style="font-size:13px;${MUTED}">${escapeHtml(label)}</span><br>${escapeHtml(value)}</p>`,
  );
  return `<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1"><title>${escapeHtml(subject)}</title></head>
<body style="margin:0;padding:16px;background:#f6f7f9">
<div style="max-width:520px;margin:0 auto;padding:20px;background:#fff;border-top:4px solid ${COLOURS[kind]};border-radius:8px;${FONT};font-size:16px;line-height:1.45;color:#14171c;word-break:break-word">
<p style="margin:0;font-size:13px;font-weight:700;letter-spacing:.04em;color:${COLOURS[kind]}">${kind}</p>
<h1 style="margin:2px 0 18px;font-size:22px;line-height:1.25">${escapeHtml(headline)}</h1>
${facts.join('\n')}
<p style="margin:22px 0"><a href="${escapeHtml(link)}" style="display:inline-block;padding:11px 18px;border-radius:8px;background:#14171c;color:#fff;font-weight:600;text-decoration:none">Open the status page</a></p>
<p style="margin:0;font-size:13px;${MUTED}">${escapeHtml(footnote)}</p>
</div>
</body>
</html>
`;
}

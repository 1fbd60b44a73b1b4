import { escapeHtml } from '@/lib/core/text';
import type { List, Message, Row } from '../message';
import { rowLines } from './fit';

const COLOURS: Record<Message['kind'], string> = { DOWN: '#c81e28', RECOVERY: '#0a7447', NOTICE: '#8a5a00' };
const FONT = "font-family:-apple-system,'Segoe UI',Roboto,Helvetica,Arial,sans-serif";
export const MUTED = 'color:#5b6472';

const CELL = 'padding:7px 10px 7px 0;border-top:1px solid #e3e6eb;vertical-align:top;text-align:left';

export function mailText(message: Message): string {
  const { headline, lists, link, footnote } = message;
  const listed = lists.map(({ title, columns, entries }) => {
    const lines = entries.flatMap(({ name, cells }) => [
      `- ${name}`,
      ...cells.map((cell, index) => `  ${columns[index]}: ${cell}`),
    ]);
    return [...(title === headline ? [] : [`${title}:`]), ...lines].join('\n');
  });
  return `${[`${headline}.`, rowLines(message).join('\n'), ...listed, link, footnote].filter(Boolean).join('\n\n')}\n`;
}

/** Two columns at most, so that it fits a phone. What does not fit beside a name goes under it. */
function tableOf({ title, columns: [column], entries }: List, headline: string): string {
  const rows = entries.map(({ name, cells: [beside, ...under] }) => {
    const notes = under
      .filter(Boolean)
      .map((text) => `<br><span style="font-size:13px;${MUTED}">${escapeHtml(text)}</span>`);
    const second =
      beside === undefined
        ? ''
        : `<td width="42%" style="${CELL};padding-right:0">${escapeHtml(beside)}</td>`;
    return `<tr><td style="${CELL}"><b>${escapeHtml(name)}</b>${notes.join('')}</td>${second}</tr>`;
  });
  const heads = [title === headline ? 'Name' : title, ...(column ? [column] : [])].map(
    (text) =>
      `<th style="padding:0 0 6px;text-align:left;font-size:13px;font-weight:400;${MUTED}">${escapeHtml(text)}</th>`,
  );
  return `<table style="width:100%;margin:0 0 14px;border-collapse:collapse;font-size:14px">\n<tr>${heads.join('')}</tr>\n${rows.join('\n')}\n</table>`;
}

interface Parts {
  subject: string;
  label: string;
  colour: string;
  headline: string;
  rows: Row[];
  button: [text: string, link: string];
  /** These three are HTML. The first two go before and after the rows. */
  before?: string;
  after?: string;
  footer: string;
}

/** One column with labels above their values, so that it fits a phone. Styles are inline for mail clients. */
export function framedMail({
  subject,
  label,
  colour,
  headline,
  rows,
  button,
  before = '',
  after = '',
  footer,
}: Parts): string {
  const facts = rows.map(
    ([name, value]) =>
      `<p style="margin:0 0 14px"><span style="font-size:13px;${MUTED}">${escapeHtml(name)}</span><br>${escapeHtml(value)}</p>`,
  );
  return `<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1"><title>${escapeHtml(subject)}</title></head>
<body style="margin:0;padding:16px;background:#f6f7f9">
<div style="max-width:520px;margin:0 auto;padding:20px;background:#fff;border-top:4px solid ${colour};border-radius:8px;${FONT};font-size:16px;line-height:1.45;color:#14171c;word-break:break-word">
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

export function mailHtml({ kind, subject, headline, rows, lists, link, footnote }: Message): string {
  return framedMail({
    subject,
    label: kind,
    colour: COLOURS[kind],
    headline,
    rows,
    after: lists.map((list) => tableOf(list, headline)).join('\n'),
    button: ['Open the status page', link],
    footer: escapeHtml(footnote),
  });
}

import { escapeHtml } from '@/lib/base/core/text';
import type { Message, MessageList } from '@/lib/io/channels/message';
import { mailWithLayout, MUTED } from '@/lib/io/mail/layout';
import { rowLines } from './fit';

const COLOURS: Record<Message['kind'], string> = { DOWN: '#c81e28', RECOVERY: '#0a7447', NOTICE: '#8a5a00' };

/** The columns whose values make no sense without their label. */
const LABELLED = ['From', 'Until'];

const CELL = 'padding:7px 10px 7px 0;border-top:1px solid #e3e6eb;vertical-align:top;text-align:left';

export function mailText(message: Message): string {
  const { headline, lists, link, footnote } = message;
  const listed = lists.map(({ title, columns, entries }) => {
    const lines = entries.flatMap(({ name, cells }) => [
      `- ${name}`,
      ...cells.flatMap((cell, index) => (cell ? `  ${columns[index]}: ${cell}` : [])),
    ]);
    return [...(title === headline ? [] : [`${title}:`]), ...lines].join('\n');
  });
  return `${[`${headline}.`, rowLines(message).join('\n'), ...listed, link, footnote].filter(Boolean).join('\n\n')}\n`;
}

/** Two columns at most, so that it fits a phone. What does not fit beside a name goes under it. */
function tableOf({ title, columns: [column, ...others], entries }: MessageList, headline: string): string {
  const rows = entries.map(({ name, cells: [beside, ...under] }) => {
    const notes = under
      .map((text, index) =>
        text && LABELLED.includes(others[index] ?? '') ? `${others[index]} ${text}` : text,
      )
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

export function mailHtml({
  kind,
  subject,
  headline,
  rows,
  lists,
  link,
  linkText,
  footnote,
}: Message): string {
  return mailWithLayout({
    subject,
    label: kind,
    colour: COLOURS[kind],
    headline,
    rows,
    after: lists.map((list) => tableOf(list, headline)).join('\n'),
    button: [linkText, link],
    footer: escapeHtml(footnote),
  });
}

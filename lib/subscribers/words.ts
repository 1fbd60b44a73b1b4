// The two kinds of text in a mail.
import type { Words } from '@/lib/core/mailing';
import { escapeHtml } from '@/lib/core/text';
import { renderMarkdown } from '@/lib/views/markdown';

export const MAX_NAMES = 20;

export function plain(text: string): Pick<Words, 'text' | 'html'> {
  return { text, html: `<p>${escapeHtml(text)}</p>` };
}

/** An operator's Markdown. */
export function written(text: string): Pick<Words, 'text' | 'html'> {
  return { text, html: renderMarkdown(text).html };
}

// The two kinds of text in a mail.
import type { Words } from '@/lib/base/core/mailing';
import { escapeHtml } from '@/lib/base/core/text';
import { renderMarkdown } from '@/lib/domain/views/markdown';

export const MAX_NAMES = 20;

export function plain(text: string): Pick<Words, 'text' | 'html'> {
  return { text, html: `<p>${escapeHtml(text)}</p>` };
}

/** An operator's Markdown. */
export function written(text: string): Pick<Words, 'text' | 'html'> {
  return { text, html: renderMarkdown(text).html };
}

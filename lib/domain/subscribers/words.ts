// The two kinds of text in a mail.
import type { Words } from '@/lib/base/core/mailing';
import { escapeHtml } from '@/lib/base/core/text';
import { renderMarkdown, withoutMarkup } from '@/lib/domain/views/markdown';

export const MAX_NAMES = 20;

export function plain(text: string): Pick<Words, 'text' | 'html'> {
  return { text, html: `<p>${escapeHtml(text)}</p>` };
}

/** An operator's Markdown. */
export function written(text: string): Pick<Words, 'text' | 'html'> {
  return { text, html: renderMarkdown(text).html };
}

/** Our own sentences are not Markdown, so a name in them stays as it is. */
export function unformatted({ text, html }: Pick<Words, 'text' | 'html'>): string {
  return html === plain(text).html ? text : withoutMarkup(text);
}

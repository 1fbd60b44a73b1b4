import { LRUCache } from 'lru-cache';
import type MarkdownIt from 'markdown-it';
import { escapeHtml, oneLine } from '@/lib/base/core/text';
import { loadPackage } from '@/lib/base/host/packages';

const LINKABLE = /^(https?:\/\/|mailto:)/i;
const MAX_SUMMARY_LENGTH = 240;
const CACHED_CHARACTERS = 2 ** 20;

export interface RenderedMarkdown {
  /** Safe to put in a page. */
  html: string;
  /** The first paragraph, as plain text. */
  summary: string;
}

type Parser = ReturnType<typeof MarkdownIt>;
let parser: Parser | undefined;

/** The package is loaded on first use, so that a site without operator text does not pay for it. */
function newParser(): Parser {
  const create = loadPackage('markdown-it');
  // No images, since the page loads nothing from another host.
  const markdownIt = create({ html: false, linkify: true, breaks: true, maxNesting: 20 }).disable('image');
  markdownIt.validateLink = (url) => LINKABLE.test(url);
  // A message sits under the page's own headings, and the page allows no inline style.
  markdownIt.renderer.rules.heading_open = () => '<p><strong>';
  markdownIt.renderer.rules.heading_close = () => '</strong></p>\n';
  // A wide table scrolls, also by keyboard, and so need not break inside words.
  markdownIt.renderer.rules.table_open = () => '<table tabindex="0">\n';
  markdownIt.renderer.rules.th_open = () => '<th>';
  markdownIt.renderer.rules.td_open = () => '<td>';
  return markdownIt;
}

/**
 * A long link that is referenced many times, or a table's empty cells, can turn a short text into megabytes of HTML.
 * Such a text is shown unrendered.
 */
function isOversized(html: string, markdown: string): boolean {
  return html.length > 20_000 + 5 * markdown.length;
}

const rendered = new LRUCache<string, RenderedMarkdown>({
  maxSize: CACHED_CHARACTERS,
  sizeCalculation: ({ html }, markdown) => 1 + html.length + markdown.length,
  memoMethod(markdown) {
    if (markdown === '') return { html: '', summary: '' };
    parser ??= newParser();
    const tokens = parser.parse(markdown, {});
    // Prefer a top-level paragraph for the summary, because a heading, a list or a table makes no sense on one line.
    const first =
      tokens.find(
        (_, index) => tokens[index - 1]?.type === 'paragraph_open' && tokens[index - 1]?.level === 0,
      ) ?? tokens.find(({ content }) => content);
    const words =
      first?.children?.map((part) => (part.type.endsWith('break') ? ' ' : part.content)).join('') ??
      first?.content ??
      '';
    const html = parser.renderer.render(tokens, parser.options, {}).trim();
    return {
      html: isOversized(html, markdown) ? `<p>${escapeHtml(markdown).replaceAll('\n', '<br>')}</p>` : html,
      summary: oneLine(words, MAX_SUMMARY_LENGTH).replace(/:$/, ' …'),
    };
  },
});

const BLOCK_MARKS: Partial<Record<string, string>> = {
  list_item_open: '• ',
  paragraph_close: '\n',
  heading_close: '\n',
  th_close: ' | ',
  td_close: ' | ',
  tr_close: '\n',
  softbreak: '\n',
  hardbreak: '\n',
};

/** For a reader that shows no formatting. Lines stay lines, and a link's address follows its text. */
export function withoutMarkup(markdown: string): string {
  parser ??= newParser();
  const tokens = parser.parse(markdown, {}).flatMap((token) => token.children ?? token);
  let address = '';
  const parts = tokens.map((token) => {
    if (token.type === 'link_open') address = token.info === 'auto' ? '' : ` (${token.attrGet('href')})`;
    return token.type === 'link_close' ? address : (BLOCK_MARKS[token.type] ?? token.content);
  });
  return parts.join('').replaceAll(' | \n', '\n').trim();
}

/** Renders an operator's Markdown. Raw HTML stays text, and only web and mail addresses become links. */
export function renderMarkdown(markdown: string): RenderedMarkdown {
  return rendered.memo(markdown);
}

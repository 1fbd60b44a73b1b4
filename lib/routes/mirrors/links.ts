// A mirror's pages are rendered with a placeholder as their base. Here each link becomes one to a file, and relative, so
// that the copy works from any server and under any path.
import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import { escapeHtml } from '@/lib/base/core/text';
import type { PlannedFile } from './plan';

/** Random, so that no text on a page can be taken for a link. */
export const BASE_PLACEHOLDER = `/${randomUUID()}`;

const ATTRIBUTE = new RegExp(`(\\w+)="(https?://[^/"]+)?${BASE_PLACEHOLDER}([^"]*)"`, 'g');

function encodePath(path: string): string {
  return path.split('/').map(encodeURIComponent).join('/');
}

export class MirrorLinks {
  private readonly paths: Map<string, string>;

  /** `publicUrl` is the mirror's own, if it is known. */
  constructor(
    files: readonly PlannedFile[],
    private readonly page: { liveUrl: string; language: string },
    private readonly publicUrl: string | undefined,
  ) {
    this.paths = new Map(files.map(({ url, language, path }) => [`${language} ${url}`, path]));
  }

  inPage(html: string, from: string): string {
    const root = posix.relative(posix.dirname(`/${from}`), '/') || '.';
    return html
      .replace(ATTRIBUTE, (_, name: string, origin: string | undefined, written: string) => {
        const address = written.replaceAll('&#x27;', "'").replaceAll('&amp;', '&');
        const file = name === 'action' ? undefined : this.fileOf(address);
        return `${name}="${escapeHtml(file ? `${origin ? this.publicUrl : root}/${file}` : this.page.liveUrl + address)}"`;
      })
      .replaceAll(BASE_PLACEHOLDER, root);
  }

  /**
   * Rewrites a feed's links. The entries keep the live feed's ids, so that a reader who switches sees nothing twice.
   */
  inFeed(xml: string): string {
    const { page, publicUrl } = this;
    return xml.replace(/(?<=<link [^>]*href=")[^"]*/g, (href) => {
      const file = publicUrl && href.startsWith(page.liveUrl) && this.fileOf(href.slice(page.liveUrl.length));
      return file ? escapeHtml(`${publicUrl}/${file}`) : href;
    });
  }

  /**
   * The mirror's file for an address, or undefined if only the live page has it. A link to a month of one service leads
   * to that month of the whole page.
   */
  private fileOf(address: string): string | undefined {
    const [, path = '', search, fragment = ''] = /^([^?#]*)(\?[^#]*)?(#.*)?$/.exec(address) ?? [];
    const query = new URLSearchParams(search);
    if (query.has('kind') || query.has('incident')) return undefined;
    const month = query.get('month');
    const before = query.get('before');
    const language = query.get('lang') ?? this.page.language;
    const urls = month
      ? [`/history?month=${month}`, '/history']
      : [before ? `${path}?before=${before}` : path];
    const file = urls
      .map((url) => this.paths.get(`${language} ${url}`) ?? this.paths.get(`${this.page.language} ${url}`))
      .find(Boolean);
    return file && encodePath(file) + fragment;
  }
}

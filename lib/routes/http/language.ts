import { LRUCache } from 'lru-cache';
import Negotiator from 'negotiator';
import type { RequestHead } from '@/lib/base/core/request';
import { canonicalLanguage } from '@/lib/base/fields/language';
import { isSameLanguage, languagesOf, type LanguageSettings } from '@/lib/base/i18n/languages';
import type { Language } from '@/lib/domain/views/site';

/** Browsers send a far shorter Accept-Language. The rest is ignored, so that a long header costs no time. */
const MAX_HEADER_LENGTH = 200;
const MAX_HEADERS_KEPT = 500;

/** Gives every request one of the page's few languages, so that no header can make another entry in the cache. */
export class LanguageChooser {
  readonly offered: string[];
  readonly fallback: Language;
  private readonly negotiated = new LRUCache<string, Language>({
    max: MAX_HEADERS_KEPT,
    memoMethod: (header) => {
      const wanted = new Negotiator({ headers: { 'accept-language': header } }).languages();
      const language = wanted.map((tag) => this.match(tag)).find(Boolean);
      return language ? { language, isChosen: false } : this.fallback;
    },
  });

  constructor(settings: LanguageSettings) {
    this.offered = languagesOf(settings);
    this.fallback = { language: settings.language, isChosen: false };
  }

  choose({ headers }: RequestHead, search: string, source: 'query' | 'negotiated'): Language {
    if (this.offered.length === 1) return this.fallback;
    const written = new URLSearchParams(search).get('lang');
    const asked = written ? this.match(written) : undefined;
    if (asked) return { language: asked, isChosen: true };
    return source === 'query'
      ? this.fallback
      : this.negotiated.memo((headers['accept-language'] ?? '').slice(0, MAX_HEADER_LENGTH));
  }

  /** `de-CH` gets `de`, and `pt` gets `pt-BR`, unless the page has those themselves. */
  private match(written: string): string | undefined {
    if (this.offered.includes(written)) return written;
    const tag = canonicalLanguage(written);
    return (
      tag &&
      (this.offered.find((each) => each === tag) ?? this.offered.find((each) => isSameLanguage(each, tag)))
    );
  }
}

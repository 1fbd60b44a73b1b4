// Remembers the language that a visitor picked. The choice stays in their browser, so that caches can share a page.
import { all } from './settings';

const KEY = 'statuspage-language';

export function keepLanguage(): void {
  try {
    addEventListener('click', ({ target }) => {
      if (target instanceof HTMLElement && target.matches('#languages a'))
        localStorage.setItem(KEY, target.lang);
    });
    const picked = localStorage.getItem(KEY);
    const url = new URL(location.href);
    const isOffered = all('#languages a').some(({ lang }) => lang === picked);
    if (!picked || !isOffered || picked === document.documentElement.lang || url.searchParams.has('lang'))
      return;
    url.searchParams.set('lang', picked);
    location.replace(url);
  } catch {
    // A browser may forbid storage.
  }
}

// /embed.js: a banner on the operator's own site, shown only during trouble. On any error, no banner is shown.
import { LEVELS } from '@/lib/base/core/levels';
import type { BannerView } from '@/lib/domain/views/types';
import { dateOf } from './settings';

const POLL_MS = 60_000;
const CLOCK_SLACK_MS = 24 * 3_600_000;
const DISMISSED_KEY = 'statuspage-dismissed';

const source = new URL((document.currentScript as HTMLScriptElement).src);
const base = source.origin + source.pathname.replace(/\/embed\.js$/, '');
let shown: HTMLElement | undefined;
let dismissed: string | null = null;

/**
 * Sets styles through the DOM, which a content security policy allows. `all:revert` keeps the host site's styles out.
 */
function element(tag: string, css: string, ...children: (Node | string)[]): HTMLElement {
  const created = document.createElement(tag);
  created.style.cssText = `all:revert;${css}`;
  created.append(...children);
  return created;
}

function dismiss(key: string): void {
  shown?.remove();
  dismissed = key;
  try {
    sessionStorage.setItem(DISMISSED_KEY, key);
  } catch {
    // Without storage, the banner comes back on the next page.
  }
}

function bannerOf(
  { status, link, linkText, dismissText, language, direction, key }: BannerView,
  text: string,
): HTMLElement {
  const more = Object.assign(element('a', 'color:inherit;white-space:nowrap', linkText), {
    href: base + link + source.search,
  });
  const close = element(
    'button',
    'border:0;background:none;color:inherit;font:20px/1 sans-serif;padding:8px 10px;cursor:pointer',
    '×',
  );
  Object.assign(close, { ariaLabel: dismissText, onclick: () => dismiss(key) });
  const box = `position:fixed;z-index:2147483647;inset:auto 16px 16px;margin:auto;width:fit-content;display:flex;align-items:center;gap:8px;padding:4px;padding-inline-start:16px;border-radius:10px;box-shadow:0 4px 20px #0004;color:#fff;background:${LEVELS[status].colour};font:14px/1.4 system-ui,sans-serif`;
  const words = element('span', 'padding:6px 0', element('b', 'margin-inline-end:8px', text), ' ', more);
  const banner = Object.assign(element('div', box, words, close), {
    id: 'statuspage-banner',
    role: 'status',
    lang: language,
    dir: direction,
  });
  // With the key in the DOM, a new problem with the same text replaces the banner and its dismiss button.
  banner.dataset.key = key;
  return banner;
}

async function update(): Promise<void> {
  let banner: HTMLElement | undefined;
  try {
    const response = await fetch(`${base}/data/banner${source.search}`, {
      credentials: 'omit',
      signal: AbortSignal.timeout(10_000),
    });
    const view = (await response.json()) as BannerView;
    // The visitor's clock matters only if a cache has kept the original Date header and sends no Age header.
    const now = Math.max(dateOf(response) || 0, Date.now() - CLOCK_SLACK_MS);
    if (view.text && view.key !== dismissed && view.expiresAt > now) banner = bannerOf(view, view.text);
  } catch {
    // Our failure must not cause errors on the operator's site.
  }
  if (banner && shown?.isEqualNode(banner)) return;
  shown?.remove();
  shown = banner && (document.body ?? document.documentElement).appendChild(banner);
}

try {
  dismissed = sessionStorage.getItem(DISMISSED_KEY);
} catch {
  // A site may forbid storage.
}
void update();
setInterval(() => document.hidden || void update(), POLL_MS);

// Keeps the page fresh: at once where the event stream works, and by polling in any case.
import { MIRROR_STATE_FILE } from '@/lib/base/core/paths';
import { listen } from './event-stream';
import { morph } from './morph';
import { all, copyOf, dateOf, get, settingsOf } from './settings';
import { localizeTimes, setServerTime } from './times';

/**
 * Added to the time that a cache may keep a page. An older page means that the cache is serving it while we are down.
 */
const AGE_MARGIN_MS = 60_000;
/** A mirror is out of date when it has missed this many scheduled refreshes. */
const MISSED_REFRESHES = 3;
const STYLES = /<style>(.*?)<\/style>/gs;

interface Hooks {
  /** Applies the script's changes to a fetched copy, so that the copy matches the current page. */
  prepare(root: Document): void;
  onRefreshed(): void;
}

function isTooOld(now: number): boolean {
  const { generatedAt, live } = settingsOf();
  return Boolean(live?.cachedMs) && now - generatedAt > 2 * (live?.cachedMs ?? 0) + AGE_MARGIN_MS;
}

/** New styles need a full reload, because the current page's content security policy would block them. */
function hasNewStyles(html: string): boolean {
  const currentStyles = all('style').map(({ textContent }) => textContent);
  return [...html.matchAll(STYLES)].some(([, css = '']) => !currentStyles.includes(css));
}

/** When the mirror was last written. Zero if that cannot be found out. */
async function mirrorMadeAt(): Promise<number> {
  try {
    const response = await get(`${settingsOf().base}/${MIRROR_STATE_FILE}`);
    return Date.parse(((await response.json()) as { made_at: string }).made_at);
  } catch {
    return 0;
  }
}

function showStale(since?: number): void {
  const { base, live } = settingsOf();
  const callout = copyOf('stale');
  if (since) callout.querySelector('time')?.setAttribute('datetime', new Date(since).toISOString());
  localizeTimes(callout);
  if (!document.body.hasAttribute('data-stale')) document.getElementById('notices')?.replaceChildren(callout);
  document.body.dataset.stale = '';
  document.title = live?.staleTitle ?? '';
  for (const icon of all('link[rel=icon]')) icon.setAttribute('href', `${base}/icons/unknown.svg`);
}

function withAncestors(element: HTMLElement | null): HTMLElement[] {
  return element ? [element, ...withAncestors(element.parentElement)] : [];
}

/**
 * `path` is the element that had the focus, followed by its ancestors. If that element is gone, the focus goes to
 * another link with the same address, or else to the nearest remaining ancestor.
 */
function restoreFocus(path: HTMLElement[]): void {
  const [focused] = path;
  if (!focused || focused === document.activeElement) return;
  const href = focused.getAttribute('href');
  const sameLink = all('main a').find((link) => link.getAttribute('href') === href);
  const next = focused.isConnected ? focused : (sameLink ?? path.find(({ isConnected }) => isConnected));
  if (next && next.tabIndex < 0) next.tabIndex = -1;
  next?.focus({ preventScroll: true });
}

function show(fresh: Document): void {
  const focusPath = withAncestors(document.activeElement as HTMLElement | null);
  document.title = fresh.title;
  all('link[rel=icon]', fresh).forEach((icon, index) => morph(all('link[rel=icon]')[index] ?? icon, icon));
  morph(document.body, fresh.body);
  restoreFocus(focusPath);
}

/** Returns the function that refreshes at once. */
export function keepFresh({ prepare, onRefreshed }: Hooks): () => Promise<void> {
  const { base, live: { refreshMs = 0, hasStream = false, buildId = '', mirrorRefreshMs = 0 } = {} } =
    settingsOf();
  let latestRequestId = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const listener = listen(
    base,
    () => settingsOf().live?.revision ?? '',
    () => void refresh(),
  );

  function wait(): void {
    if (refreshMs === 0) return;
    timer = setTimeout(() => void refresh(), refreshMs);
    if (hasStream) listener.adjust();
  }

  async function refresh(): Promise<void> {
    clearTimeout(timer);
    const requestId = ++latestRequestId;
    const madeAt = mirrorRefreshMs && (await mirrorMadeAt());
    const response = await get(location.origin + location.pathname + location.search).catch(() => undefined);
    const html = (await response?.text().catch(() => '')) ?? '';
    if (requestId !== latestRequestId) return;
    // The login has ended.
    if (response?.status === 401) return location.reload();
    const fresh = new DOMParser().parseFromString(html.replace(STYLES, ''), 'text/html');
    // A response without our settings is an error page, or a proxy's own page.
    if (response && fresh.querySelector('main[data-settings]')) {
      const { live, generatedAt, locale } = settingsOf(fresh);
      if (live?.buildId !== buildId || locale !== settingsOf().locale || hasNewStyles(html))
        return location.reload();
      const now = dateOf(response) || Date.now();
      setServerTime((live.cachedMs || mirrorRefreshMs) && now > generatedAt ? now : generatedAt);
      prepare(fresh);
      show(fresh);
      onRefreshed();
      const since = Math.max(madeAt, generatedAt);
      if (mirrorRefreshMs ? now - since > MISSED_REFRESHES * mirrorRefreshMs : isTooOld(now))
        showStale(since);
    } else showStale();
    wait();
  }

  // A tab that was asleep may be hours behind.
  const onWake = (): void => {
    if (document.hidden) listener.stop();
    else if (refreshMs > 0) void refresh();
  };
  document.addEventListener('visibilitychange', onWake);
  addEventListener('online', onWake);
  const [navigation] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  // The visitor's clock only triggers a refresh. The response's own date decides whether the page is stale.
  if (mirrorRefreshMs || navigation?.type === 'back_forward' || isTooOld(Date.now())) void refresh();
  else wait();
  return refresh;
}

// The only script that every page loads. All pages can be read and used without it.
import { prepareBars, renewBars, watchBars } from './bars';
import { keepLanguage } from './language';
import { prepareOverview } from './overview';
import { keepFresh } from './refresh';
import { settingsOf } from './settings';
import { localizeTimes, setServerTime } from './times';

const { chart = '', chartHash = '' } = document.currentScript?.dataset ?? {};
let chartScript: HTMLScriptElement | undefined;

function prepare(root: Document): void {
  prepareOverview(root);
  prepareBars(root);
  localizeTimes(root);
}

/** recharts is ten times the size of the page, so it is fetched only when someone points at a chart. */
function loadChart({ target }: Event): void {
  if (chartScript || !(target instanceof Element && target.closest('[data-series]'))) return;
  chartScript = Object.assign(document.createElement('script'), { src: chart, integrity: chartHash });
  document.head.append(chartScript);
}

function onRefreshed(): void {
  renewBars();
  dispatchEvent(new Event('refreshed'));
}

/** Links to another range or month update the page in place, which keeps the scroll position. */
function followInPlace(event: MouseEvent, refresh: () => Promise<void>): void {
  const link = event.target instanceof Element && event.target.closest<HTMLAnchorElement>('a[data-in-place]');
  if (!link || event.metaKey || event.ctrlKey || event.shiftKey) return;
  event.preventDefault();
  history.replaceState(null, '', link.search);
  void refresh();
}

const { generatedAt, live } = settingsOf();
// A mirror has each language under a path of its own.
if (!live?.mirrorRefreshMs) keepLanguage();
setServerTime(generatedAt);
prepare(document);
setInterval(() => localizeTimes(document, '[data-form=ago]'), 1000);
watchBars();
for (const name of ['toggle', 'input']) addEventListener(name, () => prepare(document), true);
for (const name of ['pointerover', 'focusin']) addEventListener(name, loadChart);
if (live) {
  const refresh = keepFresh({ prepare, onRefreshed });
  if (!live.mirrorRefreshMs) addEventListener('click', (event) => followInPlace(event, refresh));
}

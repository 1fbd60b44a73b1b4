// On a page of many services: the search, and the bars of the groups that are open.
import { DAY_KINDS, DAY_LOOKS, pathOf } from '@/components/public/day-looks';
import { all, copyOf } from './settings';

/** The most bars that are drawn in one list. */
const MAX_BARS = 50;

function addBars(lines: HTMLElement[], root: Document): void {
  for (const line of lines.slice(0, MAX_BARS)) {
    if (line.querySelector('[data-bar]')) continue;
    const [days = '', label = '', ...figures] = JSON.parse(line.dataset.days ?? '') as string[];
    line.append(copyOf('bar', root));
    all('[data-uptime] > *', line).forEach((figure, index) => (figure.textContent = figures[index] ?? ''));
    for (const bar of all('[data-bar]', line)) {
      bar.dataset.bar = line.dataset.key;
      bar.setAttribute('aria-label', label);
    }
    for (const svg of all('svg', line))
      svg.innerHTML = DAY_KINDS.map(
        (kind) => `<path class="${DAY_LOOKS[kind].colour}" d="${pathOf(days, kind)}"/>`,
      ).join('');
  }
}

/** `root` is the current page, or a newly fetched copy that needs the same search results and bars. */
export function prepareOverview(root: Document): void {
  const folds = root.getElementById('folds');
  const found = root.getElementById('found');
  if (!folds || !found) return;
  const query = all<HTMLInputElement>('#search')[0]?.value.trim().toLowerCase() ?? '';
  const opened = all('.fold[open]').map(({ dataset }) => dataset.key);
  const has = (text?: string | null): boolean => text?.toLowerCase().includes(query) ?? false;
  const matches = all('.fold', folds).flatMap((fold) => {
    const lines = all('.line', fold);
    if (opened.includes(fold.dataset.key)) addBars(lines, root);
    return query
      ? lines.filter(
          (line) =>
            has(fold.dataset.key) || has(line.firstChild?.textContent) || has(line.dataset.description),
        )
      : [];
  });
  const copies = matches.map((line) => line.cloneNode(true) as HTMLElement);
  addBars(copies, root);
  found.replaceChildren(...(query && copies.length === 0 ? [copyOf('no-match', root)] : copies));
  folds.hidden = query !== '';
  found.hidden = query === '';
}

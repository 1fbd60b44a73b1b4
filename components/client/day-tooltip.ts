// What the tooltip of one day in a bar says.
import { BAR_HEIGHT, DAY_PITCH } from '@/components/public/day-looks';
import { dayPath, fileNameOf } from '@/lib/base/core/paths';
import { formatTime } from '@/lib/base/i18n/formats';
import { BAR_DAYS, type DayTooltip } from '@/lib/domain/views/types';
import { addressOf, all, copyOf, get, settingsOf } from './settings';
import { isElsewhere } from './times';

const LINK = 'block py-0.5 underline underline-offset-3';

/** The fetched days, by service id. A list is empty until its first fetch succeeds. */
export const fetched = new Map<string, { date: string; tooltip: DayTooltip }[]>();

export function element(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const created = Object.assign(document.createElement(tag), { className });
  created.append(...children);
  return created;
}

/** Fetches the tooltip details of a service's days. Without them, a tooltip shows the date and the kind of day. */
export async function fetchDays(id: string): Promise<void> {
  fetched.set(id, fetched.get(id) ?? []);
  const file = `/data/days/${encodeURIComponent(fileNameOf(id))}.json`;
  const response = await get(addressOf(`/data/days/${encodeURIComponent(id)}`, file));
  if (response.ok) fetched.set(id, (await response.json()) as never);
}

/** The date of the day at `index`, as a timestamp of midnight UTC. */
function startOf(index: number): number {
  return Date.parse(settingsOf().today) - (BAR_DAYS - 1 - index) * 86_400_000;
}

/** Links to the day in the service's calendar. A mirror has no page per month, so there it links to the incidents. */
export function addressOfDay({ dataset: { bar: id = '' } }: HTMLElement, index: number): string {
  const date = new Date(startOf(index)).toISOString().slice(0, 10);
  return addressOf(dayPath(id, date), `/service/${encodeURIComponent(fileNameOf(id))}/index.html#incidents`);
}

export function tooltipOf(bar: HTMLElement, index: number): DayTooltip {
  const at = startOf(index);
  const details = fetched.get(bar.dataset.bar ?? '')?.find(({ date }) => Date.parse(date) === at);
  if (details) return details.tooltip;
  const path = all<SVGPathElement>('path', bar).find((each) =>
    each.isPointInFill(new DOMPoint((index + 0.5) * DAY_PITCH, BAR_HEIGHT - 5)),
  );
  const label = document.querySelector(`[data-legend=${path?.classList[0]}]`)?.textContent ?? '';
  const heading = formatTime('day', at, { locale: settingsOf().locale, zone: 'UTC' });
  return { heading, lines: [{ label, value: '' }], incidents: [] };
}

export function cardOf(bar: HTMLElement, index: number): HTMLElement {
  const { heading, lines, incidents, more } = tooltipOf(bar, index);
  const icons = copyOf('icons');
  const link = (href: string, className: string, text: string): HTMLElement =>
    Object.assign(element('a', className, text), { href });
  const zone = isElsewhere(startOf(index)) && document.getElementById('zone')?.textContent;
  const card = element(
    'div',
    'tooltip',
    // The link is left out of the tab order, because Enter on the bar opens the same address.
    Object.assign(link(addressOfDay(bar, index), 'link block font-semibold', heading), { tabIndex: -1 }),
    ...lines.map(({ status, label, value }) =>
      element(
        'p',
        'flex items-center gap-1.5',
        icons.querySelector(`[data-status=${status}] svg`) ?? '',
        element('span', status ? '' : 'text-muted', label),
        element('span', 'ms-auto tabular-nums', value),
      ),
    ),
    ...incidents.map(({ path, title }) => link(addressOf(path, `${path}/index.html`), LINK, title)),
    more ? link(addressOfDay(bar, index), LINK, more) : '',
    zone ? element('p', 'text-muted text-xs', zone) : '',
  );
  card.dir = document.dir;
  return card;
}

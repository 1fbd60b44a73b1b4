// Makes each bar a slider over its days, with a tooltip, for pointer, touch and keyboard.
import { BAR_HEIGHT, DAY_PITCH } from '@/components/public/day-looks';
import { fileNameOf } from '@/lib/core/paths';
import { formatTime } from '@/lib/i18n/formats';
import { BAR_DAYS, PHONE_BAR_DAYS, type DayTooltip } from '@/lib/views/types';
import { addressOf, all, copyOf, get, settingsOf } from './settings';

const TODAY = BAR_DAYS - 1;
const KEY_STEPS: Partial<Record<string, number>> = {
  ArrowLeft: -1,
  ArrowRight: 1,
  Home: -BAR_DAYS,
  End: BAR_DAYS,
};

/** By service. A list is empty while it is being fetched. */
const fetched = new Map<string, { date: string; tooltip: DayTooltip }[]>();
let open: { bar: HTMLElement; index: number } | undefined;

export function prepareBars(root: ParentNode): void {
  const slider = {
    role: 'slider',
    tabindex: 0,
    'aria-valuemin': 0,
    'aria-valuemax': TODAY,
    'aria-valuenow': TODAY,
  };
  for (const bar of all('[data-bar][role=img]', root))
    for (const [name, value] of Object.entries(slider)) bar.setAttribute(name, String(value));
}

function element(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function firstInView(bar: HTMLElement): number {
  return (bar.firstElementChild?.clientWidth ?? 0) > 2 * bar.clientWidth ? BAR_DAYS - PHONE_BAR_DAYS : 0;
}

function fetchDays(id: string): void {
  fetched.set(id, fetched.get(id) ?? []);
  get(
    addressOf(
      `/data/days/${encodeURIComponent(id)}`,
      `/data/days/${encodeURIComponent(fileNameOf(id))}.json`,
    ),
  )
    .then(async (response) => {
      if (!response.ok) return;
      fetched.set(id, (await response.json()) as never);
      draw();
    })
    .catch(() => undefined);
}

/** Until the details are there, or if they cannot be had, it has the date and the kind of day. */
function tooltipOf(bar: HTMLElement, index: number): DayTooltip {
  const { today, locale } = settingsOf();
  const at = Date.parse(today) - (TODAY - index) * 86_400_000;
  const details = fetched.get(bar.dataset.bar ?? '')?.find(({ date }) => Date.parse(date) === at);
  const path = all<SVGPathElement>('path', bar).find((each) =>
    each.isPointInFill(new DOMPoint((index + 0.5) * DAY_PITCH, BAR_HEIGHT - 5)),
  );
  const label = document.querySelector(`[data-legend=${path?.classList[0]}]`)?.textContent ?? '';
  return (
    details?.tooltip ?? {
      heading: formatTime('day', at, { locale, zone: 'UTC' }),
      lines: [{ label, value: '' }],
      incidents: [],
    }
  );
}

function draw(): void {
  const [shown] = all('[data-tooltip]');
  if (!open?.bar.isConnected) return shown?.remove();
  const { bar, index } = open;
  const [{ heading, lines, incidents }, first, icons] = [
    tooltipOf(bar, index),
    firstInView(bar),
    copyOf('icons'),
  ];
  bar.ariaValueNow = String(index);
  bar.ariaValueText = `${heading}: ${lines.map(({ label, value }) => `${label} ${value}`.trim()).join(', ')}`;
  const card = element(
    'div',
    'tooltip',
    element('p', 'font-semibold', heading),
    ...lines.map(({ status, label, value }) =>
      element(
        'p',
        'flex items-center gap-1.5',
        icons.querySelector(`[data-status=${status}] svg`) ?? '',
        element('span', status ? '' : 'text-muted', label),
        element('span', 'ms-auto tabular-nums', value),
      ),
    ),
    ...incidents.map(({ path, title }) =>
      Object.assign(element('a', 'block py-0.5 underline underline-offset-3', title), {
        href: addressOf(path, `${path}/index.html`),
      }),
    ),
  );
  card.dir = document.dir;
  // The padding bridges the gap, so that the pointer can travel from the bar to a link.
  const [box, mark] = [
    element('div', 'absolute top-8.5 z-10 w-56 pt-2', card),
    element('div', 'bg-ink pointer-events-none absolute top-0 h-8.5 rounded-xs opacity-25'),
  ];
  const [left, width] = [index - first, 1].map((days) => (100 * days) / (BAR_DAYS - first));
  box.style.left = `clamp(0px, ${left}% - 7rem, 100% - 14rem)`;
  Object.assign(mark.style, { left: `${left}%`, width: `${width}%` });
  const whole = element('div', '', mark, box);
  Object.assign(whole.dataset, { tooltip: '', added: '' });
  // The same tooltip stays, since a link in it may have the focus.
  if (shown?.previousSibling === bar && shown.isEqualNode(whole)) return;
  shown?.remove();
  bar.after(whole);
}

function choose(bar: HTMLElement, index: number): void {
  const id = bar.dataset.bar ?? '';
  if (open?.bar !== bar && !fetched.get(id)?.length) fetchDays(id);
  open = { bar, index: Math.min(TODAY, Math.max(firstInView(bar), index)) };
  draw();
}

function close(): void {
  open = undefined;
  draw();
}

/** After a refresh. An open tooltip keeps its details until the new ones are there. */
export function renewBars(): void {
  const id = open?.bar.dataset.bar;
  for (const each of fetched.keys()) if (each !== id) fetched.delete(each);
  if (id !== undefined) fetchDays(id);
  draw();
}

function barOf({ target }: Event): HTMLElement | null {
  return target instanceof Element ? target.closest('[data-bar]') : null;
}

function isOutside({ target }: Event): boolean {
  return open !== undefined && !open.bar.parentElement?.contains(target as Node);
}

function onPointer(event: PointerEvent): void {
  const bar = barOf(event);
  if (bar) {
    const [{ left, width }, first] = [bar.getBoundingClientRect(), firstInView(bar)];
    choose(bar, first + Math.floor(((event.clientX - left) / width) * (BAR_DAYS - first)));
  } else if (
    isOutside(event) &&
    (event.type === 'pointerdown' || !open?.bar.parentElement?.querySelector(':focus-visible'))
  )
    close();
}

export function watchBars(): void {
  addEventListener('pointerdown', onPointer);
  addEventListener('pointermove', onPointer);
  addEventListener('pointercancel', close);
  addEventListener('focusin', (event) => {
    const bar = barOf(event);
    if (bar && bar !== open?.bar) choose(bar, TODAY);
    else if (isOutside(event)) close();
  });
  addEventListener('keydown', (event) => {
    const [bar, step] = [barOf(event), KEY_STEPS[event.key]];
    if (event.key === 'Escape') close();
    if (!bar || step === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    choose(bar, (open?.bar === bar ? open.index : TODAY) + step);
  });
}

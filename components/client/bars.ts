// Makes each bar a slider over its days, with a tooltip, for pointer, touch and keyboard. Each day links to its
// incidents.
import { BAR_DAYS, PHONE_BAR_DAYS } from '@/lib/domain/views/types';
import { addressOfDay, cardOf, element, fetchDays, fetched, tooltipOf } from './day-tooltip';
import { all } from './settings';

const TODAY = BAR_DAYS - 1;
/** A mouse that moves down to a tooltip's link crosses other days. It must rest this long on a day to select it. */
const REST_MS = 300;
const KEY_STEPS: Partial<Record<string, number>> = {
  ArrowLeft: -1,
  ArrowRight: 1,
  Home: -BAR_DAYS,
  End: BAR_DAYS,
};

let open: { bar: HTMLElement; index: number } | undefined;
/** The smallest `clientY` that the pointer has had on the selected day. */
let topY = Infinity;
let restTimer: ReturnType<typeof setTimeout> | undefined;
let lastPointerType = '';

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

/** The days that the bar has in view. */
function rangeOf(bar: HTMLElement): { first: number; last: number; count: number } {
  const count = (bar.firstElementChild?.clientWidth ?? 0) > 2 * bar.clientWidth ? PHONE_BAR_DAYS : BAR_DAYS;
  const last = TODAY - Number(bar.dataset.daysBack ?? 0);
  return { first: last - count + 1, last, count };
}

function draw(): void {
  const [shown] = all('[data-tooltip]');
  if (!open?.bar.isConnected) return shown?.remove();
  const { bar, index } = open;
  const { heading, lines } = tooltipOf(bar, index);
  const { first, count } = rangeOf(bar);
  bar.ariaValueNow = String(index);
  bar.ariaValueText = `${heading}: ${lines.map(({ label, value }) => `${label} ${value}`.trim()).join(', ')}`;
  // The padding bridges the gap, so that the pointer can travel from the bar to a link.
  const box = element('div', 'absolute top-8.5 z-10 w-56 pt-2', cardOf(bar, index));
  const mark = element('div', 'bg-ink pointer-events-none absolute top-0 h-8.5 rounded-xs opacity-25');
  const left = (100 * (index - first)) / count;
  box.style.left = `clamp(0px, ${left}% - 7rem, 100% - 14rem)`;
  Object.assign(mark.style, { left: `${left}%`, width: `${100 / count}%` });
  const tooltip = element('div', '', mark, box);
  Object.assign(tooltip.dataset, { tooltip: '', added: '' });
  // Keep an unchanged tooltip in place, since a link in it may have the focus.
  if (shown?.previousSibling === bar && shown.isEqualNode(tooltip)) return;
  shown?.remove();
  bar.after(tooltip);
}

function fetchAndDraw(id: string): void {
  fetchDays(id).then(draw, () => undefined);
}

function choose(bar: HTMLElement, index: number): void {
  const id = bar.dataset.bar ?? '';
  const { first, last } = rangeOf(bar);
  if (open?.bar !== bar && !fetched.get(id)?.length) fetchAndDraw(id);
  open = { bar, index: Math.min(last, Math.max(first, index)) };
  draw();
}

function close(): void {
  open = undefined;
  draw();
}

/** Call this after a page refresh. An open tooltip keeps its old details until the new ones have loaded. */
export function renewBars(): void {
  const id = open?.bar.dataset.bar;
  for (const each of fetched.keys()) if (each !== id) fetched.delete(each);
  if (id !== undefined) fetchAndDraw(id);
  draw();
}

function barOf({ target }: Event): HTMLElement | null {
  return target instanceof Element ? target.closest('[data-bar]') : null;
}

function isOutside({ target }: Event): boolean {
  return open !== undefined && !open.bar.parentElement?.contains(target as Node);
}

function dayAt(bar: HTMLElement, { clientX }: MouseEvent): number {
  const { left, width } = bar.getBoundingClientRect();
  const { first, count } = rangeOf(bar);
  return first + Math.floor(((clientX - left) / width) * count);
}

function pointAt(bar: HTMLElement, event: PointerEvent): void {
  const index = dayAt(bar, event);
  const chooseIt = (): void => {
    topY = open?.bar === bar && open.index === index ? Math.min(topY, event.clientY) : event.clientY;
    choose(bar, index);
  };
  const hasLinks = open?.bar === bar && tooltipOf(bar, open.index).incidents.length > 0;
  const isMouseMove = event.type === 'pointermove' && event.pointerType === 'mouse';
  if (hasLinks && isMouseMove && event.clientY > topY) restTimer = setTimeout(chooseIt, REST_MS);
  else chooseIt();
}

function onPointer(event: PointerEvent): void {
  clearTimeout(restTimer);
  lastPointerType = event.pointerType;
  const bar = barOf(event);
  const hasKeyboardFocus = open?.bar.parentElement?.querySelector(':focus-visible');
  if (bar) pointAt(bar, event);
  else if (isOutside(event) && (event.type === 'pointerdown' || !hasKeyboardFocus)) close();
}

export function watchBars(): void {
  addEventListener('pointerdown', onPointer);
  addEventListener('pointermove', onPointer);
  addEventListener('pointercancel', close);
  addEventListener('click', (event) => {
    const bar = barOf(event);
    // Only a mouse click navigates. A tap opens the tooltip, which has the link.
    if (bar && lastPointerType === 'mouse') location.assign(addressOfDay(bar, dayAt(bar, event)));
  });
  addEventListener('focusin', (event) => {
    const bar = barOf(event);
    if (bar && bar !== open?.bar) choose(bar, TODAY);
    else if (isOutside(event)) close();
  });
  addEventListener('keydown', (event) => {
    if (event.key === 'Escape') close();
    const bar = barOf(event);
    if (!bar || event.altKey || event.metaKey) return;
    const index = open?.bar === bar ? open.index : rangeOf(bar).last;
    if (event.key === 'Enter') location.assign(addressOfDay(bar, index));
    const step = KEY_STEPS[event.key];
    if (step === undefined) return;
    event.preventDefault();
    choose(bar, index + step);
  });
}

import { formatAgo, formatTime, type TimeForm } from '@/lib/base/i18n/formats';
import { all, settingsOf } from './settings';

/** The server's clock minus the visitor's, since the visitor's clock may be wrong. */
let skewMs = 0;

export function setServerTime(at: number): void {
  skewMs = at - Date.now();
}

/** Whether, at `at`, the zone in which times are shown differs from the zone in which the page counts its days. */
export function isElsewhere(at: number): boolean {
  const { locale, zone, pageZone } = settingsOf();
  return (
    formatTime('dateAndClock', at, { locale, zone }) !==
    formatTime('dateAndClock', at, { locale, zone: pageZone })
  );
}

function textOf(form: string | undefined, at: number, to: number | undefined): string {
  const { locale, zone, pageZone } = settingsOf();
  const now = Date.now() + skewMs;
  if (form === 'ago') return formatAgo(now - at, locale);
  if (form === 'date')
    return formatTime(isElsewhere(at) ? 'zonedDate' : 'date', at, { locale, zone: pageZone, now });
  return formatTime(form as TimeForm, at, { locale, zone, now }, to);
}

/** Rewrites the server's times in the visitor's zone. */
export function localizeTimes(root: ParentNode, selector = '[data-form]'): void {
  for (const element of all(selector, root)) {
    const { form, to, at: written } = element.dataset;
    const at = written ? Number(written) : Date.parse(element.getAttribute('datetime') ?? '');
    const text = textOf(form, at, to ? Number(to) : undefined);
    if (element.textContent !== text) element.textContent = text;
  }
}

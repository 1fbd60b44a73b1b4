import type { Translator } from './translator';

/** `Northwind status`, without saying "status" twice. */
export function siteTitle(t: Translator, brand: string): string {
  return /status/i.test(brand) ? brand : t('site.title', { brand });
}

export function formatLatency(ms: number): string {
  return ms < 1000 ? `${Math.round(ms)} ms` : `${Number((ms / 1000).toFixed(2))} s`;
}

/** `Northwind status`, without saying "status" twice. */
export function siteTitle(brand: string): string {
  return /status/i.test(brand) ? brand : `${brand} status`;
}

export function formatUptime(uptime: number | null): string {
  if (uptime === null) return 'No data';
  return uptime === 100 ? '100%' : `${uptime.toFixed(2)}%`;
}

export function formatLatency(ms: number): string {
  return ms < 1000 ? `${Math.round(ms)} ms` : `${Number((ms / 1000).toFixed(2))} s`;
}

/** `Northwind status`, without saying "status" twice. */
export function siteTitle(brand: string): string {
  return /status/i.test(brand) ? brand : `${brand} status`;
}

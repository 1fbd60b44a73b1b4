export function plural(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}

/** `a, b and c`. */
export function listOf(items: readonly string[], conjunction: 'and' | 'or' = 'and'): string {
  if (items.length < 2) return items.join('');
  return `${items.slice(0, -1).join(', ')} ${conjunction} ${items.at(-1)}`;
}

/** Makes outside text safe for a header, a log line or a terminal. */
export function oneLine(text: string, maxLength = Infinity): string {
  const line = text.replace(/[\p{Cc}\s]+/gu, ' ').trim();
  return line.length > maxLength ? `${line.slice(0, maxLength - 1)}…` : line;
}

const HTML_ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"]/g, (character) => HTML_ESCAPES[character] ?? '');
}

export function formatUptime(uptime: number | null): string {
  if (uptime === null) return 'No data';
  return uptime === 100 ? '100%' : `${uptime.toFixed(2)}%`;
}

export function capitalised(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

/** `a, b and c`, or the first few and how many more. */
export function namesOf(names: readonly string[], most = 6): string {
  const cut = most - 1;
  return listOf(
    names.length > most ? [...names.slice(0, cut), `${names.length - cut} other services`] : names,
  );
}

/** `Northwind status`, without saying "status" twice. */
export function siteTitle(brand: string): string {
  return /status/i.test(brand) ? brand : `${brand} status`;
}

/** In Unicode's composed form. Sorting a run of accents takes quadratic time, so a run is broken after 30 (UAX #15). */
export function composed(text: string): string {
  return text.replace(/\p{M}{30}(?=\p{M})/gu, '$&\u034F').normalize();
}

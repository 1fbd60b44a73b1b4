export function plural(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}

/** `a, b and c`. */
export function listOf(items: readonly string[], conjunction: 'and' | 'or' = 'and'): string {
  if (items.length < 2) return items.join('');
  return `${items.slice(0, -1).join(', ')} ${conjunction} ${items.at(-1)}`;
}

/** Longer than any emoji. A longer run of accents may be cut in the middle. */
const MAX_CHARACTER_LENGTH = 64;
let graphemes: Intl.Segmenter | undefined;

/** The start and the end of the character that `index` lies in, as a reader counts characters. */
function characterAt(text: string, index: number): [start: number, end: number] {
  // From the start of the text, since flags pair up from the start of their run.
  const segments = (graphemes ??= new Intl.Segmenter('en')).segment(
    text.slice(0, index + MAX_CHARACTER_LENGTH),
  );
  const { index: start = index, segment = '' } = segments.containing(index) ?? {};
  if (segment.length <= MAX_CHARACTER_LENGTH) return [start, start + segment.length];
  return /[\udc00-\udfff]/.test(text.charAt(index)) ? [index - 1, index + 1] : [index, index];
}

/** At most `maxLength` UTF-16 units from the start of `text`, cut between two characters. */
export function startOf(text: string, maxLength: number): string {
  return text.length <= maxLength ? text : text.slice(0, characterAt(text, maxLength)[0]);
}

/** As `startOf`, from the end. */
export function endOf(text: string, maxLength: number): string {
  return text.length <= maxLength ? text : text.slice(characterAt(text, text.length - maxLength - 1)[1]);
}

/**
 * Makes outside text safe for a header, a log line or a terminal. Also replaces lone surrogates, which JSON can carry.
 */
export function oneLine(text: string, maxLength = Infinity): string {
  const line = text
    .replace(/[\p{Cc}\s]+/gu, ' ')
    .replace(/\p{Cs}/gu, '\uFFFD')
    .trim();
  return line.length > maxLength ? `${startOf(line, maxLength - 1)}…` : line;
}

const HTML_ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** For a mail server's reply that people other than admins may read. */
export function withoutAddresses(text: string): string {
  return text.replace(/[^\s<>]*@[^\s<>]*/g, '…');
}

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

/** `Partly resolved`, from `partly_resolved`. */
export function statusLabel(status: string): string {
  return capitalised(status.replace('_', ' '));
}

/** `a, b and c`, or the first few and how many more. */
export function namesOf(names: readonly string[], most = 6): string {
  const cut = most - 1;
  return listOf(
    names.length > most ? [...names.slice(0, cut), `${names.length - cut} other services`] : names,
  );
}

/** In Unicode's composed form. Sorting a run of accents takes quadratic time, so a run is broken after 30 (UAX #15). */
export function composed(text: string): string {
  return text.replace(/\p{M}{30}(?=\p{M})/gu, '$&\u034F').normalize();
}

/** Undefined for text that is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Empty lines stay empty. */
export function indented(text: string, indent = '  '): string {
  return text.replace(/^(?=.)/gm, indent);
}

/**
 * The spellings to search for in a page or a spreadsheet from outside. A file in an old Western encoding that it does
 * not declare is read with a replacement character for each accented letter.
 */
export function spellingsOf(wanted: string): string[] {
  const text = composed(wanted);
  return [text, text.replace(/[\xA0-\xFF€‘’“”–—]/g, '\uFFFD')];
}

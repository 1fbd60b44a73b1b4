// Exporting and importing subscribers.
import type { Change } from '@/lib/admin/service';
import { canonicalLanguage } from '@/lib/config/fields/language';
import type { StatusPage } from '@/lib/config/pages';
import type { PageAccess } from '@/lib/core/audience';
import { toCsv } from '@/lib/core/csv';
import { DEFAULT_PAGE } from '@/lib/core/pages';
import { composed, oneLine, plural } from '@/lib/core/text';
import { isoOrNull } from '@/lib/core/time-format';
import type { Store } from '@/lib/store/store';
import { addressDigest } from '@/lib/store/subscribers';
import { addConfirmed } from './signup';
import { readSpreadsheet } from './spreadsheet';

const SEPARATOR = /[;,|]/;
const MAX_PROBLEMS = 100;

export interface ImportResult {
  added: number;
  /** Subscribed already. Their choice of services is kept. */
  known: number;
  /** They have unsubscribed, here or by the list's own word. */
  left: number;
  /** Rows that could not be used as they are. */
  faulty: number;
  /** The first hundred of those. */
  problems: { line: number; message: string }[];
}

export function exportSubscribers(store: Store, page = DEFAULT_PAGE): string {
  // Removed targets too: an empty cell would mean all services.
  const ids = new Map(store.targets.all().map(({ key, id }) => [key, id]));
  const rows = store.subscribers.confirmed(page).map(({ email, targetKeys, confirmedAt, language }) => {
    const own = targetKeys?.map((key) => ids.get(key) ?? '(removed)') ?? [];
    return {
      email,
      services: own.join(own.some((id) => SEPARATOR.test(id)) ? '\n' : '; '),
      confirmed_at: isoOrNull(confirmedAt),
      language,
    };
  });
  return toCsv(['email', 'services', 'confirmed_at', 'language'], rows);
}

/** Reads a cell of ids or names of the page's targets. Null stands for all services. */
function serviceReader(
  store: Store,
  page: StatusPage | undefined,
): (cell: string) => { keys: number[] | null; unknown: string[] } {
  const rows = store.targets
    .all()
    .filter((row) => (page?.targetIds.has(row.id) ?? row.public) && row.removedAt === null);
  const keys = new Map([
    ...rows.flatMap(({ key, id, name }) => [name, id].map((each) => [each.toLowerCase(), key] as const)),
    ...rows.map(({ key, id }) => [id, key] as const),
  ]);
  const keyOf = (name: string): number | undefined => keys.get(name) ?? keys.get(name.toLowerCase());
  return (cell) => {
    const lines = composed(cell)
      .split('\n')
      .map((line) => oneLine(line));
    const names = lines
      .flatMap((line) => (keyOf(line) ? line : line.split(SEPARATOR).map((name) => name.trim())))
      .filter(Boolean);
    if (names.every((name) => !keyOf(name) && /^(all( services)?|\*)$/i.test(name)))
      return { keys: null, unknown: [] };
    return {
      keys: [...new Set(names.flatMap((name) => keyOf(name) ?? []))],
      unknown: names.filter((name) => !keyOf(name)),
    };
  };
}

/** It mails nobody, and must run in a transaction. An address that is listed twice gets both choices. Without a page, it is for the default one. */
export function importSubscribers(
  { store, now, note }: Pick<Change, 'store' | 'now' | 'note'>,
  bytes: Buffer,
  statusPage?: StatusPage,
  access: PageAccess = statusPage?.access ?? 'public',
): ImportResult {
  const page = statusPage?.id ?? DEFAULT_PAGE;
  const result: ImportResult = { added: 0, known: 0, left: 0, faulty: 0, problems: [] };
  const report = (line: number, message: string): void => {
    if (result.faulty++ < MAX_PROBLEMS) result.problems.push({ line, message });
  };
  const [readServices, departed] = [serviceReader(store, statusPage), store.subscribers.departures()];
  const listed = readSpreadsheet(bytes, (cell) => Boolean(readServices(cell).keys?.length));
  const inactive = new Set(listed.flatMap(({ email, isInactive }) => (isInactive ? email : [])));
  const choices = new Map<string, number[] | null>();
  for (const { line, email, written, services } of listed) {
    const { keys, unknown } = readServices(services);
    if (!email)
      report(
        line,
        written ? `"${oneLine(written, 100)}" is not one mail address.` : 'It has no mail address.',
      );
    else if (inactive.has(email) || departed.has(addressDigest({ email, page }))) result.left++;
    else {
      const outcome = keys?.length === 0 ? 'was left out' : 'gets only the others';
      if (unknown[0])
        report(line, `There is no public service "${oneLine(unknown[0], 100)}", so ${email} ${outcome}.`);
      const before = choices.has(email) ? choices.get(email) : [];
      if (keys?.length !== 0) choices.set(email, keys && before ? [...new Set([...before, ...keys])] : null);
    }
  }
  const languages = new Map(
    listed.map(({ email, language }) => [email, canonicalLanguage(language) ?? null]),
  );
  for (const [email, targetKeys] of choices)
    result[
      addConfirmed(store, email, { page, access, targetKeys, language: languages.get(email) ?? null }, now)
        ? 'added'
        : 'known'
    ]++;
  note(
    `Imported ${plural(result.added, 'subscriber')}${page === DEFAULT_PAGE ? '' : ` to the page ${page}`}`,
  );
  return result;
}

/** One sentence, and then a line for each problem. */
export function describeImport({ added, known, left, faulty, problems }: ImportResult): string[] {
  const parts = [
    `Added ${plural(added, 'subscriber')}, and mailed nobody.`,
    known > 0 && `${known} ${known === 1 ? 'was' : 'were'} subscribed already.`,
    left > 0 && `Left out ${left} who had unsubscribed.`,
  ];
  const more = faulty > problems.length ? [`${faulty - problems.length} more lines have problems.`] : [];
  return [
    parts.filter(Boolean).join(' '),
    ...problems.map(({ line, message }) => `Line ${line}: ${message}`),
    ...more,
  ];
}

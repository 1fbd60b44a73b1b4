// Imports subscribers: first a read-only plan, and then short transactions. Nobody is mailed.
import { setTimeout as pause } from 'node:timers/promises';
import type { PageIdentity } from '@/lib/base/core/audience';
import { ApiError } from '@/lib/base/core/errors';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { composed, listOf, oneLine, plural, spellingsOf } from '@/lib/base/core/text';
import { canonicalLanguage } from '@/lib/base/fields/language';
import { SHIPPED_LANGUAGES } from '@/lib/base/i18n/languages';
import type { StatusPage } from '@/lib/data/config/pages';
import type { Store } from '@/lib/data/store/store';
import type { Change } from '@/lib/domain/admin/service';
import { SEPARATOR } from './export';
import { addConfirmed } from './signup';
import { readSpreadsheet } from './spreadsheet';

const MAX_PROBLEMS = 100;
/** The worker needs the write lock too, so each transaction is short, and is followed by a pause. */
const BATCH = { size: 1000, pauseMs: 15 };

interface RowNote {
  /** The row number as a spreadsheet shows it. */
  line: number;
  message: string;
}

export interface ImportResult {
  added: number;
  /** Subscribed already. Their choice of services is kept. */
  known: number;
  /** Unsubscribed, either here or according to the list. */
  left: number;
  /** Rows that could not be used as they are. */
  faulty: number;
  /** The first hundred faulty rows. */
  problems: RowNote[];
  /** The first hundred of those who have unsubscribed. */
  left_out: RowNote[];
  ignored_columns: string[];
}

interface ImportPlan {
  /** `added` and `known` are still 0. `applyImport` counts them. */
  result: ImportResult;
  people: { email: string; targetKeys: number[] | null; language: string | null }[];
}

interface ImportTarget {
  page: PageIdentity;
  /** Runs `work` in a transaction. */
  change(work: (change: Pick<Change, 'store' | 'now' | 'note'>) => void): Promise<void>;
  onProgress(done: number, total: number): void;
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
    ...rows.flatMap(({ key, id, name }) =>
      [name, id].flatMap(spellingsOf).map((each) => [each.toLowerCase(), key] as const),
    ),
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

/** Reads a language's tag, its English name or its own name. */
function languageReader(): (cell: string) => string | undefined {
  const byName = new Map<string, string>();
  for (const tag of SHIPPED_LANGUAGES)
    for (const locale of ['en', tag])
      for (const named of [tag, new Intl.Locale(tag).language]) {
        const name = new Intl.DisplayNames(locale, { type: 'language' }).of(named) ?? tag;
        for (const spelling of spellingsOf(name)) byName.set(spelling.toLowerCase(), tag);
      }
  return (cell) => byName.get(composed(cell).toLowerCase()) ?? canonicalLanguage(cell);
}

/** An address that is listed twice gets both choices of services. `statusPage` defaults to the default page. */
export function planImport(store: Store, bytes: Buffer, statusPage?: StatusPage): ImportPlan {
  const page = statusPage?.id ?? DEFAULT_PAGE;
  const readServices = serviceReader(store, statusPage);
  const readLanguage = languageReader();
  const subscribed = new Set(store.subscribers.confirmed(page).map(({ email }) => email));
  const { listed, ignored } = readSpreadsheet(bytes, (cell) => Boolean(readServices(cell).keys?.length));
  const result: ImportResult = {
    added: 0,
    known: 0,
    left: 0,
    faulty: 0,
    problems: [],
    left_out: [],
    ignored_columns: ignored,
  };
  const report = (line: number, message: string): void => {
    if (result.faulty++ < MAX_PROBLEMS) result.problems.push({ line, message });
  };
  const leaveOut = (line: number, message: string): void => {
    if (result.left++ < MAX_PROBLEMS) result.left_out.push({ line, message });
  };
  const gone = new Map(listed.flatMap(({ email, goneBy }) => (goneBy ? [[email, goneBy]] : [])));
  const choices = new Map<string, number[] | null>();
  const languages = new Map<string, string>();
  for (const { row, email, written, services, language } of listed) {
    if (!email)
      report(
        row,
        written ? `"${oneLine(written, 100)}" is not one mail address.` : 'It has no mail address.',
      );
    else if (gone.has(email) && subscribed.has(email))
      leaveOut(row, `${email} is subscribed here and stays so, though the list has ${gone.get(email)}.`);
    else if (gone.has(email)) leaveOut(row, `${email} was left out, since the list has ${gone.get(email)}.`);
    else if (store.subscribers.hasDeparted({ email, page }))
      leaveOut(row, `${email} was left out, since they have unsubscribed here.`);
    else {
      const { keys, unknown } = readServices(services);
      const outcome = keys?.length === 0 ? 'was left out' : 'gets only the others';
      if (unknown[0])
        report(row, `There is no public service "${oneLine(unknown[0], 100)}", so ${email} ${outcome}.`);
      const before = choices.has(email) ? choices.get(email) : [];
      if (keys?.length !== 0) choices.set(email, keys && before ? [...new Set([...before, ...keys])] : null);

      const tag = language && readLanguage(language);
      if (tag) languages.set(email, tag);
      else if (language)
        report(row, `"${oneLine(language, 60)}" is no language that we know, so ${email} gets the page's.`);
    }
  }
  const people = [...choices].map(([email, targetKeys]) => ({
    email,
    targetKeys,
    language: languages.get(email) ?? null,
  }));
  return { result, people };
}

/** If the import is interrupted, importing the list again adds the rest. */
export async function applyImport(
  { result: planned, people }: ImportPlan,
  { page, change, onProgress }: ImportTarget,
): Promise<ImportResult> {
  const where = page.id === DEFAULT_PAGE ? '' : ` to the page ${page.id}`;
  let result = planned;
  for (let done = 0; ; done += BATCH.size) {
    const isLast = done + BATCH.size >= people.length;
    const counted = { ...result };
    onProgress(done, people.length);
    await change(({ store, now, note }) => {
      Object.assign(counted, result);
      for (const { email, ...choice } of people.slice(done, done + BATCH.size)) {
        // Someone may have left since the plan was made.
        if (store.subscribers.hasDeparted({ email, page: page.id })) counted.left++;
        else if (addConfirmed(store, email, { ...choice, page: page.id, access: page.access }, now))
          counted.added++;
        else counted.known++;
      }
      if (isLast) note(`Imported ${plural(counted.added, 'subscriber')}${where}`);
      else if (done === 0) note(`Began to import ${plural(people.length, 'subscriber')}${where}`);
    }).catch((error: unknown) => {
      throw done > 0 && error instanceof ApiError ? interruption(error, result) : error;
    });
    result = counted;
    if (isLast) return result;
    await pause(BATCH.pauseMs);
  }
}

function interruption({ httpStatus, code }: ApiError, { added }: ImportResult): ApiError {
  const message = `The import stopped after ${plural(added, 'subscriber')}, since the database cannot be written. Import the list again to add the rest.`;
  return new ApiError(httpStatus, code, message);
}

/** One sentence, and then a line for each row that was not imported as it is written. */
export function describeImport(result: ImportResult): string[] {
  const { added, known, left, faulty, problems, left_out, ignored_columns: ignored } = result;
  const parts = [
    `Added ${plural(added, 'subscriber')}, and mailed nobody.`,
    known > 0 && `${known} ${known === 1 ? 'was' : 'were'} subscribed already.`,
    left > 0 && `Left out ${left} who had unsubscribed.`,
    ignored.length > 0 &&
      `Ignored the column${ignored.length > 1 ? 's' : ''} ${listOf(ignored.map((heading) => `"${heading}"`))}.`,
  ];
  const more = faulty > problems.length ? [`${faulty - problems.length} more rows have problems.`] : [];
  return [
    parts.filter(Boolean).join(' '),
    ...[...problems, ...left_out].map(({ line, message }) => `Row ${line}: ${message}`),
    ...more,
  ];
}

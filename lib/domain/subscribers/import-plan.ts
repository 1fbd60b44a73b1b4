// What importing a list of subscribers would do. This only reads.
import { isDeepStrictEqual } from 'node:util';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { isHook } from '@/lib/base/core/subscribers';
import { oneLine } from '@/lib/base/core/text';
import type { Store } from '@/lib/data/store/store';
import type { SubscriberKey, SubscriberRow } from '@/lib/data/store/subscribers';
import { readHookUrl } from './address';
import { languageReader, serviceReader, type ListPage } from './choices';
import { isSubscribed, type Choice } from './list';
import { readSpreadsheet, type ListedSubscriber } from './spreadsheet';

const MAX_PROBLEMS = 100;

interface RowNote {
  /** The row number as a spreadsheet shows it. */
  line: number;
  message: string;
}

export interface ImportResult {
  added: number;
  /** Of those who are added, the ones that an admin had removed. */
  restored: number;
  /** Subscribed already, and given the list's choice. */
  updated: number;
  /** Subscribed already, and left as they are. */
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

/** `choice` has only what the list has a column for. */
export interface Person {
  key: SubscriberKey;
  choice: Partial<Choice>;
}

export interface ImportPlan {
  /** The counts of `people` are still 0. */
  result: ImportResult;
  people: Person[];
}

export function isChangedBy(row: SubscriberRow, choice: Person['choice']): boolean {
  const { targetKeys = row.targetKeys, language = row.language } = choice;
  return language !== row.language || !isDeepStrictEqual(targetKeys?.toSorted(), row.targetKeys?.toSorted());
}

/** A row's address, or what is wrong with it. */
function keyIn(
  { email, written, kind, url: typedUrl }: ListedSubscriber,
  page: string,
): SubscriberKey | string {
  if (!email)
    return written ? `"${oneLine(written, 100)}" is not one mail address.` : 'It has no mail address.';
  if (kind === 'email') return { email, page, kind, url: '' };
  if (!isHook(kind)) return `"${oneLine(kind, 60)}" is not a kind of subscriber, so ${email} was left out.`;
  const url = readHookUrl(typedUrl);
  return url ? { email, page, kind, url } : `The hook of ${email} has no valid URL, so it was left out.`;
}

const textOf = ({ email, kind, url }: SubscriberKey): string => `${email} ${kind} ${url}`;

/** An address that is listed twice gets both choices of services. `page` defaults to the default page. */
export function planImport(store: Store, bytes: Buffer, page?: ListPage): ImportPlan {
  const readServices = serviceReader(store, page);
  const readLanguage = languageReader();
  const { listed, ignored } = readSpreadsheet(bytes, (cell) => Boolean(readServices(cell).keys?.length));
  const counts = { added: 0, restored: 0, updated: 0, known: 0, left: 0, faulty: 0 };
  const result: ImportResult = { ...counts, problems: [], left_out: [], ignored_columns: ignored };
  const report = (line: number, message: string): void => {
    if (result.faulty++ < MAX_PROBLEMS) result.problems.push({ line, message });
  };
  const leaveOut = (line: number, message: string): void => {
    if (result.left++ < MAX_PROBLEMS) result.left_out.push({ line, message });
  };
  const rows = listed.map((each) => ({ ...each, key: keyIn(each, page?.id ?? DEFAULT_PAGE) }));
  const gone = new Map(
    rows.flatMap(({ key, goneBy }) => (goneBy && typeof key !== 'string' ? [[textOf(key), goneBy]] : [])),
  );
  const people = new Map<string, Person>();

  function addChoice({ row, services, language }: ListedSubscriber, key: SubscriberKey): void {
    const { keys, unknown } = readServices(services ?? '');
    const outcome = keys?.length === 0 ? 'was left out' : 'gets only the others';
    if (unknown[0])
      report(row, `There is no public service "${oneLine(unknown[0], 100)}", so ${key.email} ${outcome}.`);
    const tag = language ? readLanguage(language) : null;
    if (language && !tag)
      report(row, `"${oneLine(language, 60)}" is no language that we know, so ${key.email} gets the page's.`);
    if (keys?.length === 0) return;
    const choice = people.get(textOf(key))?.choice ?? {};
    const { targetKeys: before = [] } = choice;
    if (services !== undefined) choice.targetKeys = keys && before && [...new Set([...before, ...keys])];
    if (language !== undefined) choice.language = tag ?? choice.language ?? null;
    people.set(textOf(key), { key, choice });
  }

  for (const { key, ...each } of rows) {
    const goneBy = typeof key === 'string' ? undefined : gone.get(textOf(key));
    if (typeof key === 'string') report(each.row, key);
    else if (goneBy && isSubscribed(store.subscribers.find(key)))
      leaveOut(each.row, `${key.email} is subscribed here and stays so, though the list has ${goneBy}.`);
    else if (goneBy) leaveOut(each.row, `${key.email} was left out, since the list has ${goneBy}.`);
    else if (store.departures.removerOf(key) === 'owner')
      leaveOut(each.row, `${key.email} was left out, since they have unsubscribed here.`);
    else addChoice(each, key);
  }
  return { result, people: [...people.values()] };
}

/** What happens to one person of the plan, as the database stands now. */
export function outcomeFor(
  store: Store,
  { key, choice }: Person,
  isUpdate: boolean,
): ('added' | 'restored' | 'updated' | 'known' | 'left')[] {
  const row = store.subscribers.find(key);
  if (isSubscribed(row)) return [isUpdate && isChangedBy(row, choice) ? 'updated' : 'known'];
  const remover = store.departures.removerOf(key);
  if (remover === 'owner') return ['left'];
  return remover ? ['added', 'restored'] : ['added'];
}

/** The result that applying the plan now would have. */
export function foreseeImport(store: Store, { result, people }: ImportPlan, isUpdate: boolean): ImportResult {
  const foreseen = { ...result };
  for (const person of people) for (const outcome of outcomeFor(store, person, isUpdate)) foreseen[outcome]++;
  return foreseen;
}

import { ApiError, describeFileError, OperatorError } from '@/lib/base/core/errors';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { hookName, isHook } from '@/lib/base/core/subscribers';
import { oneLine } from '@/lib/base/core/text';
import { readBytes } from '@/lib/data/config/source';
import { readAddress } from '@/lib/domain/subscribers/address';
import type { DescribedSubscriber } from '@/lib/domain/subscribers/describe';
import { exportSubscribers } from '@/lib/domain/subscribers/export';
import { applyImport, describeImport } from '@/lib/domain/subscribers/import';
import { foreseeImport, planImport, type ImportResult } from '@/lib/domain/subscribers/import-plan';
import { MAX_LIST_BYTES } from '@/lib/domain/subscribers/spreadsheet';
import { callApi, present, type ClientOptions } from './client';
import { print, printTable } from './options';
import { pageOption } from './page-option';
import { changeIn, hasStandby, listPage, subscriberList, withDatabase } from './subscriber-list';

interface SubscriberOptions extends ClientOptions {
  page?: string;
  email?: string;
  kind?: string;
  hook?: string;
  service?: string[];
  all?: boolean;
  language?: string;
  resume?: true;
  atRequest?: boolean;
  dryRun?: boolean;
  update?: boolean;
}

function stateOf({ confirmed_at, suspended }: DescribedSubscriber): string {
  if (!confirmed_at) return 'not confirmed';
  return suspended ? `suspended (${suspended})` : 'subscribed';
}

function printSubscribers(subscribers: DescribedSubscriber[]): void {
  const rows = subscribers.map((each) => {
    const { id, email, kind, url, page, services, incidents, language } = each;
    const follows = [
      ...(services ?? ['all services']),
      ...incidents.map((incident) => `incident ${incident}`),
    ];
    const by = isHook(kind) && url ? hookName({ kind, url }) : 'mail';
    return [`${id}`, email, by, page, stateOf(each), language ?? '', follows.join(', ')];
  });
  printTable([['Id', 'Address', 'By', 'Page', 'State', 'Language', 'Follows'], ...rows], Infinity);
}

/** The ids of the subscriptions that `who` names: an id, or a mail address. */
async function idsOf(options: SubscriberOptions, who: string): Promise<string[]> {
  if (/^\d+$/.test(who)) return [who];
  const email = readAddress(who);
  const found = email ? await subscriberList(options).find(email, options.page) : [];
  const ids = found.flatMap((each) => (each.email === email ? `${each.id}` : []));
  if (ids.length === 0) throw new OperatorError(`"${oneLine(who, 100)}" is not on the list.`, 2);
  return ids;
}

export async function list(options: SubscriberOptions, search: string): Promise<void> {
  const subscribers = await subscriberList(options).find(search, options.page);
  present(options, { subscribers }, () => {
    if (subscribers.length > 0) printSubscribers(subscribers);
    else print(search ? 'No address matches.' : 'There are no subscribers.');
  });
}

export async function add(options: SubscriberOptions, email: string): Promise<void> {
  const { page, kind = options.hook && 'webhook', hook: url, service: services, language } = options;
  present(
    options,
    await subscriberList(options).add({ email, page, kind, url, services, language }),
    (added) => {
      print(
        `Added subscriber ${added.id}${added.page === DEFAULT_PAGE ? '' : ` to the page ${added.page}`}, and mailed nobody.`,
      );
      if (added.secret) print(`Give its owner the secret that signs its messages: ${added.secret}`);
    },
  );
}

export async function edit(options: SubscriberOptions, who: string): Promise<void> {
  const { email, hook: url, service, all, language, resume } = options;
  const body = { email, url, services: all ? null : service, language, resume };
  if (Object.values(body).every((value) => value === undefined))
    throw new OperatorError('Give --email, --hook, --service, --all, --language or --resume.', 2);
  const [id = '', ...others] = await idsOf(options, who);
  if (others.length > 0)
    throw new OperatorError(
      `This address has several subscriptions. Name one by its id: ${[id, ...others].join(', ')}.`,
      2,
    );
  present(options, await subscriberList(options).edit(id, body), (changed) => printSubscribers([changed]));
}

export async function remove(options: SubscriberOptions, who: string): Promise<void> {
  const ids = await idsOf(options, who);
  for (const id of ids) await subscriberList(options).remove(id, options.atRequest ?? false);
  present(options, { removed: ids.map(Number) }, () => print(`Erased subscriber ${ids.join(', ')}.`));
}

export async function exportList({ config, page: pageId }: SubscriberOptions): Promise<void> {
  const page = pageOption(config, pageId);
  process.stdout.write(
    await withDatabase(config, { readonly: true }, (store) => exportSubscribers(store, page?.id)),
  );
}

function readList(file: string): Buffer {
  try {
    return readBytes(file, MAX_LIST_BYTES);
  } catch (error) {
    throw new OperatorError(`Cannot read ${file}: ${describeFileError(error)}.`, 2);
  }
}

/** The progress line ends in a carriage return, so that the summary overwrites it. */
function showProgress(done: number, total: number): void {
  if (done > 0 && process.stderr.isTTY) process.stderr.write(`${done} of ${total}\r`);
}

function importThroughApi(options: SubscriberOptions, file: string): Promise<ImportResult> {
  const { dryRun = false, update = false, page } = options;
  const query = new URLSearchParams({ dry_run: `${dryRun}`, update: `${update}`, ...(page && { page }) });
  return callApi(options, 'POST', `/subscribers/import?${query}`, readList(file));
}

function importIntoDatabase(options: SubscriberOptions, file: string): Promise<ImportResult> {
  const { config, dryRun: isDryRun = false, update: isUpdate = false } = options;
  const bytes = readList(file);
  const page = listPage(config, options.page);
  return withDatabase(config, { readonly: isDryRun }, async (store) => {
    try {
      const plan = planImport(store, bytes, page);
      if (isDryRun) return foreseeImport(store, plan, isUpdate);
      return await applyImport(plan, {
        page,
        isUpdate,
        change: (work) => changeIn(store, work),
        onProgress: showProgress,
      });
    } catch (error) {
      throw error instanceof ApiError
        ? new ApiError(error.httpStatus, error.code, `${file}: ${error.message}`)
        : error;
    }
  });
}

export async function importList(options: SubscriberOptions, file: string): Promise<void> {
  const result = await (hasStandby(options.config) ? importThroughApi : importIntoDatabase)(options, file);
  const [summary = '', ...problems] = describeImport(result, { isDryRun: options.dryRun ?? false });
  print(summary);
  for (const problem of problems) console.error(problem);
  if (result.faulty > 0) process.exitCode = 1;
}

import { OperatorError } from '@/lib/base/core/errors';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { capitalised, oneLine } from '@/lib/base/core/text';
import { IMPACTS } from '@/lib/base/core/types';
import type { IncidentBody } from '@/lib/routes/api/incident-body';
import {
  callApi,
  messageIn,
  present,
  printable,
  printWarnings,
  shortTime,
  type ClientOptions,
} from './client';
import { printDrafts } from './drafts';
import { print, printTable } from './options';
import { printOutages } from './outage';
import { publish as publishText, type PublishOptions } from './publishing';

interface IncidentOptions extends ClientOptions {
  title?: string;
  template?: string;
  message?: string;
  status?: string;
  down?: string[];
  partial?: string[];
  degraded?: string[];
  startedAt?: string;
  resolvedAt?: string;
  page?: string[] | false;
  notify?: boolean;
  falseAlarm?: boolean;
  separate?: boolean;
  about?: string[];
  target?: string[];
  at?: string;
  delete?: boolean;
  draft?: boolean;
  announcement?: boolean;
}

function pathOf(id: string): string {
  return `/incidents/${encodeURIComponent(id)}`;
}

function currentStatus({ status, false_alarm, draft, announcement, resolved_at }: IncidentBody): string {
  if (draft) return 'draft';
  if (announcement) return resolved_at ? 'past announcement' : 'announcement';
  return false_alarm ? 'false alarm' : status;
}

function printHeadline(incident: IncidentBody): void {
  print(oneLine(`Incident ${incident.id}, ${currentStatus(incident)}: ${incident.title}`));
  const { shown_on = [], hidden = [] } = incident;
  if (shown_on.some((id) => id !== DEFAULT_PAGE)) print(`It shows on: ${shown_on.join(', ')}`);
  if (hidden.length > 0)
    print(`Some of its text is hidden. "incident publish ${incident.id} --dry-run" lists it.`);
  printDrafts(incident.drafts ?? []);
  printWarnings(incident);
}

/** A target that is named twice gets the worse impact. */
function impactsIn(options: IncidentOptions): object | undefined {
  const all = IMPACTS.toReversed().flatMap((impact) => (options[impact] ?? []).map((id) => [id, impact]));
  return all.length > 0 ? (Object.fromEntries(all) as object) : undefined;
}

export async function list(options: IncidentOptions): Promise<void> {
  present(
    options,
    await callApi<{ incidents: IncidentBody[] }>(options, 'GET', '/incidents'),
    ({ incidents }) => {
      const rows = incidents.map((each) => [
        `${each.id}`,
        shortTime(each.started_at),
        currentStatus(each),
        each.title,
      ]);
      if (rows.length > 0) printTable([['Id', 'Began', 'Status', 'Title'], ...rows], Infinity);
      else print('There are no incidents.');
    },
  );
}

export async function show(options: IncidentOptions, id: string): Promise<void> {
  present(options, await callApi<IncidentBody>(options, 'GET', pathOf(id)), (incident) => {
    printHeadline(incident);
    print(
      oneLine(
        Object.entries(incident.targets)
          .map(([target, impact]) => `${target}: ${impact}`)
          .join(', '),
      ),
    );
    for (const { id: update, status, created_at, message } of incident.updates) {
      const heading = `${capitalised(status)}, ${shortTime(created_at)}${update === null ? '' : ` (update ${update})`}`;
      print(`\n${heading}\n${printable(message)}`);
    }
    if (!incident.outages?.length) return;
    print('');
    printOutages(incident.outages);
  });
}

export async function create(options: IncidentOptions): Promise<void> {
  const { title, template, status, notify, startedAt: started_at, resolvedAt: resolved_at } = options;
  const targets = impactsIn(options);
  if (title === undefined && !template) throw new OperatorError('Give --title or --template.', 2);
  if (!targets && !template && !options.announcement)
    throw new OperatorError('Name what is affected, with --down ID, --partial ID or --degraded ID.', 2);
  const body = {
    title,
    template,
    message: await messageIn(options),
    targets,
    status,
    started_at,
    resolved_at,
    pages: options.page,
    separate: options.separate,
    announcement: options.announcement,
    about: options.about,
    draft: options.draft,
    notify,
  };
  present(options, await callApi<IncidentBody>(options, 'POST', '/incidents', body), printHeadline);
}

/** Without a status, the incident keeps the one that it has. */
export async function update(options: IncidentOptions, id: string): Promise<void> {
  const { status = (await callApi<IncidentBody>(options, 'GET', pathOf(id))).status, notify } = options;
  const body = {
    status: status === 'closed' ? 'resolved' : status,
    message: await messageIn(options),
    targets: impactsIn(options),
    about: options.about,
    draft: options.draft,
    notify,
  };
  present(
    options,
    await callApi<IncidentBody>(options, 'POST', `${pathOf(id)}/updates`, body),
    printHeadline,
  );
}

export function resolve(options: IncidentOptions, id: string): Promise<void> {
  return update({ message: 'This incident is resolved.', ...options, status: 'resolved' }, id);
}

export async function edit(options: IncidentOptions, id: string): Promise<void> {
  const { title, falseAlarm: false_alarm, startedAt: started_at, resolvedAt: resolved_at } = options;
  const body = {
    title,
    false_alarm,
    started_at,
    resolved_at,
    pages: options.page === false ? null : options.page,
  };
  if (Object.values(body).every((value) => value === undefined))
    throw new OperatorError(
      'Give --title, --started-at, --resolved-at, --page, --false-alarm or --no-false-alarm.',
      2,
    );
  present(options, await callApi<IncidentBody>(options, 'PATCH', pathOf(id), body), printHeadline);
}

export async function correct(options: IncidentOptions, id: string, update = ''): Promise<void> {
  const path = `${pathOf(id)}/updates/${encodeURIComponent(update)}`;
  const { message, at } = options;
  if (message === undefined && !at && !options.delete)
    throw new OperatorError('Give -m, --at or --delete.', 2);
  const answer = options.delete
    ? await callApi<IncidentBody>(options, 'DELETE', path)
    : await callApi<IncidentBody>(options, 'PATCH', path, { message: await messageIn(options), at });
  present(options, answer, printHeadline);
}

export function publish(
  options: PublishOptions & { page?: string[]; update?: string[]; title?: boolean },
  id: string,
): Promise<void> {
  const { page: pages, update: updates, title } = options;
  return publishText(options, pathOf(id), { pages, title, updates });
}

export async function merge(options: IncidentOptions, id: string, into = ''): Promise<void> {
  present(
    options,
    await callApi<IncidentBody>(options, 'POST', `${pathOf(id)}/merge`, { into }),
    printHeadline,
  );
}

export async function split(options: IncidentOptions, id: string, ...outages: string[]): Promise<void> {
  if (outages.length === 0 && !options.target)
    throw new OperatorError('Name what is to move: outages by their ids, or --target ID.', 2);
  present(
    options,
    await callApi<IncidentBody>(options, 'POST', `${pathOf(id)}/split`, { outages, targets: options.target }),
    printHeadline,
  );
}

export async function remove(options: IncidentOptions, id: string): Promise<void> {
  present(options, await callApi(options, 'DELETE', pathOf(id)), () => print(`Incident ${id} is deleted.`));
}

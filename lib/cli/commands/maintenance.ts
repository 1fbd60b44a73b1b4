import { OperatorError } from '@/lib/base/core/errors';
import { oneLine } from '@/lib/base/core/text';
import type { WindowBody } from '@/lib/routes/api/maintenance';
import { callApi, messageIn, present, printWarnings, shortTime, type ClientOptions } from './client';
import { printDrafts } from './drafts';
import { print, printTable } from './options';
import { publish as publishText, type PublishOptions } from './publishing';

interface MaintenanceOptions extends ClientOptions {
  title?: string;
  message?: string;
  target?: string[];
  all?: boolean;
  startsAt?: string;
  endsAt?: string;
  duration?: string;
  extend?: string;
  schedule?: string;
  timezone?: string;
  notify?: boolean;
  series?: boolean;
  draft?: boolean;
}

function pathOf(id: string): string {
  return `/maintenance/${encodeURIComponent(id)}`;
}

function printHeadline(window: WindowBody): void {
  const { id, status, title, starts_at, ends_at, repeats } = window;
  print(
    oneLine(
      `Maintenance ${id}, ${window.draft ? 'draft' : status.replace('_', ' ')}: ${title}, ${shortTime(starts_at)} to ${shortTime(ends_at)}${repeats ? `. ${repeats}` : ''}`,
    ),
  );
  printDrafts(window.drafts ?? []);
  printWarnings(window);
}

export async function list(options: MaintenanceOptions): Promise<void> {
  present(
    options,
    await callApi<{ maintenance: WindowBody[] }>(options, 'GET', '/maintenance?limit=100'),
    ({ maintenance }) => {
      const rows = maintenance.map(({ id, starts_at, ends_at, status, title }) => [
        `${id}`,
        shortTime(starts_at),
        shortTime(ends_at),
        status.replace('_', ' '),
        title,
      ]);
      if (rows.length > 0) printTable([['Id', 'Start', 'End', 'Status', 'Title'], ...rows], Infinity);
      else print('There is no maintenance.');
    },
  );
}

export async function create(options: MaintenanceOptions): Promise<void> {
  const { title, target: targets, all, endsAt: ends_at, duration, schedule, timezone, notify } = options;
  if (!targets && !all) throw new OperatorError('Name what is affected, with --target ID or --all.', 2);
  const starts_at = options.startsAt ?? (schedule ? undefined : new Date().toISOString());
  const body = {
    title,
    message: await messageIn(options),
    targets,
    starts_at,
    ends_at,
    duration,
    schedule,
    timezone,
    notify,
    draft: options.draft,
  };
  present(options, await callApi<WindowBody>(options, 'POST', '/maintenance', body), printHeadline);
}

export async function edit(options: MaintenanceOptions, id: string): Promise<void> {
  const { title, target, all, startsAt: starts_at, endsAt: ends_at, extend: extend_by, notify } = options;
  const body = {
    title,
    message: await messageIn(options),
    targets: all ? null : target,
    starts_at,
    ends_at,
    extend_by,
    notify,
    series: options.series,
  };
  if (Object.values(body).every((value) => value === undefined))
    throw new OperatorError('Say what to change, such as --extend 30m. "--help" lists the options.', 2);
  present(options, await callApi<WindowBody>(options, 'PATCH', pathOf(id), body), printHeadline);
}

export function publish(options: PublishOptions & { page?: string[] }, id: string): Promise<void> {
  return publishText(options, pathOf(id), { pages: options.page });
}

/** A window that is already over is left unchanged, since the API would remove it from history. */
export async function end(options: MaintenanceOptions, id: string): Promise<void> {
  const window = await callApi<WindowBody>(options, 'GET', pathOf(id));
  if (window.status === 'completed' && !options.series) return present(options, window, printHeadline);
  present(
    options,
    await callApi<WindowBody>(options, 'DELETE', `${pathOf(id)}?series=${options.series ?? false}`),
    printHeadline,
  );
}

export async function remove(options: MaintenanceOptions, id: string): Promise<void> {
  present(options, await callApi<WindowBody>(options, 'DELETE', `${pathOf(id)}?erase=true`), printHeadline);
}

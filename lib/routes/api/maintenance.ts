import * as z from 'zod';
import { notFound } from '@/lib/base/core/errors';
import { isoTime } from '@/lib/base/core/time-format';
import { FROM_CONFIG } from '@/lib/data/store/maintenance';
import { REQUESTS } from '@/lib/domain/admin/requests';
import {
  editMaintenance,
  planMaintenance,
  stopMaintenance,
  windowWith,
} from '@/lib/domain/maintenance/changes';
import { hiddenTextsOfWindow, publishWindow } from '@/lib/domain/maintenance/publish';
import type { StatusReader } from '@/lib/domain/views/reader';
import {
  isShown,
  WINDOW_STATUSES,
  windowOf,
  windowPage,
  type MaintenanceWindow,
} from '@/lib/domain/views/windows';
import { cursor, flag, wholeNumber, isWindow } from '@/lib/routes/http/parameters';
import type { Route } from '@/lib/routes/http/route';
import { adminOnly, named, readRoute, writeRoute, type BodyOf } from './define';
import { HIDDEN_TEXTS, PUBLICATION, publishing, WARNINGS } from './publication';

const MAINTENANCE = named(
  'Maintenance',
  z.object({
    id: z.int(),
    title: z.string(),
    message: z.string(),
    status: z.enum(WINDOW_STATUSES),
    targets: z.array(z.string()),
    starts_at: z.iso.datetime(),
    ends_at: z.iso.datetime(),
    recurring: z.boolean(),
    repeats: z.string().nullable().describe('The schedule, in words.'),
    schedule: adminOnly(z.string().nullable()),
    from_config: adminOnly(z.boolean()),
    hidden: adminOnly(HIDDEN_TEXTS),
    warnings: WARNINGS,
  }),
);
export type WindowBody = BodyOf<typeof MAINTENANCE>;

function windowBody(
  reader: StatusReader,
  { row, title, message, status, from, to, services, repeats }: MaintenanceWindow,
): WindowBody {
  return {
    id: row.id,
    title,
    message,
    status,
    targets: services.map(({ target }) => target.id),
    starts_at: isoTime(from),
    ends_at: isoTime(to),
    recurring: row.schedule !== null,
    repeats: repeats && reader.t.text(repeats),
    ...(reader.audience === 'admin' && {
      schedule: row.schedule,
      from_config: row.source === FROM_CONFIG,
      hidden: hiddenTextsOfWindow(
        { store: reader.store, config: reader.wholeConfig },
        { ...row, title, message },
      ),
    }),
  };
}

function readWindow(id: string | number, warnings?: string[]): (reader: StatusReader) => WindowBody {
  return (reader) => {
    const row = reader.store.maintenance.get(Number(id) || 0);
    const window = row && windowOf(reader, row);
    if (!window || (reader.audience !== 'admin' && !isShown(window)))
      throw notFound('maintenance with this id');
    return { ...windowBody(reader, window), ...(warnings?.length && { warnings }) };
  };
}

export const maintenanceRoutes: Route[] = [
  readRoute({
    path: '/api/v1/maintenance',
    summary: 'Maintenance windows, latest start first',
    query: { limit: wholeNumber({ max: 100, fallback: 25 }), before: cursor(isWindow) },
    response: named(
      'MaintenanceList',
      z.object({ maintenance: z.array(MAINTENANCE.schema), next_before: z.int().nullable() }),
    ),
    handle({ reader, query }) {
      const { page, older } = windowPage(reader, query.limit, query.before);
      return { maintenance: page.map((window) => windowBody(reader, window)), next_before: older };
    },
  }),
  readRoute({
    path: '/api/v1/maintenance/{id}',
    summary: 'One maintenance window',
    exists: isWindow,
    response: MAINTENANCE,
    handle: ({ reader, id }) => readWindow(id)(reader),
  }),
  writeRoute({
    method: 'POST',
    role: 'editor',
    path: '/api/v1/maintenance',
    summary: 'Plan maintenance. For a schedule, the answer is its first window',
    body: named('NewMaintenance', REQUESTS.NewMaintenance),
    responses: { 201: MAINTENANCE },
    async handle({ adminService, actor, body }) {
      const { id } = await adminService.change(actor, (change) => planMaintenance(change, body));
      return [201, readWindow(id)];
    },
  }),
  writeRoute({
    method: 'PATCH',
    role: 'editor',
    path: '/api/v1/maintenance/{id}',
    summary: 'Edit or extend a window. In a schedule, only that one',
    body: named('MaintenanceChange', REQUESTS.MaintenanceChange),
    responses: { 200: MAINTENANCE },
    async handle({ adminService, actor, id, body }) {
      const { warnings } = await adminService.change(actor, (change) => editMaintenance(change, id, body));
      return [200, readWindow(id, warnings)];
    },
  }),
  writeRoute({
    method: 'POST',
    role: 'editor',
    path: '/api/v1/maintenance/{id}/publish',
    summary:
      'Show its title and message on pages that they were not written for. In a schedule, for all its windows',
    body: named('MaintenancePublication', REQUESTS.MaintenancePublication),
    responses: { 200: PUBLICATION },
    handle: (request) =>
      publishing(request, (change) => publishWindow(change, windowWith(change, request.id), request.body)),
  }),
  writeRoute({
    method: 'DELETE',
    role: 'editor',
    path: '/api/v1/maintenance/{id}',
    summary:
      'Cancel a window that is ahead, end one that is running, or strike one that is over from history',
    query: {
      series: flag('Stop the whole schedule that it belongs to.'),
      erase: flag('Strike it from history even if it is running or was ended early.'),
    },
    responses: { 200: MAINTENANCE },
    async handle({ adminService, actor, id, query }) {
      await adminService.change(actor, (change) => stopMaintenance(change, id, query));
      return [200, readWindow(id)];
    },
  }),
];

import * as z from 'zod';
import { parseDuration } from '@/lib/base/core/duration';
import { notFound } from '@/lib/base/core/errors';
import { isoTime } from '@/lib/base/core/time-format';
import { FROM_CONFIG } from '@/lib/data/store/maintenance';
import { REQUESTS } from '@/lib/domain/admin/requests';
import type { Draft } from '@/lib/domain/drafts/posting';
import { discardDraft, draftsAbout, unpublished } from '@/lib/domain/drafts/submit';
import { stopMaintenance } from '@/lib/domain/maintenance/changes';
import { hiddenTextsOfWindow } from '@/lib/domain/maintenance/publish';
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
import { DRAFT, draftBody } from './drafts';
import { HIDDEN_TEXTS, PUBLICATION, publishing, submitting, WARNINGS } from './publication';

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
    draft: adminOnly(z.boolean().describe('It has never been published.')),
    drafts: adminOnly(z.array(DRAFT.schema).describe('What waits to be published in it.')),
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
      draft: false,
      drafts: draftsAbout(reader.store, 'window', row.id).map(draftBody),
      hidden: hiddenTextsOfWindow(
        { store: reader.store, config: reader.wholeConfig },
        { ...row, title, message },
      ),
    }),
  };
}

/** A schedule's first window is not known until it is published, so its draft has the time at which it was written. */
function draftedBody({ services }: StatusReader, draft: Draft | undefined): WindowBody | undefined {
  if (draft?.posting.kind !== 'window') return undefined;
  const {
    title,
    message,
    targets = services.map(({ target }) => target.id),
    schedule = null,
    ...times
  } = draft.posting.input;
  const from = times.starts_at ? Date.parse(times.starts_at) : draft.writtenAt;
  const to = times.ends_at ? Date.parse(times.ends_at) : from + (parseDuration(times.duration ?? '') ?? 0);
  return {
    ...{ id: draft.subjectId, title, message, status: 'scheduled', targets, schedule, repeats: schedule },
    starts_at: isoTime(from),
    ends_at: isoTime(to),
    recurring: schedule !== null,
    draft: true,
    drafts: [draftBody(draft)],
  };
}

function readWindow(id: string | number, warnings?: string[]): (reader: StatusReader) => WindowBody {
  return (reader) => {
    const row = reader.store.maintenance.get(Number(id) || 0);
    const window = row && windowOf(reader, row);
    const isAdmin = reader.audience === 'admin';
    const body =
      window && (isAdmin || isShown(window))
        ? windowBody(reader, window)
        : draftedBody(reader, isAdmin ? unpublished(reader.store, 'window', id) : undefined);
    if (!body) throw notFound('maintenance with this id');
    return { ...body, ...(warnings?.length && { warnings }) };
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
    async handle(request) {
      const { id, warnings } = await submitting(request, { kind: 'window', input: request.body });
      return [201, readWindow(id, warnings)];
    },
  }),
  writeRoute({
    method: 'PATCH',
    role: 'editor',
    path: '/api/v1/maintenance/{id}',
    summary: 'Edit or extend a window. In a schedule, only that one',
    body: named('MaintenanceChange', REQUESTS.MaintenanceChange),
    responses: { 200: MAINTENANCE },
    async handle(request) {
      const { id, warnings } = await submitting(
        request,
        { kind: 'window-change', input: request.body },
        request,
      );
      return [200, readWindow(id, warnings)];
    },
  }),
  writeRoute({
    method: 'POST',
    role: 'editor',
    path: '/api/v1/maintenance/{id}/publish',
    summary:
      'Publish its draft, or else show its title and message on pages that they were not written for. In a schedule, for all its windows',
    body: named('MaintenancePublication', REQUESTS.MaintenancePublication),
    responses: { 200: PUBLICATION },
    handle: (request) => publishing(request, { kind: 'window-publication', input: request.body }),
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
      const discarded = await adminService.change(actor, (change) => {
        const draft = unpublished(change.store, 'window', id);
        if (draft) discardDraft(change, draft);
        else stopMaintenance(change, id, query);
        return draft;
      });
      if (!discarded) return [200, readWindow(id)];
      return [
        200,
        (reader) => ({ ...draftedBody(reader, discarded), status: 'cancelled', draft: false, drafts: [] }),
      ];
    },
  }),
];

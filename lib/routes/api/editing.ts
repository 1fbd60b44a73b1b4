// The routes that write the editable file.
import * as z from 'zod';
import { CHECK_STATUSES } from '@/lib/base/core/types';
import type { Subject } from '@/lib/data/config/edited-file';
import type { Actor, AdminService } from '@/lib/domain/admin/service';
import {
  addingTarget,
  changing,
  movingTarget,
  removingTarget,
  settingsOf,
  targetSubject,
} from '@/lib/domain/editing/edits';
import { saveEdit, type Edit } from '@/lib/domain/editing/save';
import { tryOut } from '@/lib/domain/editing/try-out';
import { MAX_FORM_BYTES } from '@/lib/routes/http/limits';
import { flag, freeText } from '@/lib/routes/http/parameters';
import type { Route } from '@/lib/routes/http/route';
import { named, writeRoute, type BodyOf } from './define';

const keys = z.record(z.string(), z.unknown());
const MAX_DEPTH = 20;

function isShallow(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return depth < MAX_DEPTH && Object.values(value).every((item) => isShallow(item, depth + 1));
}

const KEYS = named(
  'Keys',
  keys
    .refine((body) => isShallow(body), `may be nested ${MAX_DEPTH} levels deep at most.`)
    .describe('As in the config. Null removes a key.'),
);
const SETTINGS = named(
  'Settings',
  z.object({ id: z.string(), keys: keys.describe('With secrets masked.'), version: z.string() }),
);
export const EDITED = named(
  'Edited',
  SETTINGS.schema.extend({
    dry_run: z.boolean(),
    warnings: z.array(z.string()).describe('What customers will see of the edit.'),
    check: z
      .object({
        status: z.enum(CHECK_STATUSES),
        latency_ms: z.int(),
        reason: z.string().nullable(),
        detail: z.string().nullable(),
      })
      .optional()
      .describe('In a dry run, for a type that we check.'),
  }),
);

const DRY_RUN = { dry_run: flag('Saves nothing, and checks the target once.') };
const VERSION = { version: freeText('Refuses the edit if the settings no longer have this version.') };

async function answer(
  { adminService, actor }: { adminService: AdminService; actor: Actor },
  edit: Edit,
  isDryRun: boolean,
): Promise<() => BodyOf<typeof EDITED>> {
  const outcome = await saveEdit(adminService, actor, edit, { isDryRun });
  const { subject, config, consequences } = outcome;
  const result = isDryRun && subject.kind === 'target' ? await tryOut(outcome) : undefined;
  const isGone = subject.kind === 'target' && !config.editable?.targetIds.includes(subject.id);
  const body = {
    id: subject.id,
    ...(isGone ? { keys: {}, version: '' } : settingsOf(adminService.store, config, subject)),
    dry_run: isDryRun,
    warnings: consequences,
    check: result && {
      status: result.status,
      latency_ms: result.latencyMs,
      reason: result.reason,
      detail: result.detail,
    },
  };
  return () => body;
}

function settingsRoutes(
  { path, readPath, what }: { path: string; readPath: string; what: string },
  subjectOf: (id: string) => Subject,
): Route[] {
  return [
    writeRoute({
      method: 'GET',
      path: readPath,
      summary: `${what}, as the editable file has it`,
      responses: { 200: SETTINGS },
      async handle({ adminService: { store, site }, id }) {
        const settings = settingsOf(store, site.config, subjectOf(id));
        return [200, () => ({ id, ...settings })];
      },
    }),
    writeRoute({
      method: 'PATCH',
      path,
      summary: `${what}: change the keys that are given`,
      query: { ...DRY_RUN, ...VERSION },
      body: KEYS,
      maxBodyBytes: MAX_FORM_BYTES,
      responses: { 200: EDITED },
      async handle(request) {
        const { adminService, id, body, query } = request;
        const edit = changing(adminService.store, subjectOf(id), body, query.version[0]);
        return [200, await answer(request, edit, query.dry_run)];
      },
    }),
  ];
}

export const editingRoutes: Route[] = [
  writeRoute({
    method: 'POST',
    path: '/api/v1/targets',
    summary: 'Add a target to the editable file',
    query: DRY_RUN,
    body: KEYS,
    responses: { 200: EDITED, 201: EDITED },
    async handle(request) {
      const { body, query } = request;
      return [query.dry_run ? 200 : 201, await answer(request, addingTarget(body), query.dry_run)];
    },
  }),
  ...settingsRoutes(
    { path: '/api/v1/targets/{id}', readPath: '/api/v1/targets/{id}/settings', what: 'A target' },
    targetSubject,
  ),
  writeRoute({
    method: 'POST',
    path: '/api/v1/targets/{id}/move',
    summary: 'Put a target before another in the editable file, or last',
    body: named('Move', z.strictObject({ before: z.string().nullable() })),
    responses: { 200: EDITED },
    handle: async (request) => [
      200,
      await answer(request, movingTarget(targetSubject(request.id), request.body.before), false),
    ],
  }),
  writeRoute({
    method: 'DELETE',
    path: '/api/v1/targets/{id}',
    summary: 'Remove a target from the editable file. Its history is kept',
    query: DRY_RUN,
    responses: { 200: EDITED },
    handle: async (request) => [
      200,
      await answer(request, removingTarget(targetSubject(request.id)), request.query.dry_run),
    ],
  }),
  ...settingsRoutes(
    { path: '/api/v1/pages/{id}', readPath: '/api/v1/pages/{id}', what: "A page's look" },
    (id) => ({ kind: 'page', id }),
  ),
];

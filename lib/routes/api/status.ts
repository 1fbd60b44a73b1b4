import * as z from 'zod';
import { INSTANCE_STATES } from '@/lib/base/core/standby';
import { isoTime } from '@/lib/base/core/time-format';
import { STATUSES } from '@/lib/base/core/types';
import { stepDown } from '@/lib/domain/admin/step-down';
import { reloadConfig } from '@/lib/domain/admin/targets';
import { bannerOf } from '@/lib/domain/views/banner';
import { monitorProblems } from '@/lib/domain/views/problems';
import type { Site } from '@/lib/domain/views/site';
import { statusesInUse } from '@/lib/domain/views/statuses';
import { json } from '@/lib/routes/http/content';
import { anyOf, groups, tags } from '@/lib/routes/http/parameters';
import { uncached } from '@/lib/routes/http/responses';
import { READ_METHODS, type Route } from '@/lib/routes/http/route';
import type { Snapshot } from '@/lib/routes/http/snapshot';
import { adminOnly, named, readRoute, writeRoute, type BodyOf } from './define';
import { TARGET, targetBody } from './targets';

const problem = z.object({
  kind: z.enum(['config', 'channel', 'subscribers', 'replica', 'standby']),
  name: z.string().nullable(),
  since: z.iso.datetime(),
  message: z.string(),
});

const instance = z.object({
  address: z.string(),
  state: z.enum(INSTANCE_STATES),
  version: z.string().nullable(),
  reason: z.string().nullable(),
});

const STATUS = named(
  'Status',
  z.object({
    generated_at: z.iso.datetime(),
    status: z.enum(STATUSES),
    stale: z.boolean(),
    counts: z.record(z.string(), z.int()),
    targets: z.array(TARGET.schema),
    problems: adminOnly(z.array(problem)),
    instances: z.array(instance).optional().describe('Only with credentials, and with a standby.'),
  }),
);
export type StatusBody = BodyOf<typeof STATUS>;

const HEALTH = named(
  'Health',
  z.object({
    status: z.enum(STATUSES),
    stale: z.boolean(),
    targets: z.array(TARGET.schema.pick({ id: true, name: true, status: true })),
  }),
);

/** Reports the health of statuspage itself, not of the services. */
function healthz(site: Site): Snapshot {
  return uncached(site.isHealthy() ? json(200, { status: 'ok' }) : json(503, { status: 'failing' }));
}

export const statusRoutes: Route[] = [
  readRoute({
    path: '/api/v1/status',
    summary: 'The overall status, and each target',
    query: { status: anyOf(STATUSES), group: groups, tag: tags },
    response: STATUS,
    handle({ reader, query }) {
      const services = reader.services.filter(
        ({ status, target }) =>
          (query.status.length === 0 || query.status.includes(status)) &&
          (query.group.length === 0 || query.group.includes(target.group ?? '')) &&
          query.tag.every((tag) => Object.entries(target.tags).some((pair) => pair.join(':') === tag)),
      );
      const count = (status: string): number => services.filter((each) => each.status === status).length;
      return {
        generated_at: isoTime(reader.now),
        status: bannerOf(reader).status,
        stale: !reader.worker.healthy,
        counts: Object.fromEntries(statusesInUse(reader).map((status) => [status, count(status)])),
        targets: services.map((service) => targetBody(reader, service)),
        ...(reader.audience === 'admin' && {
          problems: monitorProblems(reader).map((each) => ({ ...each, since: isoTime(each.since) })),
          instances: reader.worker.standby?.instances,
        }),
      };
    },
  }),
  readRoute({
    path: '/api/v1/health',
    // A CDN would hide this route's 503 behind a stale 200.
    bypassesCdn: true,
    summary: 'The same in short, as 503 while the overall status is down',
    response: HEALTH,
    isUnavailable: ({ status }) => status === 'down',
    handle: ({ reader }) => ({
      status: bannerOf(reader).status,
      stale: !reader.worker.healthy,
      targets: reader.services.map(({ target: { id, name }, status }) => ({ id, name, status })),
    }),
  }),
  {
    methods: READ_METHODS,
    path: '/healthz',
    access: 'anyone',
    cached: false,
    isShared: true,
    handle: ({ site }) => healthz(site),
  },
  writeRoute({
    method: 'POST',
    path: '/api/v1/reload',
    summary: 'Read the config file again',
    responses: { 200: named('Reloaded', z.object({ targets: z.int() })) },
    async handle({ adminService, actor }) {
      await reloadConfig(adminService, actor);
      return [200, ({ config }) => ({ targets: config.targets.length })];
    },
  }),
  writeRoute({
    method: 'POST',
    path: '/api/v1/step-down',
    summary: 'Begin to hand over from the active instance to a standby',
    responses: { 202: named('SteppingDown', z.object({ from: z.string(), to: z.string() })) },
    async handle({ adminService, actor }) {
      const addresses = await stepDown(adminService, actor);
      return [202, () => addresses];
    },
  }),
];

import * as z from 'zod';
import { SECOND_MS } from '@/lib/base/core/duration';
import { mapValues, paged } from '@/lib/base/core/lists';
import { isoOrNull, isoTime } from '@/lib/base/core/time-format';
import { coverageOf, inSeconds, uncountedMs, uptimeOf } from '@/lib/base/core/timeline';
import { CHECK_STATUSES, STATUSES } from '@/lib/base/core/types';
import { REQUESTS } from '@/lib/domain/admin/requests';
import { checkNow, mute, setPaused, unmute } from '@/lib/domain/admin/targets';
import { latencyOf } from '@/lib/domain/views/latency';
import { verdictsOf } from '@/lib/domain/views/locations';
import {
  checkedAt,
  latestLatencyMs,
  latestMeasure,
  muteOf,
  type Service,
  type StatusReader,
} from '@/lib/domain/views/reader';
import { BAR_DAYS, LATENCY_RANGES, MAX_DAYS } from '@/lib/domain/views/types';
import { shownValueChart, shownValueOf } from '@/lib/domain/views/values';
import { oneOf, time, wholeNumber, isService } from '@/lib/routes/http/parameters';
import type { Route } from '@/lib/routes/http/route';
import { adminOnly, ifAdmin, named, readRoute, writeRoute, type BodyOf } from './define';

const uptime = z.number().min(0).max(100).nullable();
const byRange = z.object({ '24h': uptime, '7d': uptime, '30d': uptime, '90d': uptime });
const findings = {
  reason: adminOnly(z.string().nullable()),
  detail: adminOnly(z.string().nullable()),
  value: adminOnly(z.number().nullable()),
};

export const TARGET = named(
  'Target',
  z.object({
    id: z.string(),
    name: z.string(),
    group: z.string().nullable(),
    status: z.enum(STATUSES),
    checked_at: z.iso.datetime().nullable(),
    latency_ms: z.int().nullable(),
    uptime: byRange,
    coverage: byRange.describe('How much of each range was observed, outside maintenance.'),
    shown_value: z
      .object({ label: z.string(), unit: z.string().nullable(), value: z.number().nullable() })
      .optional()
      .describe('Only for a target with show_value.'),
    muted: adminOnly(z.boolean()),
    muted_until: adminOnly(z.iso.datetime().nullable()),
    objective: adminOnly(z.number().nullable()),
    type: adminOnly(z.string()),
    public: adminOnly(z.boolean()),
    tags: adminOnly(z.record(z.string(), z.string())),
    ...findings,
    unit: adminOnly(z.string().nullable()),
    locations: adminOnly(
      z.array(
        z.object({
          name: z.string(),
          status: z.enum([...CHECK_STATUSES, 'silent']),
          latency_ms: z.int().nullable(),
          reason: z.string().nullable(),
        }),
      ),
    ),
  }),
);
export type TargetBody = BodyOf<typeof TARGET>;

export function targetBody(reader: StatusReader, service: Service): TargetBody {
  const { target, status, row } = service;
  const { reason = null, detail = null } = row ?? {};
  const { value = null, unit = null } = latestMeasure(service) ?? {};
  const locations = verdictsOf(reader, service).map((verdict) => ({
    name: verdict.location,
    status: verdict.status,
    latency_ms: verdict.latencyMs,
    reason: verdict.reason,
  }));
  const { type, tags, objective = null } = target;
  const totals = reader.totalsByRange(service);
  const shown_value = shownValueOf(reader, service);
  const muting = muteOf(reader, service);
  return {
    id: target.id,
    name: target.name,
    group: target.group ?? null,
    status,
    checked_at: isoOrNull(checkedAt(service)),
    latency_ms: latestLatencyMs(service),
    uptime: mapValues(totals, uptimeOf),
    coverage: mapValues(totals, coverageOf),
    ...(shown_value && { shown_value }),
    ...ifAdmin(reader, { muted: muting !== null, muted_until: isoOrNull(muting?.until ?? null), objective }),
    ...ifAdmin(reader, { type, public: target.public, tags, reason, detail, value, unit, locations }),
  };
}

function readTarget(id: string): (reader: StatusReader) => TargetBody {
  return (reader) => targetBody(reader, reader.get(id));
}

function pauseRoute(action: 'pause' | 'resume', summary: string): Route {
  return writeRoute({
    method: 'POST',
    role: 'editor',
    path: `/api/v1/targets/{id}/${action}`,
    summary,
    responses: { 200: TARGET },
    async handle({ adminService, actor, id }) {
      await adminService.change(actor, (change) => setPaused(change, id, action === 'pause'));
      return [200, readTarget(id)];
    },
  });
}

const day = z.object({
  date: z.iso.date(),
  uptime,
  up_seconds: z.int(),
  degraded_seconds: z.int(),
  partial_seconds: z.int(),
  down_seconds: z.int(),
  maintenance_seconds: z.int(),
  unknown_seconds: z.int(),
  coverage: uptime,
  uncounted_seconds: z
    .int()
    .describe(
      'The part of the down, partial and degraded time that was declared for before the first observation.',
    ),
});
const percentile = z.int().nullable().describe('Within 2%. Null for imported or older history.');
const point = z.object({
  at: z.iso.datetime(),
  avg_ms: z.int(),
  min_ms: z.int(),
  max_ms: z.int(),
  p50_ms: percentile,
  p95_ms: percentile,
  p99_ms: percentile,
  count: z.int(),
});
const valuePoint = z.object({ at: z.iso.datetime(), avg: z.number(), min: z.number(), max: z.number() });
const result = z.object({
  checked_at: z.iso.datetime(),
  status: z.enum(CHECK_STATUSES),
  latency_ms: z.int(),
  ...findings,
});

export const targetRoutes: Route[] = [
  readRoute({
    path: '/api/v1/targets/{id}',
    summary: 'One target',
    exists: isService,
    response: TARGET,
    handle: ({ reader, id }) => readTarget(id)(reader),
  }),
  readRoute({
    path: '/api/v1/targets/{id}/days',
    summary: "A target's days, oldest first",
    exists: isService,
    query: { days: wholeNumber({ max: MAX_DAYS, fallback: BAR_DAYS }) },
    response: named('Days', z.object({ timezone: z.string(), days: z.array(day) })),
    handle({ reader, id, query }) {
      const { days, totals } = reader.history(reader.get(id), query.days);
      return {
        timezone: reader.config.page.timezone,
        days: totals.map((total, index) => {
          const seconds = inSeconds(total);
          return {
            date: days[index]?.date ?? '',
            uptime: uptimeOf(total),
            up_seconds: seconds.up,
            degraded_seconds: seconds.degraded,
            partial_seconds: seconds.partial,
            down_seconds: seconds.down,
            maintenance_seconds: seconds.maintenance,
            unknown_seconds: seconds.unknown,
            coverage: coverageOf(total),
            uncounted_seconds: Math.round(uncountedMs(total) / SECOND_MS),
          };
        }),
      };
    },
  }),
  readRoute({
    path: '/api/v1/targets/{id}/latency',
    summary: "A target's response times",
    exists: isService,
    query: { range: oneOf(LATENCY_RANGES, '24h') },
    response: named(
      'Latency',
      z.object({ range: z.enum(LATENCY_RANGES), step_seconds: z.int(), points: z.array(point) }),
    ),
    handle({ reader, id, query: { range } }) {
      const { stepMs, points } = latencyOf(reader, reader.get(id), range);
      return {
        range,
        step_seconds: stepMs / SECOND_MS,
        points: points.map(({ at, avgMs, minMs, maxMs, count, percentiles }) => ({
          at: isoTime(at),
          avg_ms: avgMs,
          min_ms: minMs,
          max_ms: maxMs,
          p50_ms: percentiles?.p50Ms ?? null,
          p95_ms: percentiles?.p95Ms ?? null,
          p99_ms: percentiles?.p99Ms ?? null,
          count,
        })),
      };
    },
  }),
  readRoute({
    path: '/api/v1/targets/{id}/values',
    summary: 'The values of a target with show_value',
    exists: isService,
    query: { range: oneOf(LATENCY_RANGES, '24h') },
    response: named(
      'Values',
      z.object({ range: z.enum(LATENCY_RANGES), step_seconds: z.int(), points: z.array(valuePoint) }),
    ),
    handle({ reader, id, query: { range } }) {
      const { stepMs, points } = shownValueChart(reader, reader.get(id), range);
      return {
        range,
        step_seconds: stepMs / SECOND_MS,
        points: points.map((each) => ({ ...each, at: isoTime(each.at) })),
      };
    },
  }),
  readRoute({
    path: '/api/v1/targets/{id}/results',
    summary: "A target's single results, newest first",
    exists: isService,
    query: { limit: wholeNumber({ max: 1000, fallback: 100 }), before: time },
    response: named(
      'Results',
      z.object({ results: z.array(result), next_before: z.iso.datetime().nullable() }),
    ),
    handle({ reader, id, query: { limit, before = Number.MAX_SAFE_INTEGER } }) {
      const { row } = reader.get(id);
      const found = row ? reader.store.results.before(row.key, before, limit + 1) : [];
      const [page, next_before] = paged(found, limit, ({ at }) => isoTime(at));
      const results = page.map(({ at, status, latencyMs, reason, detail, value }) => ({
        checked_at: isoTime(at),
        status,
        latency_ms: latencyMs,
        ...ifAdmin(reader, { reason, detail, value }),
      }));
      return { results, next_before };
    },
  }),
  writeRoute({
    method: 'POST',
    role: 'editor',
    path: '/api/v1/targets/{id}/mute',
    summary: "Stop a target's alerts and reminders, while its checks and the page go on",
    body: named('Mute', REQUESTS.Mute),
    responses: { 200: TARGET },
    async handle({ adminService, actor, id, body }) {
      await adminService.change(actor, (change) => mute(change, id, body.duration));
      return [200, readTarget(id)];
    },
  }),
  writeRoute({
    method: 'POST',
    role: 'editor',
    path: '/api/v1/targets/{id}/unmute',
    summary: 'End a mute. A target that is still down gets its DOWN',
    responses: { 200: TARGET },
    async handle({ adminService, actor, id }) {
      await adminService.change(actor, (change) => unmute(change, id));
      return [200, readTarget(id)];
    },
  }),
  pauseRoute('pause', 'Stop checking a target, until it is resumed'),
  pauseRoute('resume', 'Check a paused target again'),
  writeRoute({
    method: 'POST',
    role: 'editor',
    path: '/api/v1/targets/{id}/check',
    summary: 'Check a target now. The answer is 202 if the result has not come within 25 seconds',
    responses: { 200: TARGET, 202: TARGET },
    handle: async ({ adminService, actor, id }) => [
      (await checkNow(adminService, actor, id)) ? 200 : 202,
      readTarget(id),
    ],
  }),
];

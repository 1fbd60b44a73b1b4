import * as z from 'zod';
import { OUTAGE_ENDINGS } from '@/lib/base/core/alert';
import { notFound } from '@/lib/base/core/errors';
import { isoOrNull, isoTime } from '@/lib/base/core/time-format';
import { IMPACTS } from '@/lib/base/core/types';
import type { OutageRow } from '@/lib/data/store/outages';
import { REQUESTS } from '@/lib/domain/admin/requests';
import { markOutage } from '@/lib/domain/incidents/false-alarms';
import { wholeNumber } from '@/lib/routes/http/parameters';
import type { Route } from '@/lib/routes/http/route';
import { named, readRoute, writeRoute, type BodyOf } from './define';

export const OUTAGE = named(
  'Outage',
  z.object({
    id: z.int(),
    target: z.string(),
    impact: z.enum(IMPACTS),
    incident: z.int().nullable(),
    started_at: z.iso.datetime(),
    ended_at: z.iso.datetime().nullable(),
    ended_by: z.enum(OUTAGE_ENDINGS).nullable(),
    reason: z.string().nullable(),
    false_alarm: z.boolean(),
  }),
);
export type OutageBody = BodyOf<typeof OUTAGE>;

export function outageBody(
  { id, impact, incidentId, startedAt, endedAt, endedBy, reason, falseAlarm }: OutageRow,
  target: string,
): OutageBody {
  return {
    id,
    target,
    impact,
    incident: incidentId,
    started_at: isoTime(startedAt),
    ended_at: isoOrNull(endedAt),
    ended_by: endedBy,
    reason,
    false_alarm: falseAlarm !== null,
  };
}

export const outageRoutes: Route[] = [
  {
    ...readRoute({
      path: '/api/v1/targets/{id}/outages',
      summary: "A target's latest outages, newest first",
      query: { limit: wholeNumber({ max: 1000, fallback: 25 }) },
      response: named('Outages', z.object({ outages: z.array(OUTAGE.schema) })),
      handle: ({ reader, id, query }) => ({
        outages: reader.store.outages
          .latest(reader.get(id).row?.key ?? 0, query.limit)
          .map((outage) => outageBody(outage, id)),
      }),
    }),
    access: 'viewer',
  },
  writeRoute({
    method: 'PATCH',
    role: 'editor',
    path: '/api/v1/outages/{id}',
    summary: 'Mark one outage as a false alarm, or undo that',
    body: named('OutageChange', REQUESTS.OutageChange),
    responses: { 200: OUTAGE },
    async handle({ adminService, actor, id, body }) {
      await adminService.change(actor, (change) => markOutage(change, id, body));
      return [
        200,
        ({ store }) => {
          const outage = store.outages.get(Number(id));
          if (!outage) throw notFound('outage with this id');
          return outageBody(outage, store.targets.get(outage.targetKey)?.id ?? '');
        },
      ];
    },
  }),
];

import * as z from 'zod';
import type { HiddenText } from '@/lib/base/core/audience';
import { notFound } from '@/lib/base/core/errors';
import { isoOrNull, isoTime } from '@/lib/base/core/time-format';
import { IMPACTS, INCIDENT_STATUSES } from '@/lib/base/core/types';
import { REQUESTS } from '@/lib/domain/admin/requests';
import { addUpdate, declareIncident } from '@/lib/domain/incidents/changes';
import { changeIncident, correctUpdate, deleteUpdate } from '@/lib/domain/incidents/corrections';
import { deleteIncident } from '@/lib/domain/incidents/false-alarms';
import { hiddenTextsOf, publishIncident } from '@/lib/domain/incidents/publish';
import { mergeIncident, splitIncident } from '@/lib/domain/incidents/regroup';
import type { Incident } from '@/lib/domain/views/incident';
import { incidentPage, listIncidents, nearestStatus, pagesOfView } from '@/lib/domain/views/incidents';
import type { Service, StatusReader } from '@/lib/domain/views/reader';
import { cursor, wholeNumber, isIncident } from '@/lib/routes/http/parameters';
import type { Route } from '@/lib/routes/http/route';
import { adminOnly, named, readRoute, writeRoute, type BodyOf } from './define';
import { OUTAGE, outageBody } from './outages';
import { HIDDEN_TEXTS, PUBLICATION, publishing, WARNINGS } from './publication';

const status = z
  .enum([...INCIDENT_STATUSES, 'closed'])
  .describe('Closed means that the checks stopped before a recovery.');
const impacts = z.record(z.string(), z.enum(IMPACTS));
const update = z.object({
  id: z.int().nullable().describe('Null for an automatic one.'),
  status,
  message: z.string(),
  created_at: z.iso.datetime(),
});

const INCIDENT = named(
  'Incident',
  z.object({
    id: z.int(),
    title: z.string(),
    status,
    origin: z.enum(['automatic', 'declared']),
    started_at: z.iso.datetime(),
    resolved_at: z.iso.datetime().nullable(),
    failing_since: z.iso.datetime().nullable().describe('Of what is failing now. Null once it is over.'),
    targets: impacts.describe(
      'The worst impact on each target, by id. While it is open, only those that are failing now.',
    ),
    all_targets: impacts.describe('The same for every target that it has touched.'),
    updates: z.array(update).describe('Newest first.'),
    pages: adminOnly(z.array(z.string()).nullable().describe('Those that it names.')),
    shown_on: adminOnly(z.array(z.string())),
    false_alarm: adminOnly(z.boolean()),
    outages: adminOnly(z.array(OUTAGE.schema)),
    hidden: adminOnly(HIDDEN_TEXTS),
    warnings: WARNINGS,
  }),
);
export type IncidentBody = BodyOf<typeof INCIDENT>;

function hiddenIn({ store, wholeConfig: config }: StatusReader, id: number): HiddenText[] {
  const row = store.incidents.get(id);
  return row ? hiddenTextsOf({ store, config }, row) : [];
}

function incidentBody(reader: StatusReader, incident: Incident): IncidentBody {
  const outages = [...incident.outages, ...incident.falseAlarms]
    .sort((a, b) => a.startedAt - b.startedAt)
    .map((outage) => outageBody(outage, outage.service.target.id));
  const byId = (services: Iterable<Service>): IncidentBody['targets'] =>
    Object.fromEntries(
      [...services].map((service) => [service.target.id, incident.impacts.get(service) ?? 'down']),
    );
  return {
    id: incident.id,
    title: reader.t.text(incident.title),
    status: incident.status,
    origin: incident.origin,
    started_at: isoTime(incident.startedAt),
    resolved_at: isoOrNull(incident.resolvedAt),
    failing_since: incident.resolvedAt === null ? isoTime(incident.affectedSince) : null,
    targets: byId(incident.affected.keys()),
    all_targets: byId(incident.impacts.keys()),
    updates: incident.updates.map(({ id, status, message, at }) => ({
      id,
      status: nearestStatus(status),
      message: reader.t.text(message),
      created_at: isoTime(at),
    })),
    ...(reader.audience === 'admin' && {
      pages: incident.pages,
      shown_on: pagesOfView(reader, incident),
      false_alarm: incident.falseAlarm,
      outages,
      hidden: hiddenIn(reader, incident.id),
    }),
  };
}

function readIncident(id: string | number, warnings?: string[]): (reader: StatusReader) => IncidentBody {
  return (reader) => {
    const [incident] = listIncidents(reader, { id: Number(id) || 0, limit: 1 });
    if (!incident) throw notFound('incident with this id');
    return { ...incidentBody(reader, incident), ...(warnings?.length && { warnings }) };
  };
}

export const incidentRoutes: Route[] = [
  readRoute({
    path: '/api/v1/incidents',
    summary: 'Incidents, newest first',
    language: 'query',
    query: { limit: wholeNumber({ max: 100, fallback: 25 }), before: cursor(isIncident) },
    response: named(
      'Incidents',
      z.object({ incidents: z.array(INCIDENT.schema), next_before: z.int().nullable() }),
    ),
    handle({ reader, query }) {
      const { page, older } = incidentPage(reader, query.limit, query.before);
      return { incidents: page.map((incident) => incidentBody(reader, incident)), next_before: older };
    },
  }),
  readRoute({
    path: '/api/v1/incidents/{id}',
    summary: 'One incident',
    language: 'query',
    exists: isIncident,
    response: INCIDENT,
    handle: ({ reader, id }) => readIncident(id)(reader),
  }),
  writeRoute({
    method: 'POST',
    role: 'editor',
    path: '/api/v1/incidents',
    summary: 'Declare an incident, also after the fact. It takes over an open automatic one of its targets',
    body: named('NewIncident', REQUESTS.NewIncident),
    responses: { 201: INCIDENT },
    async handle({ adminService, actor, body }) {
      const { id } = await adminService.change(actor, (change) => declareIncident(change, body));
      return [201, readIncident(id)];
    },
  }),
  writeRoute({
    method: 'POST',
    role: 'editor',
    path: '/api/v1/incidents/{id}/updates',
    summary: 'Post an update. From then on only an operator resolves the incident',
    body: named('NewUpdate', REQUESTS.NewUpdate),
    responses: { 201: INCIDENT },
    async handle({ adminService, actor, id, body }) {
      const posted = await adminService.change(actor, (change) => addUpdate(change, id, body));
      return [201, readIncident(posted.id, posted.warnings)];
    },
  }),
  writeRoute({
    method: 'PATCH',
    role: 'editor',
    path: '/api/v1/incidents/{id}/updates/{update}',
    summary: "Correct an update's text or time, without mailing anyone",
    body: named('UpdateChange', REQUESTS.UpdateChange),
    responses: { 200: INCIDENT },
    async handle({ adminService, actor, id, params, body }) {
      await adminService.change(actor, (change) => correctUpdate(change, id, params.update ?? '', body));
      return [200, readIncident(id)];
    },
  }),
  writeRoute({
    method: 'DELETE',
    role: 'editor',
    path: '/api/v1/incidents/{id}/updates/{update}',
    summary: 'Delete an update. If it had resolved the incident, that is open again',
    responses: { 200: INCIDENT },
    async handle({ adminService, actor, id, params }) {
      await adminService.change(actor, (change) => deleteUpdate(change, id, params.update ?? ''));
      return [200, readIncident(id)];
    },
  }),
  writeRoute({
    method: 'POST',
    role: 'editor',
    path: '/api/v1/incidents/{id}/publish',
    summary:
      'Show earlier text on pages that it was not written for. The answer lists all that became visible',
    body: named('IncidentPublication', REQUESTS.IncidentPublication),
    responses: { 200: PUBLICATION },
    handle: (request) => publishing(request, (change) => publishIncident(change, request.id, request.body)),
  }),
  writeRoute({
    method: 'PATCH',
    role: 'editor',
    path: '/api/v1/incidents/{id}',
    summary: 'Retitle an incident, correct its times, choose its pages, or mark it a false alarm',
    body: named('IncidentChange', REQUESTS.IncidentChange),
    responses: { 200: INCIDENT },
    async handle({ adminService, actor, id, body }) {
      await adminService.change(actor, (change) => changeIncident(change, id, body));
      return [200, readIncident(id)];
    },
  }),
  writeRoute({
    method: 'POST',
    role: 'editor',
    path: '/api/v1/incidents/{id}/merge',
    summary: 'Merge an incident into another, to which its address then redirects',
    body: named('Merge', REQUESTS.Merge),
    responses: { 200: INCIDENT },
    handle: async ({ adminService, actor, id, body }) => [
      200,
      readIncident(await adminService.change(actor, (change) => mergeIncident(change, id, body))),
    ],
  }),
  writeRoute({
    method: 'POST',
    role: 'editor',
    path: '/api/v1/incidents/{id}/split',
    summary: 'Move some outages or services into a new incident',
    body: named('Split', REQUESTS.Split),
    responses: { 201: INCIDENT },
    handle: async ({ adminService, actor, id, body }) => [
      201,
      readIncident(await adminService.change(actor, (change) => splitIncident(change, id, body))),
    ],
  }),
  writeRoute({
    method: 'DELETE',
    role: 'editor',
    path: '/api/v1/incidents/{id}',
    summary: 'Delete an incident and the impact that it declared',
    responses: { 204: null },
    async handle({ adminService, actor, id }) {
      await adminService.change(actor, (change) => deleteIncident(change, id));
      return [204];
    },
  }),
];

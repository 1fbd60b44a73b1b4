import * as z from 'zod';
import { REQUESTS } from '@/lib/domain/admin/requests';
import { discardDraft, unpublished, unpublishedUpdate } from '@/lib/domain/drafts/submit';
import { deleteUpdate } from '@/lib/domain/incidents/corrections';
import { deleteIncident } from '@/lib/domain/incidents/false-alarms';
import { mergeIncident, splitIncident } from '@/lib/domain/incidents/regroup';
import { incidentPage } from '@/lib/domain/views/incidents';
import { cursor, wholeNumber, isIncident } from '@/lib/routes/http/parameters';
import type { Route } from '@/lib/routes/http/route';
import { named, readRoute, writeRoute } from './define';
import { INCIDENT, incidentBody, readIncident } from './incident-body';
import { PUBLICATION, publishing, submitting } from './publication';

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
    async handle(request) {
      const { id, warnings } = await submitting(request, { kind: 'incident', input: request.body });
      return [201, readIncident(id, warnings)];
    },
  }),
  writeRoute({
    method: 'POST',
    role: 'editor',
    path: '/api/v1/incidents/{id}/updates',
    summary: 'Post an update. From then on only an operator resolves the incident',
    body: named('NewUpdate', REQUESTS.NewUpdate),
    responses: { 201: INCIDENT },
    async handle(request) {
      const { id, warnings } = await submitting(request, { kind: 'update', input: request.body }, request);
      return [201, readIncident(id, warnings)];
    },
  }),
  writeRoute({
    method: 'PATCH',
    role: 'editor',
    path: '/api/v1/incidents/{id}/updates/{update}',
    summary: "Correct an update's text or time, without mailing anyone",
    body: named('UpdateChange', REQUESTS.UpdateChange),
    responses: { 200: INCIDENT },
    async handle(request) {
      const place = { id: request.id, updateId: request.params.update };
      const { id, warnings } = await submitting(
        request,
        { kind: 'update-change', input: request.body },
        place,
      );
      return [200, readIncident(id, warnings)];
    },
  }),
  writeRoute({
    method: 'DELETE',
    role: 'editor',
    path: '/api/v1/incidents/{id}/updates/{update}',
    summary: 'Delete an update. If it had resolved the incident, that is open again',
    responses: { 200: INCIDENT },
    async handle({ adminService, actor, id, params }) {
      await adminService.change(actor, (change) => {
        const draft = unpublishedUpdate(change.store, { id, updateId: params.update });
        if (draft?.posting.kind === 'update') discardDraft(change, draft);
        else deleteUpdate(change, id, params.update ?? '');
      });
      return [200, readIncident(id)];
    },
  }),
  writeRoute({
    method: 'POST',
    role: 'editor',
    path: '/api/v1/incidents/{id}/publish',
    summary:
      'Publish its drafts, or else show earlier text on pages that it was not written for. The answer lists all that became visible',
    body: named('IncidentPublication', REQUESTS.IncidentPublication),
    responses: { 200: PUBLICATION },
    handle: (request) => publishing(request, { kind: 'incident-publication', input: request.body }),
  }),
  writeRoute({
    method: 'PATCH',
    role: 'editor',
    path: '/api/v1/incidents/{id}',
    summary: 'Retitle an incident, correct its times, choose its pages, or mark it a false alarm',
    body: named('IncidentChange', REQUESTS.IncidentChange),
    responses: { 200: INCIDENT },
    async handle(request) {
      const { id, warnings } = await submitting(
        request,
        { kind: 'incident-change', input: request.body },
        request,
      );
      return [200, readIncident(id, warnings)];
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
      await adminService.change(actor, (change) => {
        const draft = unpublished(change.store, 'incident', id);
        if (draft) discardDraft(change, draft);
        else deleteIncident(change, id);
      });
      return [204];
    },
  }),
];

// An incident as the API gives it.
import * as z from 'zod';
import type { HiddenText } from '@/lib/base/core/audience';
import { notFound } from '@/lib/base/core/errors';
import { isoOrNull, isoTime } from '@/lib/base/core/time-format';
import { IMPACTS, INCIDENT_STATUSES } from '@/lib/base/core/types';
import type { Draft } from '@/lib/domain/drafts/posting';
import { draftsAbout, unpublished } from '@/lib/domain/drafts/submit';
import { ANNOUNCED } from '@/lib/domain/incidents/announcements';
import { hiddenTextsOf } from '@/lib/domain/incidents/publish';
import type { Incident } from '@/lib/domain/views/incident';
import { listIncidents, nearestStatus, pagesOfView } from '@/lib/domain/views/incidents';
import type { Service, StatusReader } from '@/lib/domain/views/reader';
import { adminOnly, named, type BodyOf } from './define';
import { DRAFT, draftBody } from './drafts';
import { OUTAGE, outageBody } from './outages';
import { HIDDEN_TEXTS, WARNINGS } from './publication';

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

export const INCIDENT = named(
  'Incident',
  z.object({
    id: z.int(),
    title: z.string(),
    status,
    origin: z.enum(['automatic', 'declared']),
    announcement: z.boolean().describe('A message that marks no service as failing.'),
    about: z.array(z.string()).optional().describe('The ids of the targets that an announcement concerns.'),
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
    draft: adminOnly(z.boolean().describe('It has never been published.')),
    drafts: adminOnly(z.array(DRAFT.schema).describe('What waits to be published in it.')),
    warnings: WARNINGS,
  }),
);
export type IncidentBody = BodyOf<typeof INCIDENT>;

function hiddenIn({ store, wholeConfig: config }: StatusReader, id: number): HiddenText[] {
  const row = store.incidents.get(id);
  return row ? hiddenTextsOf({ store, config }, row) : [];
}

export function incidentBody(reader: StatusReader, incident: Incident): IncidentBody {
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
    announcement: incident.isAnnouncement,
    ...(incident.isAnnouncement && { about: incident.concerned.map(({ target }) => target.id) }),
    started_at: isoTime(incident.startedAt),
    resolved_at: isoOrNull(incident.resolvedAt),
    failing_since:
      incident.resolvedAt === null && !incident.isAnnouncement ? isoTime(incident.affectedSince) : null,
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
      draft: false,
      drafts: draftsAbout(reader.store, 'incident', incident.id).map(draftBody),
    }),
  };
}

function draftedBody(draft: Draft | undefined): IncidentBody | undefined {
  if (draft?.posting.kind !== 'incident') return undefined;
  const {
    title = '',
    message = '',
    announcement = false,
    about,
    started_at,
    resolved_at,
    pages = null,
    ...input
  } = draft.posting.input;
  const { status = announcement ? ANNOUNCED : resolved_at ? 'resolved' : 'investigating' } = input;
  const targets = announcement ? {} : (input.targets ?? {});
  const written = isoTime(draft.writtenAt);
  return {
    ...{
      id: draft.subjectId,
      title,
      status,
      origin: 'declared',
      announcement,
      about,
      pages,
      targets,
      all_targets: targets,
    },
    started_at: started_at ? isoTime(Date.parse(started_at)) : written,
    resolved_at: resolved_at ? isoTime(Date.parse(resolved_at)) : null,
    failing_since: null,
    updates: [{ id: draft.updateId, status, message, created_at: written }],
    shown_on: [],
    draft: true,
    drafts: [draftBody(draft)],
  };
}

export function readIncident(
  id: string | number,
  warnings?: string[],
): (reader: StatusReader) => IncidentBody {
  return (reader) => {
    const [incident] = listIncidents(reader, { id: Number(id) || 0, limit: 1 });
    const draft = reader.audience === 'admin' ? unpublished(reader.store, 'incident', id) : undefined;
    const body = incident ? incidentBody(reader, incident) : draftedBody(draft);
    if (!body) throw notFound('incident with this id');
    return { ...body, ...(warnings?.length && { warnings }) };
  };
}

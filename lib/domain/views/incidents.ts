import type { PageIdentity } from '@/lib/base/core/audience';
import { groupBy, paged } from '@/lib/base/core/lists';
import { escapeHtml } from '@/lib/base/core/text';
import type { IncidentStatus, Period, UpdateLabel, UpdateStatus } from '@/lib/base/core/types';
import { named, type Text } from '@/lib/base/i18n/text';
import type { Translator } from '@/lib/base/i18n/translator';
import { pagesOfStored } from '@/lib/data/store/incident-pages';
import type { IncidentFilter } from '@/lib/data/store/incidents';
import {
  buildIncident,
  worstImpact,
  type Incident,
  type IncidentUpdate,
  type Named,
  type WithService,
} from './incident';
import { renderMarkdown } from './markdown';
import type { Service, StatusReader } from './reader';
import type { IncidentView } from './types';

const MAX_OPEN = 200;

/** Whose view of incidents is wanted. A `StatusReader` is one. */
export interface IncidentReader<Subject> extends Pick<StatusReader, 'store' | 'now' | 'audience'> {
  scope: PageIdentity | undefined;
  byKey: ReadonlyMap<number, Subject>;
}

/** The incidents that the reader may see, newest first; with `about`, only that service's. */
export function listIncidents<Subject extends Named>(
  reader: IncidentReader<Subject>,
  filter: IncidentFilter,
  about?: Service,
): Incident<Subject>[] {
  const { store, byKey, scope, now } = reader;
  const keys = about ? [about.row?.key ?? 0] : [...byKey.keys()];
  const rows = store.incidents.concerning(keys, {
    falseAlarms: reader.audience === 'admin',
    page: scope,
    withoutTargets: !about,
    ...filter,
  });
  if (rows.length === 0) return [];
  const ids = rows.map(({ id }) => id);
  const byIncident = <Row extends { incidentId: number | null }>(all: Row[]): Map<string, Row[]> =>
    groupBy(all, ({ incidentId }) => `${incidentId}`);
  const visible = <Row extends { targetKey: number }>(all: Row[]): WithService<Row, Subject>[] =>
    all.flatMap((each) => {
      const service = byKey.get(each.targetKey);
      return service ? { ...each, service } : [];
    });
  const outages = byIncident(visible(store.outages.ofIncidents(ids)));
  const declared = byIncident(visible(store.updates.impactsOf(ids)));
  const written = byIncident(store.updates.ofIncidents(ids));
  const viewpoint = { scope, byKey, now, timelinesSince: store.upgrades.timelinesSince() };
  return rows.map((row) =>
    buildIncident(row, viewpoint, {
      outages: outages.get(`${row.id}`) ?? [],
      declared: declared.get(`${row.id}`) ?? [],
      updates: written.get(`${row.id}`) ?? [],
    }),
  );
}

/** One page of incidents, and the `before` that gives the next. */
export function incidentPage(
  reader: StatusReader,
  limit: number,
  before?: number,
): { page: Incident[]; older: number | null } {
  const [page, older] = paged(listIncidents(reader, { before, limit: limit + 1 }), limit, ({ id }) => id);
  return { page, older };
}

/** The open incidents and announcements. */
export function allOpen(
  reader: IncidentReader<Service>,
  limit: number,
  isAnnouncement?: boolean,
): Incident[] {
  // An incident that is open on another page may be over on this one, so apply the limit after filtering.
  return listIncidents(reader, { open: true, falseAlarms: false, isAnnouncement, limit: MAX_OPEN })
    .filter(({ resolvedAt }) => resolvedAt === null)
    .slice(0, limit);
}

export function openIncidents(reader: IncidentReader<Service>, limit: number): Incident[] {
  return allOpen(reader, limit, false);
}

export function labelOf({ isAnnouncement, updates }: Incident, update: IncidentUpdate): UpdateLabel {
  if (!isAnnouncement) return update.status;
  return update === updates.at(-1) ? 'announcement' : 'update';
}

/** When a service was affected in an incident. A period that is still open ends at Infinity. */
export function periodsIn({ outages, declared }: Incident, service: Service): Period[] {
  return [
    ...outages.map(({ startedAt, publishedFrom, endedAt, ...rest }) => ({
      ...rest,
      from: publishedFrom ?? startedAt,
      to: endedAt,
    })),
    ...declared,
  ]
    .filter((each) => each.service === service)
    .map(({ from, to }) => ({ from, to: to ?? Infinity }));
}

export function updateHtml(t: Translator, { message }: IncidentUpdate): string {
  return typeof message === 'string' ? renderMarkdown(message).html : `<p>${escapeHtml(t.text(message))}</p>`;
}

export function summaryOf({ message }: IncidentUpdate): Text {
  return typeof message === 'string' ? renderMarkdown(message).summary : message;
}

export function incidentView(incident: Incident, updateCount: number): IncidentView {
  const { id, title, status, startedAt, resolvedAt, updates, affected, affectedSince } = incident;
  const names = [...affected.keys(), ...incident.concerned].map(({ name }) => name);
  const isNamedInTitle = typeof title !== 'string' && title.some(({ key }) => key.endsWith('.named'));
  return {
    id,
    title,
    status,
    isAnnouncement: incident.isAnnouncement,
    impact: worstImpact(affected.values()),
    startedAt,
    affectedSince,
    resolvedAt,
    affected: resolvedAt === null && names.length > 0 && !isNamedInTitle ? named(names) : null,
    latest: updates[0] ? labelOf(incident, updates[0]) : status,
    summary: updates[0] ? summaryOf(updates[0]) : '',
    updates: updates.slice(0, updateCount).map((update) => ({
      status: labelOf(incident, update),
      at: update.at,
      body: typeof update.message === 'string' ? renderMarkdown(update.message).html : update.message,
    })),
  };
}

/** Maps a status to the nearest one that the API and Atlassian's format support. */
export function nearestStatus(status: UpdateStatus): IncidentStatus | 'closed' {
  if (status === 'partly_resolved' || status === 'recovered') return 'monitoring';
  return status === 'detected' || status === 'update' ? 'investigating' : status;
}

/** For admins: the ids of the pages that show the incident. */
export function pagesOfView({ store, wholeConfig: config }: StatusReader, { id }: Incident): string[] {
  const row = store.incidents.get(id);
  return row ? pagesOfStored({ store, config }, row).map((page) => page.id) : [];
}

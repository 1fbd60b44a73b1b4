// The page in the format of Atlassian Statuspage, for the widgets, aggregators and webhook receivers that were written for it.
import { createHash } from 'node:crypto';
import { isFailure, LEVELS } from '@/lib/base/core/levels';
import { groupBy } from '@/lib/base/core/lists';
import { overallStatus, type ServiceStatus } from '@/lib/base/core/overall';
import { incidentPath } from '@/lib/base/core/paths';
import { isoOrNull, isoTime } from '@/lib/base/core/time-format';
import type { IncidentStatus, Status, UpdateStatus } from '@/lib/base/core/types';
import { siteUrl } from '@/lib/data/config/sections/server';
import { bannerOf } from './banner';
import type { Incident, IncidentUpdate } from './incident';
import { allOpen, listIncidents, nearestStatus } from './incidents';
import { checkedAt, type Service, type StatusReader } from './reader';
import {
  recentWindows,
  windowsAhead,
  windowTimeline,
  withoutRepeats,
  type MaintenanceWindow,
  type WindowEntry,
} from './windows';

export const V2_FILES = [
  'summary.json',
  'status.json',
  'components.json',
  'incidents.json',
  'incidents/unresolved.json',
  'scheduled-maintenances.json',
  'scheduled-maintenances/upcoming.json',
  'scheduled-maintenances/active.json',
] as const;
type V2File = (typeof V2_FILES)[number];

const LATEST = 50;

function idOf(kind: string, name: string): string {
  return createHash('sha256').update(`${kind} ${name}`).digest('hex').slice(0, 12);
}

/**
 * Atlassian's format has no status for an incident that ends unresolved. The text of the last update says so instead.
 */
export function statusOf(status: UpdateStatus): IncidentStatus {
  const nearest = nearestStatus(status);
  return nearest === 'closed' ? 'resolved' : nearest;
}

function indicatorOf(services: readonly ServiceStatus[], overall = overallStatus(services)): string {
  // A page without data must not show green.
  if (overall === 'unknown' && services.length > 0) return 'minor';
  if (overall === 'maintenance') return 'maintenance';
  if (!isFailure(overall)) return overall === 'degraded' ? 'minor' : 'none';
  return services.every(({ status }) => status === 'down') ? 'critical' : 'major';
}

export class StatuspageV2 {
  private readonly url: string;
  readonly pageId: string;
  private readonly components = new Map<Service, object>();
  private readonly groups: object[] = [];

  constructor(private readonly reader: StatusReader) {
    this.url = siteUrl(reader.config.server);
    this.pageId = idOf('page', this.url);
    // Atlassian's format has no status for "no data". Such a service is not shown as working or failing: it is left out
    // of `components`, and the page's status description says how many services are known to work.
    const known = reader.services.filter(({ status }) => LEVELS[status].v2 !== null);
    for (const [group, services] of groupBy(known, ({ target }) => target.group ?? '')) {
      const groupId = group ? idOf('group', group) : null;
      for (const [index, service] of services.entries()) {
        const {
          target: { id },
          name,
          description,
        } = service;
        const fields = {
          id,
          name,
          description,
          position: index + 1,
          group_id: groupId,
          group: false,
          showcase: true,
        };
        this.components.set(service, this.component(fields, service, service.status));
      }
      if (!groupId) continue;
      const fields = {
        id: groupId,
        name: services.find((service) => service.group !== group)?.group ?? group,
        description: null,
        position: this.groups.length + 1,
        group_id: null,
        group: true,
        showcase: false,
      };
      const children = services.map(({ target }) => target.id);
      this.groups.push(
        this.component({ ...fields, components: children }, services[0], overallStatus(services)),
      );
    }
  }

  status(): { indicator: string; description: string } {
    const { status, headline } = bannerOf(this.reader);
    return {
      indicator: indicatorOf(this.reader.services, status),
      description: this.reader.t.text(headline),
    };
  }

  file(name: V2File): object {
    const { reader } = this;
    const { config, now } = reader;
    const page = {
      id: this.pageId,
      name: config.server.brand_name,
      url: this.url,
      time_zone: config.page.timezone,
      updated_at: isoTime(now),
    };
    const status = this.status();
    const components = [...this.groups, ...this.components.values()];
    const incidents = (all: Incident[]): object => ({
      incidents: all.map((incident) => this.incident(incident)),
    });
    const maintenance = (all: MaintenanceWindow[]): object => ({
      scheduled_maintenances: all.slice(0, LATEST).map((window) => this.maintenance(window)),
    });
    const ahead = (wanted: MaintenanceWindow['status']): MaintenanceWindow[] =>
      windowsAhead(reader).filter((window) => window.status === wanted);
    const files: Record<V2File, () => object> = {
      'summary.json': () => ({
        status,
        components,
        ...incidents(allOpen(reader, LATEST)),
        ...maintenance([...ahead('in_progress'), ...withoutRepeats(ahead('scheduled'))]),
      }),
      'status.json': () => ({ status }),
      'components.json': () => ({ components }),
      'incidents.json': () => incidents(listIncidents(reader, { limit: LATEST })),
      'incidents/unresolved.json': () => incidents(allOpen(reader, LATEST)),
      'scheduled-maintenances.json': () => maintenance(recentWindows(reader, LATEST)),
      'scheduled-maintenances/upcoming.json': () => maintenance(withoutRepeats(ahead('scheduled'))),
      'scheduled-maintenances/active.json': () => maintenance(ahead('in_progress')),
    };
    return { page, ...files[name]() };
  }

  private component(fields: object, service: Service, status: Status): object {
    const createdAt = isoTime(service.row?.createdAt ?? this.reader.now);
    return {
      ...fields,
      status: LEVELS[status].v2 ?? undefined,
      created_at: createdAt,
      updated_at: isoTime(checkedAt(service) ?? this.reader.now),
      start_date: createdAt.slice(0, 10),
      page_id: this.pageId,
      only_show_if_degraded: false,
    };
  }

  update(incidentId: string, id: string, status: string, body: string, at: number): object {
    const time = isoTime(at);
    return {
      id,
      status,
      body,
      incident_id: incidentId,
      created_at: time,
      updated_at: time,
      display_at: time,
      affected_components: [],
    };
  }

  componentsOf(services: Iterable<Service>): object[] {
    return [...services].flatMap((service) => this.components.get(service) ?? []);
  }

  incident({ id, title, status, startedAt, resolvedAt, updates, affected: impacts }: Incident): object {
    return {
      id: `${id}`,
      name: this.reader.t.text(title),
      status: statusOf(status),
      created_at: isoTime(startedAt),
      updated_at: isoTime(updates[0]?.at ?? startedAt),
      monitoring_at: isoOrNull(updates.findLast((update) => update.status === 'monitoring')?.at ?? null),
      resolved_at: isoOrNull(resolvedAt),
      impact: indicatorOf(
        this.reader.services.map((service) => ({ ...service, status: impacts.get(service) ?? 'up' })),
      ),
      shortlink: this.url + incidentPath(id),
      started_at: isoTime(startedAt),
      page_id: this.pageId,
      components: this.componentsOf(impacts.keys()),
      incident_updates: updates.map((each) => this.incidentUpdate(id, each)),
    };
  }

  incidentUpdate(incidentId: number, { id, status, message, at }: IncidentUpdate): object {
    const ownId = id ?? `${statusOf(status)}-${at}`;
    return this.update(
      `${incidentId}`,
      `${incidentId}-${ownId}`,
      statusOf(status),
      this.reader.t.text(message),
      at,
    );
  }

  maintenance(window: MaintenanceWindow): object {
    const { t } = this.reader;
    const { row, title, message, status, from, to, services } = window;
    const id = `maintenance-${row.id}`;
    const entries = windowTimeline(window).reverse();
    const bodies: Partial<Record<WindowEntry['kind'], string>> = {
      planned: message || title,
      started: t('maintenance.begun'),
      completed: t('maintenance.over'),
    };
    return {
      id,
      name: title,
      status,
      created_at: isoTime(row.createdAt),
      updated_at: isoTime(Math.max(row.updatedAt, entries[0]?.at ?? 0)),
      monitoring_at: null,
      resolved_at: status === 'completed' ? isoTime(to) : null,
      impact: 'none',
      shortlink: `${this.url}/`,
      started_at: isoTime(from),
      page_id: this.pageId,
      components: this.componentsOf(services),
      incident_updates: entries.map((entry) => {
        const isMove = !(entry.kind in bodies);
        const body = bodies[entry.kind] ?? t(`mail.window.${entry.kind}`);
        return this.update(id, `${id}-${isMove ? entry.at : entry.status}`, entry.status, body, entry.at);
      }),
      scheduled_for: isoTime(from),
      scheduled_until: isoTime(to),
    };
  }
}

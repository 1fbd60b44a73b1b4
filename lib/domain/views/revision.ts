import { createHash } from 'node:crypto';
import type { Status } from '@/lib/base/core/types';
import { bannerOf } from './banner';
import { brandingOf } from './branding';
import { allOpen, incidentView, listIncidents } from './incidents';
import type { StatusReader } from './reader';
import { windowsAhead, windowView } from './windows';

const LATEST_INCIDENTS = 25;

/** What the event stream watches. It is made of what visitors see, so a private change does not show in it. */
export interface StatusRevision {
  /** Changes when a status, a recent incident or the planned maintenance changes. */
  revision: string;
  status: Status;
  stale: boolean;
  targets: Map<string, Status>;
}

export function statusRevisionOf(reader: StatusReader): StatusRevision {
  const { services, config, worker } = reader;
  const seen = [
    worker.healthy,
    worker.unsaved !== undefined,
    brandingOf(config, reader.t.language),
    services.map(({ target: { id, name, group, description, translations, show_value }, status }) => [
      id,
      name,
      translations,
      group,
      description,
      show_value,
      status,
    ]),
    config.page.groups,
    [...allOpen(reader, LATEST_INCIDENTS), ...listIncidents(reader, { limit: LATEST_INCIDENTS })].map(
      (incident) => ({
        ...incidentView(incident, 0),
        updates: incident.updates,
      }),
    ),
    windowsAhead(reader).map(windowView),
  ];
  return {
    revision: createHash('sha256').update(JSON.stringify(seen)).digest('base64url').slice(0, 16),
    status: bannerOf(reader).status,
    stale: !worker.healthy,
    targets: new Map(services.map(({ target, status }) => [target.id, status])),
  };
}

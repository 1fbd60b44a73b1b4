import { createHash } from 'node:crypto';
import type { Status } from '@/lib/core/types';
import { brandingOf } from './branding';
import type { Reading } from './reading';
import { incidentView, stories } from './stories';
import { windowsAhead, windowView } from './windows';

const LATEST_INCIDENTS = 25;

/** What the event stream watches. It is made of what visitors see, so a private change does not show in it. */
export interface Pulse {
  /** Differs when a status, a recent incident or the planned maintenance does. */
  revision: string;
  status: Status;
  stale: boolean;
  targets: Map<string, Status>;
}

export function pulseOf(reading: Reading): Pulse {
  const { services, config, worker } = reading;
  const seen = [
    worker.healthy,
    brandingOf(config),
    services.map(({ target: { id, name, group, description }, status }) => [
      id,
      name,
      group,
      description,
      status,
    ]),
    [
      ...stories(reading, { open: true, limit: LATEST_INCIDENTS }),
      ...stories(reading, { limit: LATEST_INCIDENTS }),
    ].map((story) => ({
      ...incidentView(story, 0),
      updates: story.updates,
    })),
    windowsAhead(reading).map(windowView),
  ];
  return {
    revision: createHash('sha256').update(JSON.stringify(seen)).digest('base64url').slice(0, 16),
    status: reading.overall(),
    stale: !worker.healthy,
    targets: new Map(services.map(({ target, status }) => [target.id, status])),
  };
}

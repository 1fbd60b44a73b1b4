// Converts Atlassian Statuspage's incidents and maintenance to ours.
import * as z from 'zod';
import { oneLine } from '@/lib/base/core/text';
import { closesIncident, INCIDENT_STATUSES, type Impact, type IncidentStatus } from '@/lib/base/core/types';
import { nullableList } from '@/lib/base/fields/nullable-list';
import { MAX_TITLE_LENGTH, WINDOW_LENGTH } from '@/lib/base/fields/window';
import type { PastIncident, PastWindow } from '@/lib/cli/import/import-plan';
import { isPlausible } from '@/lib/cli/import/past';

export const time = z.string().transform(Date.parse).refine(isPlausible);

const update = z.object({
  status: z.string(),
  body: z.string().nullish(),
  created_at: time,
  display_at: time.nullish(),
  affected_components: nullableList(
    z.object({ code: z.string().nullish(), new_status: z.string().nullish() }),
  ),
});

export const incidentShape = z.object({
  id: z.string().regex(/^[\w-]{1,64}$/),
  name: z.string(),
  status: z.string(),
  impact: z.string().nullish(),
  created_at: time,
  started_at: time.nullish(),
  resolved_at: time.nullish(),
  scheduled_for: time.nullish(),
  scheduled_until: time.nullish(),
  postmortem_body: z.string().nullish(),
  postmortem_published_at: time.nullish(),
  components: nullableList(z.object({ id: z.string() })),
  incident_updates: nullableList(update),
});

export type Incident = z.output<typeof incidentShape>;
/** Returns the names of the targets for a component, or for a group's components. */
export type NamesOf = (id: string) => string[];

const IMPACTS: Partial<Record<string, Impact>> = {
  major_outage: 'down',
  partial_outage: 'partial',
  degraded_performance: 'degraded',
  critical: 'down',
  // An incident's impact is "major" for a partial outage.
  major: 'partial',
  minor: 'degraded',
};

const titleOf = ({ name }: Incident): string => oneLine(name, MAX_TITLE_LENGTH) || 'Incident';

function statusOf(written: string): IncidentStatus {
  return (
    INCIDENT_STATUSES.find((each) => each === written) ??
    (written === 'completed' ? 'resolved' : 'monitoring')
  );
}

/** Oldest first. */
function updatesOf({ incident_updates }: Incident): (z.output<typeof update> & { at: number })[] {
  return incident_updates
    .toReversed()
    .map((each) => ({ ...each, at: each.display_at ?? each.created_at }))
    .sort((a, b) => a.at - b.at);
}

/**
 * Builds impacts from each component's status changes. Old incidents have no such changes, so their overall impact
 * applies from start to end.
 */
function impactsOf(
  incident: Incident,
  from: number,
  end: number | null,
  namesOf: NamesOf,
): PastIncident['impacts'] {
  const changes = updatesOf(incident).flatMap(({ at, affected_components }) =>
    affected_components.flatMap(({ code, new_status }) =>
      namesOf(code ?? '').map((name) => ({ at, name, state: IMPACTS[new_status ?? ''] })),
    ),
  );
  if (changes.length === 0) {
    const state = IMPACTS[incident.impact ?? ''];
    return state
      ? [...new Set(incident.components.flatMap(({ id }) => namesOf(id)))].map((name) => ({
          name,
          state,
          from,
          to: end,
        }))
      : [];
  }
  const impacts = [] as PastIncident['impacts'];
  const open = new Map<string, PastIncident['impacts'][number]>();
  for (const { at, name, state } of changes.filter((change) => change.at <= (end ?? Infinity))) {
    const before = open.get(name);
    if (before?.state === state) continue;
    if (before) before.to = at;
    open.delete(name);
    if (!state || at === end) continue;
    const impact = { name, state, from: at, to: end };
    open.set(name, impact);
    impacts.push(impact);
  }
  return impacts;
}

export function pastIncident(incident: Incident, namesOf: NamesOf): PastIncident {
  const updates = updatesOf(incident).map(({ at, status, body }) => ({
    at,
    status: statusOf(status),
    message: body?.trim() ?? '',
  }));
  const startedAt = Math.min(incident.started_at ?? incident.created_at, updates[0]?.at ?? Infinity);
  const isOver = closesIncident(statusOf(incident.status));
  const closedAt =
    updates.findLast(({ status }) => status === 'resolved')?.at ??
    incident.resolved_at ??
    updates.at(-1)?.at ??
    startedAt;
  const resolvedAt = isOver ? Math.max(startedAt, closedAt) : null;
  const { postmortem_body, postmortem_published_at } = incident;
  // A postmortem without a publication date is a draft, which customers never saw.
  if (postmortem_body && postmortem_published_at && !updates.some(({ status }) => status === 'postmortem'))
    updates.push({
      at: Math.max(postmortem_published_at, resolvedAt ?? 0),
      status: 'postmortem',
      message: postmortem_body,
    });
  if (updates.length === 0)
    updates.push({
      at: resolvedAt ?? startedAt,
      status: statusOf(incident.status),
      message: titleOf(incident),
    });
  const impacts = incident.scheduled_for ? [] : impactsOf(incident, startedAt, resolvedAt, namesOf);
  return { sourceId: incident.id, title: titleOf(incident), startedAt, resolvedAt, updates, impacts };
}

/** The window with its actual start and end, where known. Undefined if it has no duration or no component. */
export function pastWindow(incident: Incident, namesOf: NamesOf): PastWindow | undefined {
  const updates = updatesOf(incident);
  const ids = [
    ...incident.components.map(({ id }) => id),
    ...updates.flatMap(({ affected_components }) => affected_components.map(({ code }) => code ?? '')),
  ];
  const names = [...new Set(ids.flatMap(namesOf))];
  const from = updates.find(({ status }) => status === 'in_progress')?.at ?? incident.scheduled_for ?? 0;
  const completedAt =
    incident.status === 'completed'
      ? (updates.findLast(({ status }) => status === 'completed')?.at ?? incident.resolved_at)
      : undefined;
  const to = Math.min(completedAt ?? incident.scheduled_until ?? 0, from + WINDOW_LENGTH.maxMs);
  if (names.length === 0 || to <= from) return undefined;
  return {
    sourceId: incident.id,
    title: titleOf(incident),
    message: updates[0]?.body?.trim() ?? '',
    names,
    from,
    to,
  };
}

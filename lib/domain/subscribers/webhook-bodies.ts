// What a subscriber's own webhook is sent. The bodies have the shape of Atlassian Statuspage's, so that a receiver that was
// written for those keeps working. Like a mail, they name only the services that the subscriber follows.
import type { Letter, Position, Words } from '@/lib/base/core/mailing';
import { MANAGE_PATH, UNSUBSCRIBE_PATH } from '@/lib/base/core/paths';
import { isoTime } from '@/lib/base/core/time-format';
import { closesIncident } from '@/lib/base/core/types';
import { siteUrl } from '@/lib/data/config/sections/server';
import type { SubscriberRow } from '@/lib/data/store/subscribers';
import { bannerOf } from '@/lib/domain/views/banner';
import type { IncidentUpdate } from '@/lib/domain/views/incident';
import type { StatusReader } from '@/lib/domain/views/reader';
import { statusOf, StatuspageV2 } from '@/lib/domain/views/statuspage-v2';
import type { PageState, Story } from './story';

const WINDOW_STATUSES = {
  planned: 'scheduled',
  started: 'in_progress',
  overrun: 'verifying',
  completed: 'completed',
  cancelled: 'completed',
  dropped: 'completed',
};

const formats = new WeakMap<StatusReader, StatuspageV2>();

function formatOf(reader: StatusReader): StatuspageV2 {
  const format = formats.get(reader) ?? new StatuspageV2(reader);
  formats.set(reader, format);
  return format;
}

/** The updates that a person wrote before the one that the letter carries. Newest first. */
export function earlierUpdates({ incident }: Story, { quotes }: Letter): IncidentUpdate[] {
  return incident?.updates.filter(({ id }) => id !== null && id < (quotes.updateId ?? Infinity)) ?? [];
}

/** It is resolved for a subscriber once their own services are back, and not before. */
function incidentStatus({ incident }: Story, { position, quotes }: Letter): string {
  if ('phase' in position.told) return WINDOW_STATUSES[position.told.phase];
  const carried = incident?.updates.find(({ id }) => id === quotes.updateId);
  const status = statusOf(carried?.status ?? incident?.status ?? 'resolved');
  if (!position.isOpen) return status === 'postmortem' ? status : 'resolved';
  return closesIncident(status) ? 'investigating' : status;
}

function textOf({ text, note, label }: Words): string {
  return [text, note].filter(Boolean).join('\n\n') || label;
}

function incidentOf(reader: StatusReader, story: Story, letter: Letter): object {
  const { words, event, position, quotes } = letter;
  const format = formatOf(reader);
  const id = story.window ? `maintenance-${event.data.id}` : `${event.data.id}`;
  const at = isoTime(position.at);
  const status = incidentStatus(story, letter);
  const shown = story.window
    ? format.maintenance(story.window)
    : story.incident && format.incident(story.incident);
  // Of an incident that was retracted, the page has nothing left.
  const retracted = {
    created_at: at,
    started_at: at,
    monitoring_at: null,
    impact: 'none',
    page_id: format.pageId,
  };
  return {
    ...(shown ?? retracted),
    id,
    name: words.title,
    status,
    updated_at: at,
    resolved_at: position.isOpen ? null : (event.data.ended_at ?? at),
    shortlink: siteUrl(reader.config.server) + words.path,
    components: format.componentsOf(event.data.targets.flatMap((target) => reader.find(target) ?? [])),
    incident_updates: [
      format.update(
        id,
        `${id}-${quotes.updateId ?? `${status}-${position.at}`}`,
        status,
        textOf(words),
        position.at,
      ),
      ...earlierUpdates(story, letter).map((update) => format.incidentUpdate(event.data.id, update)),
    ],
  };
}

/** A service's status by what a subscriber was sent. Undefined once its checks are paused, which the format cannot say. */
function componentStatus(told: Position['told'] | undefined, key: number): string | undefined {
  if (told && 'phase' in told) {
    if (told.failingKeys?.includes(key)) return 'major_outage';
    return told.phase === 'started' ? 'under_maintenance' : 'operational';
  }
  const belief = told?.services[key];
  if (belief === 'down' || belief === 'mending')
    return told?.partialKeys?.includes(key) ? 'partial_outage' : 'major_outage';
  if (belief === 'degraded') return 'degraded_performance';
  return belief === 'paused' ? undefined : 'operational';
}

/** One body for each service whose status the letter changes. */
function componentUpdates(
  { reader, failingKeys }: PageState,
  letter: Letter,
  before: Position | undefined,
): object[] {
  const { position, quotes, event } = letter;
  const format = formatOf(reader);
  return quotes.targetKeys.flatMap((key) => {
    const service = reader.byKey.get(key);
    const oldStatus = componentStatus(before?.told, key) ?? 'major_outage';
    const status = componentStatus(position.told, key);
    const isFalseAllClear =
      failingKeys.has(key) && (status === 'operational' || status === 'under_maintenance');
    if (!service || !status || status === oldStatus || isFalseAllClear) return [];
    const { id } = service.target;
    const [component] = format.componentsOf([service]);
    return {
      component: { ...component, id, name: service.name, status },
      component_update: {
        id: `${id}-${event.data.id}-${position.at}`,
        component_id: id,
        old_status: oldStatus,
        new_status: status,
        created_at: isoTime(position.at),
      },
    };
  });
}

/** `before` is the subscriber's position before this letter. */
export function webhookBodies(
  state: PageState,
  story: Story,
  letter: Letter,
  { token, targetKeys }: SubscriberRow,
  before: Position | undefined,
): object[] {
  const { reader } = state;
  const url = siteUrl(reader.config.server);
  const format = formatOf(reader);
  const { indicator, description } = format.status();
  const envelope = {
    meta: {
      unsubscribe: url + UNSUBSCRIBE_PATH + token,
      manage: url + MANAGE_PATH + token,
      documentation: `${url}/subscribe`,
      generated_at: isoTime(letter.position.at),
    },
    page: {
      id: format.pageId,
      status_indicator: indicator,
      // The page's headline may name services that the subscriber does not follow.
      status_description: targetKeys ? reader.t(`status.${bannerOf(reader).status}`) : description,
    },
  };
  const parts = [{ incident: incidentOf(reader, story, letter) }, ...componentUpdates(state, letter, before)];
  return parts.map((part) => ({ ...envelope, ...part }));
}

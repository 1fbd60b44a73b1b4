// How targets, incidents and windows appear in the console, and how its forms are read.
import { parseMoment } from '@/lib/base/core/calendar';
import { isImpact } from '@/lib/base/core/levels';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { isoTime, localTime } from '@/lib/base/core/time-format';
import { pageIdsShowing, type StatusPage } from '@/lib/data/config/pages';
import { siteUrl } from '@/lib/data/config/sections/server';
import { FROM_CONFIG } from '@/lib/data/store/maintenance';
import type { OutageRow } from '@/lib/data/store/outages';
import { invalid } from '@/lib/domain/admin/requests';
import { POSTING_SUMMARIES, wordsOf, type Draft } from '@/lib/domain/drafts/posting';
import { markOutage } from '@/lib/domain/incidents/false-alarms';
import {
  RECENT_RESULTS,
  type Choices,
  type DraftItem,
  type IncidentItem,
  type OutageItem,
  type PageItem,
  type TargetItem,
  type WindowItem,
} from '@/lib/domain/views/console-types';
import type { Incident } from '@/lib/domain/views/incident';
import { incidentView, pagesOfView } from '@/lib/domain/views/incidents';
import { verdictsOf } from '@/lib/domain/views/locations';
import {
  checkedAt,
  latestLatencyMs,
  muteOf,
  type Service,
  type StatusReader,
} from '@/lib/domain/views/reader';
import { windowView, type MaintenanceWindow } from '@/lib/domain/views/windows';
import { field, type ActionResult, type ScreenContext } from './screen';

const MAX_CHOICES = 500;

export function targetItem(reader: StatusReader, service: Service): TargetItem {
  const { target, status, row } = service;
  const { outages, incidents } = reader.store;
  const isFailing = row && (row.state.outage !== null || status === 'degraded');
  const outage = isFailing ? (outages.ongoing(row.key) ?? outages.ongoing(row.key, 'degraded')) : undefined;
  const recent = row ? reader.store.results.before(row.key, Number.MAX_SAFE_INTEGER, RECENT_RESULTS) : [];
  return {
    id: target.id,
    name: target.name,
    type: target.type,
    address: row?.address ?? '',
    status,
    isPublic: target.public,
    isChecked: service.isPolled,
    pausedBy: target.paused ? 'config' : row?.pausedAt ? 'admin' : null,
    mute: muteOf(reader, service),
    checkedAt: checkedAt(service),
    latencyMs: latestLatencyMs(service),
    reason: row?.reason ?? null,
    detail: row?.detail ?? null,
    verdicts: verdictsOf(reader, service),
    group: service.group,
    failingSince: outage?.startedAt ?? null,
    incidentId:
      outage?.incidentId ?? (isImpact(status) ? (incidents.openFor(row?.key ?? 0)[0]?.id ?? null) : null),
    recent: recent.map((each) => ({ status: each.status, latencyMs: each.latencyMs })).reverse(),
  };
}

export function pageItem({ id, access, config: { server }, targetIds }: StatusPage): PageItem {
  return { id, access, name: server.brand_name, url: siteUrl(server), targetCount: targetIds.size };
}

export function incidentItem(reader: StatusReader, incident: Incident, updateCount = 0): IncidentItem {
  return {
    ...incidentView(incident, updateCount),
    shownOn: pagesOfView(reader, incident),
    falseAlarm: incident.falseAlarm,
    isWritten: incident.updates.some(({ id }) => id !== null) || incident.heldKeys.size > 0,
  };
}

export function outageItem(
  { id, impact, startedAt, endedAt, endedBy, reason, falseAlarm, incidentId }: OutageRow,
  name: string,
): OutageItem {
  return {
    id,
    name,
    impact,
    startedAt,
    endedAt,
    endedBy,
    reason,
    incidentId,
    falseAlarm: falseAlarm !== null,
  };
}

export function windowItem(window: MaintenanceWindow): WindowItem {
  const { source, schedule } = window.row;
  return {
    ...windowView(window),
    over: window.status === 'completed',
    fromConfig: source === FROM_CONFIG,
    schedule,
  };
}

/** The targets that a form offers, with those in `needed` first. If there are too many, the public ones are kept. */
export function choicesOf({ services, config }: StatusReader, needed: readonly string[]): Choices {
  const wanted = new Set(needed);
  const rank = ({ target }: Service): number => (wanted.has(target.id) ? 0 : target.public ? 1 : 2);
  const offered = new Set(
    services.toSorted((a, b) => rank(a) - rank(b)).slice(0, Math.max(MAX_CHOICES, wanted.size)),
  );
  const targets = services
    .filter((service) => offered.has(service))
    .sort((a, b) => Number(rank(a) > 0) - Number(rank(b) > 0))
    .map(({ target: { id, name, public: isPublic }, status }) => ({
      id,
      name,
      isPublic,
      status,
      shownOn: pageIdsShowing(config, [id]),
    }));
  return {
    targets,
    chosenCount: targets.filter(({ id }) => wanted.has(id)).length,
    more: services.length - targets.length,
  };
}

/** Reads a time from a form, where it is written in the page's time zone. */
export function timeField({ adminService, formValues }: ScreenContext, name: string): string | undefined {
  const written = field(formValues, name);
  const at = written === undefined ? undefined : parseMoment(written, adminService.site.config.page.timezone);
  if (at === null) throw invalid(name, 'must be a date and a time, such as 2026-01-31 02:00.');
  return at === undefined ? undefined : isoTime(at);
}

/** Formats a time for a form's field, such as `2026-01-31T02:00`, in the page's time zone. */
export function fieldTime(at: number, zone: string): string {
  const { date, clock } = localTime(at, zone);
  return `${date}T${clock}`;
}

/** Undefined if the user did not edit the field, so that seconds are not lost and a newer value is not overwritten. */
export function changedTime(context: ScreenContext, name: string): string | undefined {
  const { formValues } = context;
  return field(formValues, name) === field(formValues, `shown_${name}`)
    ? undefined
    : timeField(context, name);
}

/** The pages chosen in the form. If there is only the default page, the form offers no choice. */
export function pagesToPublishOn({ adminService, formValues }: ScreenContext): string[] {
  return adminService.site.config.pages.length > 0 ? (formValues.pages ?? []) : [DEFAULT_PAGE];
}

/** The action that marks an outage as a false alarm, or removes that mark. */
export function markingOutage(false_alarm: boolean): (context: ScreenContext) => Promise<ActionResult> {
  return async ({ adminService, actor, formValues }) => {
    await adminService.change(actor, (change) =>
      markOutage(change, field(formValues, 'outage') ?? '', { false_alarm }),
    );
    return { done: 'saved' };
  };
}

/** The services that a window's form names. Undefined for all. */
export function targetsIn({ formValues }: ScreenContext): string[] | undefined {
  if (field(formValues, 'all') && formValues.targets)
    throw invalid('targets', 'cannot go with “All services”. Untick one or the other.');
  if (field(formValues, 'all')) return undefined;
  if (!formValues.targets) throw invalid('targets', 'must name at least one target.');
  return formValues.targets;
}

export function draftItem(
  { store }: StatusReader,
  { id, posting, subject, subjectId, writerName, writtenAt }: Draft,
): DraftItem {
  const present = subject === 'window' ? store.maintenance.get(subjectId) : store.incidents.get(subjectId);
  const title = wordsOf(posting).title ?? present?.title ?? `Incident ${subjectId}`;
  const isAnnouncement = posting.kind === 'incident' && posting.input.announcement;
  return {
    id,
    title,
    summary: isAnnouncement ? 'an announcement' : POSTING_SUMMARIES[posting.kind],
    writerName,
    writtenAt,
  };
}

// Correcting what is on record: an incident's title, pages and times, and its updates.
import { isDeepStrictEqual } from 'node:util';
import { audienceOf, narrowedTo } from '@/lib/base/core/audience';
import { ApiError, notFound } from '@/lib/base/core/errors';
import { listOf } from '@/lib/base/core/text';
import { formatShortMoment } from '@/lib/base/core/time-format';
import { closesIncident } from '@/lib/base/core/types';
import { pagesMeantFor, pagesOfStored } from '@/lib/data/store/incident-pages';
import type { IncidentRow } from '@/lib/data/store/incidents';
import type { Store } from '@/lib/data/store/store';
import type { UpdateRow } from '@/lib/data/store/updates';
import { invalid, type Input } from '@/lib/domain/admin/requests';
import type { Change } from '@/lib/domain/admin/service';
import { beginImpacts, latestImpacts } from './changes';
import { markIncident } from './false-alarms';
import { incidentWith, namedPages, pastTime } from './lookup';
import { recomputeIncident, wholeTimeline } from './timeline';
import { tracingImpact } from './trace';

/** The update that ended the incident, if any: the first of the closing updates at the end of its list. */
function closingUpdate(store: Store, { id, resolvedAt }: IncidentRow): UpdateRow | undefined {
  const updates = resolvedAt === null ? [] : store.updates.ofIncidents([id]);
  return updates[updates.findLastIndex(({ status }) => !closesIncident(status)) + 1];
}

/** Moves the closing update to the new end. Other updates move only as far as needed to keep their order. */
function moveUpdates(store: Store, incident: IncidentRow, end: number): void {
  const closing = closingUpdate(store, incident);
  const updates = store.updates.ofIncidents([incident.id]);
  const place = closing ? updates.findIndex(({ id }) => id === closing.id) : updates.length;
  for (const [index, { id, at }] of updates.entries()) {
    // Updates with the same time are ordered by id.
    const step = closing && id > closing.id !== index > place ? 1 : 0;
    const moved = index < place ? Math.min(at, end - step) : Math.max(at, end + step);
    store.updates.change(id, { at: index === place ? end : moved });
  }
}

/** Declared impact that began or ended with the incident moves with it. Observed outages do not change. */
function correctTimes(
  change: Change,
  incident: IncidentRow,
  start: number | undefined,
  end: number | undefined,
): void {
  const { store, config } = change;
  const { id } = incident;
  const startedAt = start ?? incident.startedAt;
  const resolvedAt = end ?? incident.resolvedAt;
  const isStartMoved = startedAt !== incident.startedAt;
  const isEndMoved = resolvedAt !== incident.resolvedAt;
  if (!isStartMoved && !isEndMoved) return;
  if (isEndMoved && incident.resolvedAt === null)
    throw invalid('resolved_at', 'can be corrected only once the incident is over. Resolve it first.');
  if (resolvedAt !== null && resolvedAt < startedAt)
    throw isEndMoved
      ? invalid('resolved_at', 'must not be before the start.')
      : invalid('started_at', 'must not be after the end.');

  const impacts = store.updates.impactsOf([id]);
  const firstFrom = Math.min(...impacts.map(({ from }) => from));
  const within = (at: number): number => Math.min(Math.max(at, startedAt), resolvedAt ?? Infinity);
  for (const { id: impactId, from, to } of impacts) {
    const beganWithIt =
      isStartMoved && from === firstFrom && (incident.origin === 'declared' || from === incident.startedAt);
    store.updates.changeImpact(impactId, {
      from: beganWithIt ? startedAt : within(from),
      to: to === null || to === incident.resolvedAt ? resolvedAt : within(to),
    });
  }
  if (isEndMoved && resolvedAt !== null) {
    moveUpdates(store, incident, resolvedAt);
    store.incidents.change(id, { statedEnd: resolvedAt });
  }
  if (isStartMoved) store.incidents.change(id, { statedStart: startedAt });
  const times = [startedAt, resolvedAt].flatMap((at) =>
    at === null ? [] : formatShortMoment(at, config.page.timezone),
  );
  change.note(`Corrected the times of incident ${id} to ${times.join(' until ')}`);
}

function setPages({ store, note }: Change, { id, pages: before }: IncidentRow, pages: string[] | null): void {
  if (isDeepStrictEqual(pages, before)) return;
  store.incidents.change(id, { pages });
  note(`Made incident ${id} show ${pages ? `on ${listOf(pages)}` : 'where its targets do'}`);
}

/** A new title may be the old one with a typo fixed, so its audience is never wider than the old title's. */
function setTitle(change: Change, incident: IncidentRow, title: string): void {
  const { id } = incident;
  const meant = pagesMeantFor(change, { ...incident, title });
  const titleAudience =
    incident.title === null ? audienceOf(meant) : narrowedTo(incident.titleAudience, meant);
  change.store.incidents.change(id, { title, titleAudience });
  change.note(`Retitled incident ${id} "${title}"`);
}

export function changeIncident(change: Change, written: string, input: Input<'IncidentChange'>): void {
  const { store } = change;
  const incident = incidentWith(store, written);
  const { id } = incident;
  const { title, false_alarm: isFalse } = input;
  if (Object.values(input).every((value) => value === undefined))
    throw new ApiError(
      400,
      'invalid_body',
      'Give "title", "started_at", "resolved_at", "pages" or "false_alarm".',
    );
  if (incident.isAnnouncement && isFalse)
    throw invalid('false_alarm', 'is not for an announcement. Correct it, or delete it.');
  if (incident.isAnnouncement && input.pages === null)
    throw invalid('pages', 'must name a page for an announcement.');
  tracingImpact(change, id, () => {
    if (input.pages !== undefined) setPages(change, incident, namedPages(change, input.pages));
    if (title !== undefined && title !== incident.title) setTitle(change, incidentWith(store, id), title);
    correctTimes(
      change,
      incident,
      pastTime(change, 'started_at', input.started_at),
      pastTime(change, 'resolved_at', input.resolved_at),
    );
    if (isFalse !== undefined && isFalse !== incident.falseAlarm) markIncident(change, incident, isFalse);
  });
  recomputeIncident(change, id);
}

function updateWith(store: Store, { id }: IncidentRow, written: string): UpdateRow {
  const update = store.updates.get(Number(written) || 0);
  if (update?.incidentId !== id || !update.message) throw notFound('such update in this incident');
  return update;
}

function correctUpdateTime(change: Change, incident: IncidentRow, update: UpdateRow, at: number): void {
  const { store } = change;
  if (at < incident.startedAt) throw invalid('at', 'must not be before the start. Correct the start first.');
  if (update.id === closingUpdate(store, incident)?.id && update.at === incident.resolvedAt)
    return correctTimes(change, incident, undefined, at);
  const endsResolved = (): boolean =>
    closesIncident(store.updates.ofIncidents([incident.id]).at(-1)?.status ?? 'resolved');
  const before = endsResolved();
  store.updates.change(update.id, { at });
  const end = incident.resolvedAt ?? Infinity;
  const crossesEnd = closesIncident(update.status) ? update.at >= end && at < end : at > end;
  if (crossesEnd || endsResolved() !== before)
    throw invalid('at', 'would move this update past the end of the incident. Correct the end first.');
}

/** Nobody is mailed. */
export function correctUpdate(
  change: Change,
  written: string,
  updateId: string,
  input: Input<'UpdateChange'>,
): void {
  const { store } = change;
  const incident = incidentWith(store, written);
  const update = updateWith(store, incident, updateId);
  const { message } = input;
  const at = pastTime(change, 'at', input.at);
  if (message === undefined && at === undefined)
    throw new ApiError(400, 'invalid_body', 'Give "message" or "at".');
  if (message !== undefined && message !== update.message)
    store.updates.change(update.id, {
      message,
      audience: narrowedTo(update.audience, pagesOfStored(change, incident)),
    });
  if (at !== undefined && at !== update.at)
    tracingImpact(change, incident.id, () => correctUpdateTime(change, incident, update, at));
  recomputeIncident(change, incident.id);
  change.note(`Corrected update ${update.id} of incident ${incident.id}`);
}

/**
 * The remaining entries then decide the incident's status. If that reopens it, its declared impact resumes from now.
 */
export function deleteUpdate(change: Change, written: string, updateId: string): void {
  const { store, now } = change;
  const incident = incidentWith(store, written);
  const { id } = incident;
  const update = updateWith(store, incident, updateId);
  const wasClosing = update.id === closingUpdate(store, incident)?.id;
  store.updates.remove(update.id);
  const last = store.updates.ofIncidents([id]).at(-1);
  if (!last && (incident.origin === 'declared' || store.updates.impactsOf([id]).length > 0))
    throw new ApiError(
      409,
      'only_update',
      'This is its only update. Correct its text, or delete the incident.',
    );

  const isReopened = wasClosing && !(last && closesIncident(last.status));
  if (isReopened) store.incidents.change(id, { statedEnd: null });
  const { heldKeys } = wholeTimeline(change, incidentWith(store, id));
  if (isReopened && heldKeys.size > 0) beginImpacts(change, id, latestImpacts(store, incident), now);
  // Remove the impact that only this update had declared.
  const namedKeys = new Set(store.updates.ofIncidents([id]).flatMap(({ targetKeys }) => targetKeys));
  tracingImpact(change, id, () => {
    for (const impact of store.updates.impactsOf([id]))
      if (!namedKeys.has(impact.targetKey) || (impact.to === null && !heldKeys.has(impact.targetKey)))
        store.updates.removeImpact(impact.id);
  });
  recomputeIncident(change, id);
  change.note(`Deleted update ${update.id} of incident ${id}`);
}

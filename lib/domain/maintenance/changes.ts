import { isDeepStrictEqual } from 'node:util';
import { audienceOf } from '@/lib/base/core/audience';
import { parseDuration } from '@/lib/base/core/duration';
import { ApiError, notFound } from '@/lib/base/core/errors';
import { formatPeriod } from '@/lib/base/core/time-format';
import {
  MAX_PLANS,
  validatePeriod,
  validateSchedule,
  validateWindowKeys,
  WINDOW_LENGTH,
} from '@/lib/base/fields/window';
import { pagesShowingKeys } from '@/lib/data/store/incident-pages';
import { announcedPeriodOf, isCancelled, periodOf, type WindowRow } from '@/lib/data/store/maintenance';
import { invalid, type Input } from '@/lib/domain/admin/requests';
import { targetsWith, type Change, type Posted } from '@/lib/domain/admin/service';
import { sourceOfPlan } from './plans';
import { hiddenTextsOfWindow } from './publish';
import { reviewWindows } from './review';
import { editSeries, stopSeries } from './series';
import { changeWindow, planWindows } from './windows';

type Described = Pick<WindowRow, 'title' | 'message' | 'audience' | 'targetKeys' | 'notify'>;

const TEXT_HIDDEN = 'Some pages show this window without its title and message. Publish it to show them.';

function tooMany(kind: string): ApiError {
  return new ApiError(
    409,
    'too_many_windows',
    `There are ${MAX_PLANS} ${kind} windows already. Cancel some first.`,
  );
}

function keysOf(change: Change, ids: string[] | null | undefined): number[] | null {
  return ids ? [...new Set(targetsWith(change, ids, 400).map(({ row }) => row.key))] : null;
}

export function windowWith({ store }: Change, id: string): WindowRow {
  const window = /^\d{1,15}$/.test(id) ? store.maintenance.get(Number(id)) : undefined;
  if (!window) throw notFound('maintenance with this id');
  return window;
}

function assertPeriod({ config, now }: Change, from: number, to: number): void {
  const problem = validatePeriod(from, to);
  if (problem) throw invalid('ends_at', problem);
  if (to < now - config.storage.history_ms)
    throw invalid('ends_at', 'is older than the history that is kept.');
}

function planOnce(
  change: Change,
  described: Described & { id: number | undefined },
  from: number,
  to: number,
): number {
  const { store, config, now } = change;
  assertPeriod(change, from, to);
  if (
    store.maintenance.since(now).filter(({ source, stoppedAt }) => source === null && stoppedAt === null)
      .length >= MAX_PLANS
  )
    throw tooMany('one-off');
  const { id } = store.maintenance.add(
    { ...described, source: null, schedule: null, timezone: null, startsAt: from, endsAt: to },
    now,
  );
  change.note(
    `Planned maintenance ${id}, "${described.title}", for ${formatPeriod({ from, to }, config.page.timezone)}`,
  );
  return id;
}

function planSeries(
  change: Change,
  described: Described,
  rule: { schedule: string; durationMs: number; timezone: string },
): number {
  const { store, now } = change;
  const problem = validateSchedule(rule.schedule, rule.durationMs);
  if (problem) throw invalid('schedule', problem);
  if (store.maintenance.plans().length >= MAX_PLANS) throw tooMany('recurring');
  const source = sourceOfPlan(store.maintenance.addPlan({ ...described, ...rule }));
  planWindows(change);
  const first = store.maintenance.since(now).find((window) => window.source === source);
  if (!first) throw invalid('schedule', 'names a day that never comes.');
  change.note(
    `Planned recurring maintenance, "${described.title}", at "${rule.schedule}" in ${rule.timezone}`,
  );
  return first.id;
}

/**
 * The returned `id` is the window's, or for a schedule the first window's. A single window gets `reservedId`, which it had as
 * a draft.
 */
export function planMaintenance(change: Change, input: Input<'NewMaintenance'>, reservedId?: number): Posted {
  const { title, message, notify, targets, schedule, timezone = change.config.page.timezone } = input;
  const missing = validateWindowKeys(input);
  if (missing) throw invalid(...missing);
  const durationMs = parseDuration(input.duration ?? '');
  if (durationMs !== null && (durationMs < WINDOW_LENGTH.minMs || durationMs > WINDOW_LENGTH.maxMs))
    throw invalid('duration', 'must be from 1s to 31d.');
  const targetKeys = keysOf(change, targets);
  const described = {
    title,
    message,
    notify,
    targetKeys,
    audience: audienceOf(pagesShowingKeys(change, targetKeys)),
  };

  const from = Date.parse(input.starts_at ?? '');
  const id = schedule
    ? planSeries(change, described, { schedule, timezone, durationMs: durationMs ?? 0 })
    : planOnce(
        change,
        { ...described, id: reservedId },
        from,
        durationMs === null ? Date.parse(input.ends_at ?? '') : from + durationMs,
      );
  change.postToWorker({ type: 'refresh', what: 'windows' });
  return { id, mails: reviewWindows(change) };
}

function endOf(window: WindowRow, { ends_at, extend_by }: Input<'MaintenanceChange'>): number | undefined {
  if (ends_at && extend_by) throw invalid('extend_by', 'replaces ends_at. Keep one of the two.');
  if (extend_by) return periodOf(window).to + (parseDuration(extend_by) ?? 0);
  return ends_at ? Date.parse(ends_at) : undefined;
}

/**
 * The window's `stoppedAt` after an edit. Giving a running window an end in the past counts as stopping it by hand. Any
 * other new end undoes a stop.
 */
function stopAfterEdit(window: WindowRow, newEnd: number | undefined, now: number): number | null {
  if (newEnd === undefined) return window.stoppedAt;
  return newEnd <= now && now < periodOf(window).to ? newEnd : null;
}

function afterEdit(change: Change, id: string): Posted {
  change.postToWorker({ type: 'refresh', what: 'windows' });
  const window = windowWith(change, id);
  const isHidden = hiddenTextsOfWindow(change, window).length > 0;
  return { id: window.id, mails: reviewWindows(change), warnings: isHidden ? [TEXT_HIDDEN] : [] };
}

function editWholeSeries(change: Change, id: string, input: Input<'MaintenanceChange'>): Posted {
  const { title, message, targets, notify } = input;
  for (const key of (['starts_at', 'ends_at', 'extend_by'] as const).filter((each) => input[each]))
    throw invalid(
      key,
      'can be changed only for one window. To move them all, stop the series and plan a new one.',
    );
  editSeries(change, windowWith(change, id), {
    ...(title !== undefined && { title }),
    ...(message !== undefined && { message }),
    ...(targets !== undefined && { targetKeys: keysOf(change, targets) }),
    ...(notify !== undefined && { notify }),
  });
  return afterEdit(change, id);
}

/** Without `series`, editing a window of a schedule changes only that window. */
export function editMaintenance(
  change: Change,
  id: string,
  { series, ...input }: Input<'MaintenanceChange'>,
): Posted {
  const { config } = change;
  const window = windowWith(change, id);
  if (Object.values(input).every((value) => value === undefined))
    throw new ApiError(
      400,
      'invalid_body',
      'Give "title", "message", "targets", "starts_at", "ends_at", "extend_by" or "notify".',
    );
  if (series) return editWholeSeries(change, id, input);
  if (isCancelled(window)) throw new ApiError(409, 'cancelled', 'This window is cancelled. Plan a new one.');
  // The operator may be extending the window from a page that was loaded before someone else ended it.
  if (input.extend_by && window.stoppedAt !== null)
    throw new ApiError(
      409,
      'ended',
      'Nothing was changed: someone has ended this window. To start it again, give it a new end.',
    );
  const { title, message, targetKeys, notify, startsAt, endsAt } = window;
  const before = { title, message, targetKeys, notify, startsAt, endsAt };
  const newEnd = endOf(window, input);
  const after = {
    title: input.title ?? title,
    message: input.message ?? message,
    targetKeys: input.targets === undefined ? targetKeys : keysOf(change, input.targets),
    notify: input.notify ?? notify,
    startsAt: input.starts_at ? Date.parse(input.starts_at) : startsAt,
    endsAt: newEnd ?? endsAt,
  };
  const stoppedAt = stopAfterEdit(window, newEnd, change.now);
  if (window.splitAt !== null && after.startsAt !== startsAt)
    throw invalid('starts_at', 'cannot be moved, since the services of this window changed while it ran.');
  assertPeriod(change, window.splitAt ?? after.startsAt, Math.min(after.endsAt, stoppedAt ?? Infinity));
  if (isDeepStrictEqual(after, before) && stoppedAt === window.stoppedAt) return { id: window.id, mails: 0 };

  changeWindow(change, window, {
    ...after,
    stoppedAt,
    beforeEdit: window.source === null ? null : (window.beforeEdit ?? before),
  });
  const period = formatPeriod(announcedPeriodOf(windowWith(change, id)), config.page.timezone);
  change.note(`Edited maintenance ${window.id}, "${after.title}", now for ${period}`);
  return afterEdit(change, id);
}

function stopOne(change: Change, window: WindowRow, erase: boolean): void {
  const { id, title, startsAt, stoppedAt } = window;
  const { now } = change;
  const isOver = periodOf(window).to <= now;
  // If a request is sent twice, the second must not erase the window that the first only ended.
  if (isCancelled(window) || (stoppedAt !== null && isOver && !erase)) return;
  const isErased = startsAt <= now && (isOver || erase);
  changeWindow(change, window, { stoppedAt: isErased ? startsAt : now });
  change.note(
    `${isErased ? 'Struck from history' : startsAt > now ? 'Cancelled' : 'Ended'} maintenance ${id}, "${title}"`,
  );
}

/** Cancels a future window, ends a running window, or erases a finished window from history. */
export function stopMaintenance(change: Change, id: string, { series = false, erase = false } = {}): void {
  const window = windowWith(change, id);
  if (series) stopSeries(change, window);
  else stopOne(change, window, erase);
  reviewWindows(change);
  change.postToWorker({ type: 'refresh', what: 'windows' });
}

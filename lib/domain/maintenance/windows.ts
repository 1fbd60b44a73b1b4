import { isDeepStrictEqual } from 'node:util';
import { narrowedTo } from '@/lib/base/core/audience';
import { CLOCK_TOLERANCE_MS } from '@/lib/base/core/clock';
import { HOUR_MS } from '@/lib/base/core/duration';
import { groupBy } from '@/lib/base/core/lists';
import { subtract, union } from '@/lib/base/core/spans';
import type { Period } from '@/lib/base/core/types';
import { advanceIds } from '@/lib/data/store/ids';
import { pagesShowingKeys } from '@/lib/data/store/incident-pages';
import { announcedPeriodOf, periodOf, type WindowRow } from '@/lib/data/store/maintenance';
import type { Store } from '@/lib/data/store/store';
import type { TxContext } from '@/lib/data/store/tx-context';
import { wantedWindows, type WantedWindow } from './plans';
import { configAudiences } from './publish';

const NO_TIME = { from: 0, to: 0 };

/**
 * Matches each wanted window to its stored row. A match survives an edit of the title or the targets, and for a future
 * one-off window an edit of the times.
 */
function matchWindows(
  wanted: readonly WantedWindow[],
  stored: readonly WindowRow[],
  now: number,
): Map<WantedWindow, WindowRow> {
  const pairs = new Map<WantedWindow, WindowRow>();
  const free = new Set(stored);
  const matchKeys: ((window: WantedWindow) => unknown[] | null)[] = [
    ({ title, startsAt, targetKeys }) => [title, startsAt, targetKeys],
    ({ title, startsAt }) => [title, startsAt],
    ({ startsAt, targetKeys }) => [startsAt, targetKeys],
    ({ title, schedule, startsAt }) => (schedule === null && startsAt > now ? [title] : null),
  ];
  for (const matchKey of matchKeys) {
    const keyOf = (window: WantedWindow): string => JSON.stringify([window.source, matchKey(window)]);
    const withoutEdits = (row: WindowRow): WindowRow => ({ ...row, ...row.beforeEdit });
    const candidates = groupBy(
      [...free].filter((row) => matchKey(withoutEdits(row))),
      (row) => keyOf(withoutEdits(row)),
    );
    for (const window of wanted.filter((each) => !pairs.has(each))) {
      const row = candidates.get(keyOf(window))?.shift();
      if (row && free.delete(row)) pairs.set(window, row);
    }
  }
  return pairs;
}

/** The past time that `period` covers and `before` did not. */
function newlyPast(before: Period, { from, to }: Period, now: number): Period[] {
  return to > from && now > from
    ? subtract({ state: 'maintenance', from, to: Math.min(to, now) }, [before]).map((span) => ({
        from: span.from,
        to: span.to,
      }))
    : [];
}

/** Records past maintenance that no longer counts, for reports. Maintenance added afterwards is in `backdated`. */
function traceRemoval({ store, now }: TxContext, row: WindowRow, next: WindowRow): void {
  const before = periodOf(row);
  const isRetargeted =
    before.to <= now && next.targetKeys !== null && !isDeepStrictEqual(next.targetKeys, row.targetKeys);
  const keys = row.targetKeys ?? (isRetargeted ? store.targets.all().map(({ key }) => key) : [null]);
  for (const targetKey of keys) {
    const isDropped = isRetargeted && !next.targetKeys?.includes(targetKey ?? 0);
    // A window can outlive a target that it names.
    if (targetKey !== null && !store.targets.get(targetKey)) continue;
    for (const period of newlyPast(isDropped ? NO_TIME : periodOf(next), before, now))
      store.corrections.add({
        ...period,
        at: now,
        change: 'removed',
        state: 'maintenance',
        targetKey,
        pages: null,
      });
  }
}

function movesAfter(row: WindowRow, next: WindowRow, now: number): WindowRow['moves'] {
  const period = announcedPeriodOf(next);
  const before = announcedPeriodOf(row);
  if (next.stoppedAt !== null || isDeepStrictEqual(period, before)) return row.moves;
  const byExpiry = period.to > before.to ? 'extended' : 'shortened';
  return [...(row.moves ?? []), { ...period, at: now, kind: now < period.from ? 'rescheduled' : byExpiry }];
}

/**
 * Changing a running window's targets applies from now on: the earlier part becomes a separate window. New text may be
 * the old text with a typo fixed, so its audience is never wider than the old text's.
 */
export function changeWindow(tx: TxContext, row: WindowRow, changes: Partial<WindowRow>): void {
  const { store, now } = tx;
  const next = { ...row, ...changes };
  const before = periodOf(row);
  const { id, splitAt, stoppedAt, beforeEdit, moves, updatedAt, ...rest } = row;
  const isReworded = next.title !== row.title || next.message !== row.message;
  traceRemoval(tx, row, next);
  const splits = before.from < now && now < before.to && !isDeepStrictEqual(next.targetKeys, row.targetKeys);
  if (splits)
    store.maintenance.add({ ...rest, source: null, notify: false, startsAt: before.from, endsAt: now }, now);
  const isRetargeted = before.to <= now && !isDeepStrictEqual(next.targetKeys, row.targetKeys);
  const added = newlyPast(isRetargeted ? NO_TIME : before, periodOf(next), now);
  store.maintenance.change(
    id,
    {
      ...changes,
      moves: movesAfter(row, next, now),
      ...(isReworded && { audience: narrowedTo(row.audience, pagesShowingKeys(tx, next.targetKeys)) }),
      ...(splits && { splitAt: now }),
      ...(added.length > 0 && { backdated: union([...(row.backdated ?? []), ...added]) }),
    },
    now,
  );
}

function syncWindow(tx: TxContext, row: WindowRow, { audience, ...wanted }: WantedWindow): void {
  const { now } = tx;
  // A manual edit is kept until the window's config entry or plan changes.
  if (row.beforeEdit && isDeepStrictEqual({ ...wanted, ...row.beforeEdit }, wanted)) return;
  if (wanted.startsAt !== row.startsAt)
    return changeWindow(tx, row, { ...wanted, stoppedAt: null, beforeEdit: null });
  // When work overruns, the operator may move the end just after it has passed.
  const isProlonged = wanted.schedule === null && wanted.endsAt > now;
  if (
    row.stoppedAt !== null ||
    (row.endsAt <= now && !isProlonged) ||
    isDeepStrictEqual({ ...row, ...wanted }, row)
  )
    return;
  changeWindow(tx, row, { ...wanted, beforeEdit: null });
}

/** Updates the stored windows to match the config and the plans. Past and manually stopped windows are kept. */
export function planWindows(tx: TxContext): void {
  const { store, config, now } = tx;
  advanceIds(tx);
  const wanted = wantedWindows(store, config, now);
  const earliest = wanted.reduce(
    (least, { schedule, startsAt }) => (schedule ? Math.min(least, startsAt) : least),
    now,
  );
  const stored = store.maintenance.following(earliest);
  const pairs = matchWindows(wanted, stored, now);

  for (const [window, row] of pairs) syncWindow(tx, row, window);
  const missing = wanted.filter((window) => !pairs.has(window));
  const audienceFor = missing.length > 0 ? configAudiences(tx, wanted) : () => ({});
  for (const window of missing)
    store.maintenance.add({ ...window, audience: window.audience ?? audienceFor(window) }, now);
  const kept = new Set(pairs.values());
  const isAhead = ({ endsAt, beforeEdit }: WindowRow): boolean =>
    Math.min(endsAt, beforeEdit?.endsAt ?? Infinity) > now;
  // After the clock steps back, these windows lie beyond the schedule's horizon, and only seem unwanted.
  const isFromBeforeStepBack = ({ schedule, createdAt }: WindowRow): boolean =>
    schedule !== null && createdAt > now + CLOCK_TOLERANCE_MS;
  for (const row of stored.filter(
    (each) => !kept.has(each) && isAhead(each) && !isFromBeforeStepBack(each),
  )) {
    // Detach the window from its source, so that restoring the rule creates a new window.
    store.maintenance.change(row.id, { source: null, stoppedAt: row.stoppedAt ?? now }, now);
  }
}

/** When a window next begins or ends, or an hour from now if that is sooner. */
export function nextTurn(store: Store, now: number): number {
  const turns = store.maintenance.since(now).flatMap((window) => Object.values(periodOf(window)) as number[]);
  return turns.reduce((soonest, at) => (at > now ? Math.min(soonest, at) : soonest), now + HOUR_MS);
}

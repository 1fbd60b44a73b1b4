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

/** Pairs each wanted window with the stored one that it is, after an edit of its title or, if one-off and still ahead, its times. */
function pair(
  wanted: readonly WantedWindow[],
  stored: readonly WindowRow[],
  now: number,
): Map<WantedWindow, WindowRow> {
  const pairs = new Map<WantedWindow, WindowRow>();
  const free = new Set(stored);
  const likenesses: ((window: WantedWindow) => unknown[] | null)[] = [
    ({ title, startsAt, targetKeys }) => [title, startsAt, targetKeys],
    ({ title, startsAt }) => [title, startsAt],
    ({ startsAt, targetKeys }) => [startsAt, targetKeys],
    ({ title, schedule, startsAt }) => (schedule === null && startsAt > now ? [title] : null),
  ];
  for (const likeness of likenesses) {
    const keyOf = (window: WantedWindow): string => JSON.stringify([window.source, likeness(window)]);
    const asCalledFor = (row: WindowRow): WindowRow => ({ ...row, ...row.beforeEdit });
    const candidates = groupBy(
      [...free].filter((row) => likeness(asCalledFor(row))),
      (row) => keyOf(asCalledFor(row)),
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

/** Reports list past maintenance that no longer counts. What was added afterwards is in `backdated`. */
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
  const byEnd = period.to > before.to ? 'extended' : 'shortened';
  return [...(row.moves ?? []), { ...period, at: now, kind: now < period.from ? 'rescheduled' : byEnd }];
}

/**
 * A change of targets in a running window applies from now on: the time before becomes a window of its own. New words
 * may be the old ones with a letter changed, so they get no reader whom the old ones did not have.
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

function follow(tx: TxContext, row: WindowRow, { audience, ...wanted }: WantedWindow): void {
  const { now } = tx;
  // An edit by hand stands until its source changes.
  if (row.beforeEdit && isDeepStrictEqual({ ...wanted, ...row.beforeEdit }, wanted)) return;
  if (wanted.startsAt !== row.startsAt)
    return changeWindow(tx, row, { ...wanted, stoppedAt: null, beforeEdit: null });
  // Work that overruns may have its end moved just after that has passed.
  const isProlonged = wanted.schedule === null && wanted.endsAt > now;
  if (
    row.stoppedAt !== null ||
    (row.endsAt <= now && !isProlonged) ||
    isDeepStrictEqual({ ...row, ...wanted }, row)
  )
    return;
  changeWindow(tx, row, { ...wanted, beforeEdit: null });
}

/** Brings the stored windows in line with the config and the plans. What is past, or was stopped by hand, stays. */
export function planWindows(tx: TxContext): void {
  const { store, config, now } = tx;
  advanceIds(tx);
  const wanted = wantedWindows(store, config, now);
  const earliest = wanted.reduce(
    (least, { schedule, startsAt }) => (schedule ? Math.min(least, startsAt) : least),
    now,
  );
  const stored = store.maintenance.following(earliest);
  const pairs = pair(wanted, stored, now);

  for (const [window, row] of pairs) follow(tx, row, window);
  const missing = wanted.filter((window) => !pairs.has(window));
  const audienceFor = missing.length > 0 ? configAudiences(tx, wanted) : () => ({});
  for (const window of missing)
    store.maintenance.add({ ...window, audience: window.audience ?? audienceFor(window) }, now);
  const kept = new Set(pairs.values());
  const isAhead = ({ endsAt, beforeEdit }: WindowRow): boolean =>
    Math.min(endsAt, beforeEdit?.endsAt ?? Infinity) > now;
  // A schedule does not reach that far, so these only seem unwanted.
  const isFromBeforeStepBack = ({ schedule, createdAt }: WindowRow): boolean =>
    schedule !== null && createdAt > now + CLOCK_TOLERANCE_MS;
  for (const row of stored.filter(
    (each) => !kept.has(each) && isAhead(each) && !isFromBeforeStepBack(each),
  )) {
    // It stands alone from now on, so that putting its rule back makes a new one.
    store.maintenance.change(row.id, { source: null, stoppedAt: row.stoppedAt ?? now }, now);
  }
}

/** When a window next begins or ends, or an hour from now if that is sooner. */
export function nextTurn(store: Store, now: number): number {
  const turns = store.maintenance.since(now).flatMap((window) => Object.values(periodOf(window)) as number[]);
  return turns.reduce((soonest, at) => (at > now ? Math.min(soonest, at) : soonest), now + HOUR_MS);
}

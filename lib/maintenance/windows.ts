import { isDeepStrictEqual } from 'node:util';
import type { Config } from '@/lib/config/config';
import { HOUR_MS } from '@/lib/core/duration';
import { groupBy } from '@/lib/core/lists';
import { subtract, union } from '@/lib/core/spans';
import type { Period } from '@/lib/core/types';
import { advanceIds } from '@/lib/store/ids';
import { periodOf, type NewWindow, type WindowRow } from '@/lib/store/maintenance';
import type { Store } from '@/lib/store/store';
import { wantedWindows } from './plans';

/** Pairs each wanted window with the stored one that it is, after an edit of its title or, if one-off and still ahead, its times. */
function pair(
  wanted: readonly NewWindow[],
  stored: readonly WindowRow[],
  now: number,
): Map<NewWindow, WindowRow> {
  const pairs = new Map<NewWindow, WindowRow>();
  const free = new Set(stored);
  const likenesses: ((window: NewWindow) => unknown[] | null)[] = [
    ({ title, startsAt, targetKeys }) => [title, startsAt, targetKeys],
    ({ title, startsAt }) => [title, startsAt],
    ({ startsAt, targetKeys }) => [startsAt, targetKeys],
    ({ title, schedule, startsAt }) => (schedule === null && startsAt > now ? [title] : null),
  ];
  for (const likeness of likenesses) {
    const keyOf = (window: NewWindow): string => JSON.stringify([window.source, likeness(window)]);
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

/** A change of targets in a running window applies from now on: the time before becomes a window of its own. */
export function changeWindow(store: Store, row: WindowRow, changes: Partial<WindowRow>, now: number): void {
  const [next, before] = [{ ...row, ...changes }, periodOf(row)];
  const { id, splitAt, stoppedAt, beforeEdit, updatedAt, ...rest } = row;
  const splits = before.from < now && now < before.to && !isDeepStrictEqual(next.targetKeys, row.targetKeys);
  if (splits)
    store.maintenance.add({ ...rest, source: null, notify: false, startsAt: before.from, endsAt: now }, now);
  const isRetargeted = before.to <= now && !isDeepStrictEqual(next.targetKeys, row.targetKeys);
  const added = newlyPast(isRetargeted ? { from: 0, to: 0 } : before, periodOf(next), now);
  store.maintenance.change(
    id,
    {
      ...changes,
      ...(splits && { splitAt: now }),
      ...(added.length > 0 && { backdated: union([...(row.backdated ?? []), ...added]) }),
    },
    now,
  );
}

function follow(store: Store, row: WindowRow, wanted: NewWindow, now: number): void {
  // An edit by hand stands until its source changes.
  if (row.beforeEdit && isDeepStrictEqual({ ...wanted, ...row.beforeEdit }, wanted)) return;
  if (wanted.startsAt !== row.startsAt)
    return changeWindow(store, row, { ...wanted, stoppedAt: null, beforeEdit: null }, now);
  // Work that overruns may have its end moved just after that has passed.
  const isProlonged = wanted.schedule === null && wanted.endsAt > now;
  if (
    row.stoppedAt !== null ||
    (row.endsAt <= now && !isProlonged) ||
    isDeepStrictEqual({ ...row, ...wanted }, row)
  )
    return;
  changeWindow(store, row, { ...wanted, beforeEdit: null }, now);
}

/** Brings the stored windows in line with the config and the plans. What is past, or was stopped by hand, stays. */
export function planWindows(store: Store, config: Config, now: number): void {
  advanceIds({ store, config, now });
  const wanted = wantedWindows(store, config, now);
  const earliest = wanted.reduce(
    (least, { schedule, startsAt }) => (schedule ? Math.min(least, startsAt) : least),
    now,
  );
  const stored = store.maintenance.following(earliest);
  const pairs = pair(wanted, stored, now);

  for (const window of wanted) {
    const row = pairs.get(window);
    if (row) follow(store, row, window, now);
    else store.maintenance.add(window, now);
  }
  const kept = new Set(pairs.values());
  for (const row of stored.filter(
    (each) => !kept.has(each) && Math.min(each.endsAt, each.beforeEdit?.endsAt ?? Infinity) > now,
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

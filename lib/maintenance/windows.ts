import { isDeepStrictEqual } from 'node:util';
import type { Config } from '@/lib/config/config';
import { HOUR_MS } from '@/lib/core/duration';
import { groupBy } from '@/lib/core/lists';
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
    const candidates = groupBy([...free].filter(likeness), keyOf);
    for (const window of wanted.filter((each) => !pairs.has(each))) {
      const row = candidates.get(keyOf(window))?.shift();
      if (row && free.delete(row)) pairs.set(window, row);
    }
  }
  return pairs;
}

function follow(store: Store, row: WindowRow, wanted: NewWindow, now: number): void {
  if (wanted.startsAt !== row.startsAt)
    return store.maintenance.change(row.id, { ...wanted, stoppedAt: null }, now);
  // Work that overruns may have its end moved just after that has passed.
  const isProlonged = wanted.schedule === null && wanted.endsAt > now;
  if (
    row.stoppedAt !== null ||
    (row.endsAt <= now && !isProlonged) ||
    isDeepStrictEqual({ ...row, ...wanted }, row)
  )
    return;
  const { from } = periodOf(row);
  const splits = from < now && !isDeepStrictEqual(wanted.targetKeys, row.targetKeys);
  if (splits)
    store.maintenance.add(
      { ...wanted, source: null, notify: false, targetKeys: row.targetKeys, startsAt: from, endsAt: now },
      now,
    );
  store.maintenance.change(row.id, splits ? { ...wanted, splitAt: now } : wanted, now);
}

/** Brings the stored windows in line with the config and the plans. What is past, or was stopped by hand, stays. */
export function planWindows(store: Store, config: Config, now: number): void {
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
  for (const row of stored.filter((each) => !kept.has(each) && each.endsAt > now)) {
    // It stands alone from now on, so that putting its rule back makes a new one.
    store.maintenance.change(row.id, { source: null, stoppedAt: row.stoppedAt ?? now }, now);
  }
}

/** When a window next begins or ends, or an hour from now if that is sooner. */
export function nextTurn(store: Store, now: number): number {
  const turns = store.maintenance.since(now).flatMap((window) => Object.values(periodOf(window)) as number[]);
  return turns.reduce((soonest, at) => (at > now ? Math.min(soonest, at) : soonest), now + HOUR_MS);
}

// Notifies subscribers when a window is planned, changes, begins or ends.
import { parseTopic, windowTopic } from '@/lib/base/core/mailing';
import { hasSubscribers } from '@/lib/data/config/sections/subscribers';
import { announcedPeriodOf, isCancelled, type WindowRow } from '@/lib/data/store/maintenance';
import type { TxContext } from '@/lib/data/store/tx-context';
import { Mailings } from '@/lib/domain/subscribers/mailings';
import { REMINDER_MS } from '@/lib/domain/subscribers/window-story';

/** Returns how many people will get mail. */
export function reviewWindow({ store, now }: TxContext, mailings: Mailings, id: number): number {
  const window = store.maintenance.get(id);
  const { from = 0, to = 0 } = window && !isCancelled(window) ? announcedPeriodOf(window) : {};
  return mailings.review(windowTopic(id), [from, to].find((at) => at > now) ?? null);
}

/** Returns how many people will get mail. */
export function reviewWindows(tx: TxContext): number {
  const { store, config, now } = tx;
  if (!hasSubscribers(config.subscribers)) return 0;
  const mayNeedMail = ({ notify, schedule, startsAt }: WindowRow): boolean =>
    notify && (schedule === null || startsAt <= now + REMINDER_MS);
  const awaited = store.positions
    .unfinishedTopics()
    .map(parseTopic)
    .filter(({ isIncident }) => !isIncident);
  const ids = new Set([...store.maintenance.since(now).filter(mayNeedMail), ...awaited].map(({ id }) => id));
  const mailings = new Mailings(tx);
  return [...ids].reduce((mails, id) => mails + reviewWindow(tx, mailings, id), 0);
}

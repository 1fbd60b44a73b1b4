// Queues mail about maintenance. What each mail says is decided when it is sent: see decide.ts.
import { isDeepStrictEqual } from 'node:util';
import { pagesOf } from '@/lib/config/pages';
import { hasSubscribers } from '@/lib/config/sections/subscribers';
import { DAY_MS } from '@/lib/core/duration';
import { announcedPeriodOf, phaseOf, type WindowRow } from '@/lib/store/maintenance';
import { windowTopic } from '@/lib/store/notification-log';
import type { TxContext } from '@/lib/store/tx-context';
import { keysByPage } from './incident-mailings';

/** A recurring window is announced this long before each time. A one-off one, when it is made. */
const REMINDER_MS = DAY_MS;
/** The end of a window is still told if we were not running for this long. */
const LOOK_BACK_MS = 3 * DAY_MS;

/** `isDue` says whether it is time for its first mail. */
function announceWindow({ store, config, now }: TxContext, window: WindowRow, isDue: boolean): number {
  const { id, notify } = window;
  const mailings = store.mailings.keyedFrom(`window:${id}:`);
  const said = mailings.at(-1)?.notice;
  const [kind, period] = [phaseOf(window, now), announcedPeriodOf(window)];
  const pages = pagesOf(config);
  const byPage = window.targetKeys && keysByPage(store, pages, window.targetKeys);
  const targetKeys = byPage && [...new Set([...byPage.values()].flat())].sort((a, b) => a - b);
  const [isOver, isPublic] = [kind === 'completed' || kind === 'cancelled', targetKeys?.length !== 0];
  // Whoever has heard of it hears of its end, even if `notify` has been turned off since.
  if (isOver ? !said : !notify || (!said && (!isDue || !isPublic))) return 0;
  if (
    said &&
    'period' in said &&
    isDeepStrictEqual([said.kind, said.period, said.targetKeys], [kind, period, targetKeys])
  )
    return 0;

  const title = isPublic ? window.title : (said?.title ?? '');
  const key = `window:${id}:${mailings.length}`;
  const mailingId = store.mailings.add({
    key,
    incidentId: null,
    createdAt: now,
    notice: { kind, title, period, targetKeys },
  });
  const told = {
    topic: windowTopic(id),
    phases: ['planned', 'started'],
    mailingIds: mailings.map((each) => each.id),
  } as const;
  return store.mailings.address(
    mailingId,
    {
      following: isOver ? new Map() : (byPage ?? new Map(pages.map((page) => [page.id, null]))),
      told,
      byMail: config.subscribers.enabled,
    },
    now,
  );
}

/** Tells of each window that was planned, has changed, has begun or is over. Returns the number of mails. */
export function announceWindows(tx: TxContext): number {
  const { store, config, now } = tx;
  if (!hasSubscribers(config.subscribers)) return 0;
  const series = new Set<string>();
  const isDue = ({ source, schedule, title, startsAt, stoppedAt }: WindowRow): boolean => {
    if (schedule === null || startsAt <= now) return true;
    const own = JSON.stringify([source, schedule, title]);
    return (
      stoppedAt === null && startsAt <= now + REMINDER_MS && !series.has(own) && Boolean(series.add(own))
    );
  };
  return store.maintenance
    .since(now - LOOK_BACK_MS)
    .reduce((mails, window) => mails + announceWindow(tx, window, isDue(window)), 0);
}

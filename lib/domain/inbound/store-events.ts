// Stores a notification in short transactions. Storing it twice changes nothing, so a sender may retry after any failure.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { ApiError } from '@/lib/base/core/errors';
import { cleanText } from '@/lib/base/core/secrets';
import { MAX_OPEN_ALERTS } from '@/lib/data/store/inbound';
import type { TxContext } from '@/lib/data/store/tx-context';
import type { AdminService } from '@/lib/domain/admin/service';
import { applyEvent } from './apply-event';
import { BATCH_SIZE, type AlertEvent, type Notification } from './events';

/** Whoever holds one token. */
export interface Sender {
  id: string;
  secrets: readonly string[];
}

/** How many open alerts were resolved, and how many new ones had no room. */
interface Counts {
  resolved: number;
  refused: number;
}

function storeBatch(
  { store, now }: TxContext,
  { id, secrets }: Sender,
  events: readonly AlertEvent[],
  groupKey: string | null,
): Counts {
  const keys = events.map(({ key }) => key);
  const rows = new Map(store.inbound.withKeys(id, keys).map((row) => [row.key, row]));
  const counts = { resolved: 0, refused: 0 };
  let room = MAX_OPEN_ALERTS - store.inbound.countOpen(id);
  for (const event of events) {
    const before = rows.get(event.key);
    const after = applyEvent(before, event, { sender: id, groupKey, now });
    if (!after) continue;
    const wasOpen = before !== undefined && before.state !== 'resolved';
    const isOpen = after.state !== 'resolved';
    if (isOpen && !wasOpen && room-- <= 0) {
      counts.refused++;
      continue;
    }
    if (wasOpen && !isOpen) counts.resolved++;
    rows.set(event.key, after);
    store.inbound.save({ ...after, summary: cleanText(after.summary, secrets) });
  }
  return counts;
}

/**
 * An alert that a complete group leaves out was silenced, or we lost its "resolved". We cannot tell which, so it is
 * marked as missing. A missing alert is forgotten when a later notification resolves the rest of its group.
 */
function noteAbsences(
  { store, now }: TxContext,
  sender: string,
  { events, group }: Notification,
  counts: Counts,
): void {
  if (!group?.isComplete) return;
  const present = new Set(events.map(({ key }) => key));
  const absent = store.inbound.openInGroup(sender, group.key).filter(({ key }) => !present.has(key));
  // A late retry says nothing of an alert that began after everything in it.
  const latest = events.reduce((max, { statedAt, endedAt }) => Math.max(max, statedAt ?? 0, endedAt ?? 0), 0);
  const newlyMissing = absent.filter(
    ({ missingAt, statedAt }) => missingAt === null && (statedAt ?? 0) < latest,
  );
  store.inbound.markMissing(
    sender,
    newlyMissing.map(({ key }) => key),
    now,
  );
  if (counts.resolved === 0 || events.some(({ state }) => state !== 'resolved')) return;
  const missing = absent.filter(({ missingAt }) => missingAt !== null);
  store.inbound.forget(
    sender,
    missing.map(({ key }) => key),
    now,
  );
}

/** Resolves once all of the notification is on the disk. Throws a 503 otherwise. */
export async function storeEvents(
  adminService: AdminService,
  sender: Sender,
  notification: Notification,
): Promise<void> {
  // Firing alerts go first, so that a service is never up between two batches when one alert replaces another.
  const events = notification.events.toSorted(
    (a, b) => Number(a.state === 'resolved') - Number(b.state === 'resolved'),
  );
  const total = { resolved: 0, refused: 0 };
  try {
    for (let from = 0, isLast = false; !isLast; from += BATCH_SIZE) {
      const batch = events.slice(from, from + BATCH_SIZE);
      isLast = from + BATCH_SIZE >= events.length;
      await nextTurn();
      const { resolved, refused } = await adminService.storeReport((change) => {
        change.store.inbound.noteSender(sender.id, change.now);
        const counts = storeBatch(change, sender, batch, notification.group?.key ?? null);
        const sum = { resolved: total.resolved + counts.resolved, refused: total.refused + counts.refused };
        if (isLast) noteAbsences(change, sender.id, notification, sum);
        if (batch.at(-1)?.state === 'resolved') change.store.inbound.trimResolved(sender.id);
        return sum;
      });
      Object.assign(total, { resolved, refused });
    }
  } finally {
    adminService.postToWorker({ type: 'inbound', sender: sender.id });
  }
  await adminService.confirmReport();
  if (total.refused > 0)
    throw new ApiError(
      503,
      'too_many_alerts',
      `A token may have ${MAX_OPEN_ALERTS} open alerts, so ${total.refused} of these were not stored.`,
    );
}

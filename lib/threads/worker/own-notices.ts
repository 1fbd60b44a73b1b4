import type { OwnNotice, ProblemEnd } from '@/lib/base/core/alert';
import { cleanText } from '@/lib/base/core/secrets';
import { activeChannels } from '@/lib/data/config/sections/notifier';
import type { TxContext } from '@/lib/data/store/tx-context';
import { enqueueNotice } from '@/lib/domain/alerts/enqueue';

/** NOTICEs about the monitor itself, and the ends of those problems. Each waits here until it is in the outbox. */
export class OwnNotices {
  private readonly waiting = new Map<string, OwnNotice | ProblemEnd>();

  get isWaiting(): boolean {
    return this.waiting.size > 0;
  }

  add(notice: OwnNotice | ProblemEnd): void {
    const key = `${notice.kind} ${notice.name} ${'isOver' in notice}`;
    // Deleting first keeps the map in the order of events.
    this.waiting.delete(key);
    this.waiting.set(key, notice);
  }

  enqueue(tx: TxContext): void {
    tx.store.write(() => {
      for (const notice of this.waiting.values()) {
        if ('isOver' in notice) tx.store.outbox.markAsOver(notice);
        else enqueueOne(tx, notice);
      }
    });
    this.waiting.clear();
  }
}

function enqueueOne({ store, config, now }: TxContext, { name, reason, ...event }: OwnNotice): void {
  const type = event.kind.replace(/-.*/, '');
  enqueueNotice(
    store,
    activeChannels(config.notifier),
    { name, type },
    { event, at: now, reason: cleanText(reason, []) },
  );
}

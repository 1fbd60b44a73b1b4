import type { OwnNotice } from '@/lib/base/core/alert';
import { cleanText } from '@/lib/base/core/secrets';
import { activeChannels } from '@/lib/data/config/sections/notifier';
import type { TxContext } from '@/lib/data/store/tx-context';
import { enqueueNotice } from '@/lib/domain/alerts/enqueue';

/** NOTICEs about the monitor itself. Each waits here until it is in the outbox. */
export class OwnNotices {
  private readonly waiting = new Map<string, OwnNotice>();

  get isWaiting(): boolean {
    return this.waiting.size > 0;
  }

  add(notice: OwnNotice): void {
    this.waiting.set(`${notice.kind} ${notice.name}`, notice);
  }

  enqueue({ store, config, now }: TxContext): void {
    store.write(() => {
      for (const { name, reason, ...event } of this.waiting.values()) {
        const type = event.kind.replace(/-.*/, '');
        enqueueNotice(
          store,
          activeChannels(config.notifier),
          { name, type },
          { event, at: now, reason: cleanText(reason, []) },
        );
      }
    });
    this.waiting.clear();
  }
}

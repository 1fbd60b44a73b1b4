// `subscribers.mails_per_day`. Mail beyond it waits until earlier mail is a day old, as providers count.
import { DAY_MS } from '@/lib/base/core/duration';
import { activeChannels } from '@/lib/data/config/sections/notifier';
import type { TxContext } from '@/lib/data/store/tx-context';
import { enqueueNotice } from '@/lib/domain/alerts/enqueue';
import type { QueueContext } from '@/lib/domain/outbox/queue';

/** Anyone can cause confirmation mails. Beyond this many, they may use only half of the limit. */
const ALWAYS_FOR_CONFIRMATIONS = 100;

/** Whether one more mail of this kind may leave now. */
export function isWithinDailyLimit(
  { store, config, now }: TxContext,
  kind: 'mailing' | 'confirmation',
): boolean {
  const limit = config.subscribers.mails_per_day;
  if (limit === undefined) return true;
  const counts = store.mailCounts.inLastDay(now);
  const mostConfirmations = Math.max(ALWAYS_FOR_CONFIRMATIONS, limit / 2);
  return counts.all < limit && (kind === 'mailing' || counts.confirmations < mostConfirmations);
}

/** Tells the operator that mail waits for the limit: in the console while it does, and by a NOTICE at most once a day. */
export class DailyLimitReport {
  error: { since: number; message: string } | undefined;

  constructor(private readonly context: QueueContext) {}

  note(isMailWaiting: boolean): void {
    const { store, config, log } = this.context;
    if (!isMailWaiting) return void (this.error = undefined);
    if (this.error) return;
    const at = this.context.now();
    const message = `The ${config.subscribers.mails_per_day} mails of subscribers.mails_per_day are used up. More leave as those become a day old.`;
    const facts = {
      event: { kind: 'mailing-failing', since: at },
      at,
      reason: message,
    } as const;
    if (!store.outbox.hasNoticeSince(at - DAY_MS, message))
      store.write(() =>
        enqueueNotice(
          store,
          activeChannels(config.notifier),
          { name: 'to subscribers', type: 'mailing' },
          facts,
        ),
      );
    log.warn({}, `Mail to subscribers is paused. ${message}`);
    this.error = { since: at, message };
  }
}

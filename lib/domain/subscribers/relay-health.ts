import type { SendResult } from '@/lib/base/core/alert';
import { findPage } from '@/lib/data/config/pages';
import { activeChannels } from '@/lib/data/config/sections/notifier';
import type { DeliveryRow } from '@/lib/data/store/deliveries';
import { NOTICE_AFTER_MS } from '@/lib/domain/alerts/channel-health';
import { enqueueNotice } from '@/lib/domain/alerts/enqueue';
import type { QueueContext, Result } from '@/lib/domain/outbox/queue';
import { isInFuture, MAX_RETRY_MS, retryDelayMs } from '@/lib/domain/outbox/retries';

/** When this many mails in a row fail at their first attempt, the fault is taken to be the server's. */
const FAILURES_IN_A_ROW = 5;
/** A server that still refuses mail after this many pauses is unlikely to recover by itself. */
const PAUSES_BEFORE_NOTICE = 2;

/** `isServerFault` says that the error was not about this one mail, and `isAboutSender` that it was about its From. */
export type MailResult = Result & { isServerFault?: boolean; isAboutSender?: boolean };

/** Pauses mail while the mail server accepts none, and sends the operator one NOTICE. `whose` completes "Mail …". */
class RelayHealth {
  /** Set from the first pause until a mail is accepted. The message contains no address. */
  error: { since: number; message: string } | undefined;
  private failures = 0;
  private pauses = 0;
  private pausedUntil: number | null = null;
  private isNoticed = false;
  /** The deliveries refused without a reason since the last accepted mail. Undefined until a mail has been accepted. */
  private unexplained: Set<number> | undefined;

  constructor(
    private readonly context: QueueContext,
    private readonly whose: string,
  ) {}

  get isPaused(): boolean {
    return isInFuture(this.pausedUntil, this.context.now(), MAX_RETRY_MS);
  }

  /** Ends the pause. Called when a mail is accepted, and for a new config, which has not been tried yet. */
  resume(): void {
    this.pauses = 0;
    this.pausedUntil = null;
    if (!this.context.config.subscribers.enabled) this.error = undefined;
  }

  /** A refusal without a reason is final only on a retry, and only if no other mail is being refused that way. */
  judge(result: SendResult, { id, attempts }: Pick<DeliveryRow, 'id' | 'attempts'>): SendResult {
    if (result.outcome === 'accepted') this.unexplained = new Set();
    if (!result.isUnexplained) return result;
    const isAlone = this.unexplained?.add(id).size === 1;
    if (!isAlone || attempts === 0) return { ...result, outcome: 'deferred' };
    this.unexplained?.clear();
    return result;
  }

  /** Runs in the transaction that stores the result. */
  note(
    { outcome, reply, isAboutRecipient, isServerFault }: MailResult,
    isFirstAttempt: boolean,
    at: number,
  ): void {
    if (outcome === 'accepted') {
      this.failures = 0;
      // The NOTICE about `mails_per_day` has the same kind and name, and must stay.
      if (this.isNoticed && this.error)
        this.context.store.outbox.markAsOver({
          kind: 'mailing-failing',
          name: this.whose,
          since: this.error.since,
        });
      this.error = undefined;
      this.isNoticed = false;
      return this.resume();
    }
    if (outcome === 'refused' || isAboutRecipient || this.isPaused) return;
    if (isFirstAttempt) this.failures++;
    if (isServerFault || this.error || this.failures >= FAILURES_IN_A_ROW) this.pause(reply, at);
  }

  private pause(message: string, at: number): void {
    const { store, config, log } = this.context;
    const since = this.error?.since ?? at;
    this.error = { since, message };
    this.pausedUntil = at + retryDelayMs(++this.pauses, Math.random());
    log.warn({ reply: message }, `Mail ${this.whose} is paused, and will be tried again. ${message}`);
    const isRefusal = message.includes('It said:') && this.pauses >= PAUSES_BEFORE_NOTICE;
    if (this.isNoticed || !(isRefusal || at - since >= NOTICE_AFTER_MS)) return;
    const facts = { event: { kind: 'mailing-failing', since }, at, reason: message } as const;
    enqueueNotice(store, activeChannels(config.notifier), { name: this.whose, type: 'mailing' }, facts);
    this.isNoticed = true;
  }
}

/** A server that refuses one page's own `mail.from` pauses only that page's mail. Any other fault pauses all of it. */
export class SendersHealth {
  private readonly relay: RelayHealth;
  private readonly ofPage = new Map<string, RelayHealth>();

  constructor(private readonly context: QueueContext) {
    this.relay = new RelayHealth(context, 'to subscribers');
  }

  get isPaused(): boolean {
    return this.relay.isPaused;
  }

  get error(): RelayHealth['error'] {
    return [this.relay, ...this.ofPage.values()].find(({ error }) => error)?.error;
  }

  pausedPages(): string[] {
    return [...this.ofPage].flatMap(([pageId, { isPaused }]) => (isPaused ? pageId : []));
  }

  reconfigure(): void {
    this.relay.resume();
    for (const [pageId, health] of this.ofPage) {
      health.resume();
      if (!this.hasOwnSender(pageId)) this.ofPage.delete(pageId);
    }
  }

  judge(...attempt: Parameters<RelayHealth['judge']>): SendResult {
    return this.relay.judge(...attempt);
  }

  note(pageId: string, result: MailResult, isFirstAttempt: boolean, at: number): void {
    if (result.outcome === 'accepted') {
      this.ofPage.get(pageId)?.note(result, isFirstAttempt, at);
      this.ofPage.delete(pageId);
    }
    if (!result.isAboutSender || !this.hasOwnSender(pageId))
      return this.relay.note(result, isFirstAttempt, at);
    const health =
      this.ofPage.get(pageId) ?? new RelayHealth(this.context, `to subscribers of the page ${pageId}`);
    this.ofPage.set(pageId, health);
    health.note(result, isFirstAttempt, at);
  }

  private hasOwnSender(pageId: string): boolean {
    return findPage(this.context.config, pageId)?.config.page.mail.from !== undefined;
  }
}

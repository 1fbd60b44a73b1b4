import type { Receipt } from '@/lib/base/core/alert';
import { SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import type { Letter } from '@/lib/base/core/mailing';
import { plural, withoutAddresses } from '@/lib/base/core/text';
import type { Config } from '@/lib/data/config/config';
import { findPage, pageWith, type StatusPage } from '@/lib/data/config/pages';
import { subscribersRelayOf } from '@/lib/data/config/sections/subscribers';
import type { DeliveryRow } from '@/lib/data/store/deliveries';
import type { SubscriberRow } from '@/lib/data/store/subscribers';
import { HEAD_START_MS } from '@/lib/domain/alerts/alert-queue';
import { digestOf } from '@/lib/domain/alerts/message';
import type { Parcel, Queue, QueueContext } from '@/lib/domain/outbox/queue';
import { MAX_RETRY_MS } from '@/lib/domain/outbox/retries';
import { threadHeaders } from '@/lib/io/mail/relay';
import { SenderRefused, Unanswered } from '@/lib/io/mail/smtp';
import { MailPool } from '@/lib/io/mail/smtp-pool';
import { confirmationMail, updateMail, type Mail } from './compose';
import { DailyLimitReport, isWithinDailyLimit } from './daily-limit';
import { letterheadOf } from './letterhead';
import { expiryOf, Letters, messageIdsOf, PAGE_GONE } from './letters';
import { MailRate, type Timer } from './mail-rate';
import { noteReception } from './refusals';
import { SendersHealth, type MailResult } from './relay-health';

const READ_AHEAD = 200;
/** Mailings go first, but one send in this many is reserved for a confirmation mail. */
const TURNS_PER_CONFIRMATION = 10;
/** When every mail under way has waited this long for its answer, one more may start, up to `MAX_EXTRA` more. */
const STALLED_MS = 10 * SECOND_MS;
const MAX_EXTRA = 2;

type Kind = 'mailing' | 'confirmation';

/** The pending mail to subscribers. The queue has its own SMTP connections, and obeys the limits under `subscribers`. */
export class MailQueue implements Queue {
  readonly isForCustomers = true;
  private readonly health: SendersHealth;
  private readonly dailyLimit: DailyLimitReport;
  private readonly letters: Letters;
  private readonly rate: MailRate;
  private prefetched: Record<Kind, DeliveryRow[]> = { mailing: [], confirmation: [] };
  private configInUse: Config | undefined;
  private pool: MailPool | undefined;
  private turns = 0;
  private yieldedAt = -Infinity;
  /** Counts since the queue was last idle, for the log. */
  private outcomes = { delivered: 0, failed: 0, lastRefusal: '' };

  constructor(
    private readonly context: QueueContext,
    private readonly isAlertTurnedAway: () => boolean,
    timer?: Timer,
  ) {
    this.health = new SendersHealth(context);
    this.dailyLimit = new DailyLimitReport(context);
    this.letters = new Letters(context);
    this.rate = new MailRate(timer);
  }

  get concurrency(): number {
    return this.context.config.subscribers.connections;
  }

  /** Why mail is not leaving, if it is not. */
  get error(): { since: number; message: string } | undefined {
    return this.health.error ?? this.dailyLimit.error;
  }

  mayOvertake(waitsMs: readonly number[]): boolean {
    return waitsMs.length < this.concurrency + MAX_EXTRA && waitsMs.every((ms) => ms >= STALLED_MS);
  }

  async next(busyIds: ReadonlySet<number>): Promise<Parcel | undefined> {
    const due = this.maySend() ? this.takeDue(busyIds) : undefined;
    if (due) await this.rate.waitForSlot();
    if (!due || !this.maySend()) return undefined;
    const subscriber = this.context.store.subscribers.get(due.subscriberId ?? 0);
    if (!subscriber || this.health.pausedPages().includes(subscriber.page)) return this.next(busyIds);
    return due.kind === 'mailing' ? this.mailing(due, subscriber) : this.confirmation(due, subscriber);
  }

  rest(): void {
    const { log } = this.context;
    const { delivered, failed, lastRefusal } = this.outcomes;
    if (delivered > 0) log.info({ delivered }, `Delivered ${plural(delivered, 'mail')} to subscribers`);
    if (failed > 0) log.warn({ failed }, `Gave up ${plural(failed, 'mail')} to subscribers. ${lastRefusal}`);
    this.outcomes = { delivered: 0, failed: 0, lastRefusal: '' };
    this.forget();
  }

  stopWaiting(): void {
    this.rate.stopWaiting();
  }

  private forget(): void {
    this.prefetched = { mailing: [], confirmation: [] };
    this.pool?.close();
    this.pool = undefined;
  }

  private maySend(): boolean {
    const { config } = this.context;
    if (config !== this.configInUse) {
      this.configInUse = config;
      this.health.reconfigure();
      this.dailyLimit.note(false);
      this.forget();
    }
    return config.subscribers.enabled && !this.health.isPaused && !this.yieldsToAlert();
  }

  /** Whether to pause for an alert that the same mail server has deferred. Mail pauses for at most half of the time. */
  private yieldsToAlert(): boolean {
    if (this.context.config.subscribers.smtp || !this.isAlertTurnedAway()) return false;
    const now = this.context.now();
    if (Math.abs(now - this.yieldedAt) >= 2 * HEAD_START_MS) this.yieldedAt = now;
    return now - this.yieldedAt < HEAD_START_MS;
  }

  private takeDue(busyIds: ReadonlySet<number>): DeliveryRow | undefined {
    const { store, config } = this.context;
    const now = this.context.now();
    const due = { now, latest: now + MAX_RETRY_MS, limit: READ_AHEAD };
    const isConfirmationsTurn = this.turns % TURNS_PER_CONFIRMATION === TURNS_PER_CONFIRMATION - 1;
    const kinds: Kind[] = isConfirmationsTurn ? ['confirmation', 'mailing'] : ['mailing', 'confirmation'];
    for (const kind of kinds) {
      if (this.prefetched[kind].length === 0)
        this.prefetched[kind] = store.mailings
          .dueMail(kind, due, this.health.pausedPages())
          .filter(({ id }) => !busyIds.has(id));
      const isDue = this.prefetched[kind].length > 0;
      const mayLeave = isDue && isWithinDailyLimit({ store, config, now }, kind);
      if (kind === 'mailing') this.dailyLimit.note(isDue && !mayLeave);
      if (mayLeave) return this.prefetched[kind].shift();
    }
    return undefined;
  }

  private mailing(delivery: DeliveryRow, subscriber: SubscriberRow): Parcel<Letter> {
    const { config } = this.context;
    return this.counted(delivery, subscriber, {
      compose: (earlier) => this.letters.compose(delivery, subscriber, earlier),
      send: (letter) => {
        const ids = { ...messageIdsOf(subscriber, delivery, letter), at: letter.position.at };
        const page = pageWith(config, subscriber.page);
        return this.send(delivery, subscriber, page, updateMail(page, letter.words, subscriber), ids);
      },
      record: (letter, [result], at) => {
        if (result?.state === 'delivered') {
          this.letters.noteArrival(delivery, letter);
          noteReception(this.context, subscriber.id, 'accepted', at);
        } else if (result?.outcome === 'refused' && (result.isAboutRecipient || result.isUnexplained))
          noteReception(this.context, subscriber.id, 'refused', at);
      },
    });
  }

  private confirmation(delivery: DeliveryRow, subscriber: SubscriberRow): Parcel<Mail> {
    const { config, store } = this.context;
    const page = findPage(config, subscriber.page);
    const signUp = store.signUps.get(delivery.signUpId ?? 0);
    return this.counted(delivery, subscriber, {
      compose: (earlier) => {
        if (!page || !signUp) return PAGE_GONE;
        return (
          expiryOf(delivery, this.context) ?? { words: earlier ?? confirmationMail(page, signUp, subscriber) }
        );
      },
      send: (mail) => {
        const ids = { id: digestOf([signUp?.token]), at: delivery.createdAt };
        return this.send(delivery, subscriber, pageWith(config, subscriber.page), mail, ids);
      },
      record: () => undefined,
    });
  }

  /** Adds what both kinds of mail share. A mail counts for the day from before it leaves, unless it then cannot have arrived. */
  private counted<Words>(
    delivery: DeliveryRow,
    subscriber: SubscriberRow,
    own: Pick<Parcel<Words>, 'compose' | 'send' | 'record'>,
  ): Parcel<Words> {
    const { store } = this.context;
    const isConfirmation = delivery.kind === 'confirmation';
    const startedAt = this.context.now();
    return {
      deliveries: [delivery],
      textHolderIds: [delivery.id],
      compose: (earlier) => {
        const composed = own.compose(earlier);
        if ('words' in composed) store.mailCounts.add(1, isConfirmation, startedAt);
        return composed;
      },
      send: own.send,
      record: (words, results, at) => {
        const [result] = results;
        if (!result) return;
        if (result.outcome === 'deferred' && !result.mayHaveArrived)
          store.mailCounts.add(-1, isConfirmation, startedAt);
        own.record(words, results, at);
        this.note(delivery, subscriber, result, at);
      },
    };
  }

  /** Only a mail that is actually sent counts against the rate limit. The reply is stored, so it must not have the address. */
  private async send(
    delivery: DeliveryRow,
    { email }: SubscriberRow,
    page: StatusPage,
    mail: Mail,
    { id, at, firstIds }: { id: string; at: number; firstIds?: string[] },
  ): Promise<(Receipt & Omit<MailResult, 'state'>)[]> {
    const { config } = this.context;
    const relay = subscribersRelayOf(config);
    this.rate.takeSlot(config.subscribers.mails_per_minute);
    this.turns++;
    try {
      const letterhead = letterheadOf(page);
      const thread = firstIds && threadHeaders({ ...relay, from: letterhead.sender }, id, firstIds);
      const result = await (this.pool ??= new MailPool(relay)).send(email, {
        ...mail,
        ...letterhead,
        ...thread,
        id,
        at,
      });
      return [
        { ...this.health.judge(result, delivery), reply: withoutAddresses(result.reply), recipient: '' },
      ];
    } catch (error) {
      // If the server does not answer after a mail's body, the problem may be with this one recipient.
      const mayHaveArrived = error instanceof Unanswered;
      return [
        {
          recipient: '',
          outcome: 'deferred',
          reply: withoutAddresses(messageOf(error)),
          mayHaveArrived,
          isServerFault: !mayHaveArrived,
          isAboutSender: error instanceof SenderRefused,
        },
      ];
    }
  }

  private note({ attempts }: DeliveryRow, { page }: SubscriberRow, result: MailResult, at: number): void {
    this.health.note(page, result, attempts === 0, at);
    if (result.state === 'delivered') this.outcomes.delivered++;
    if (result.state !== 'failed') return;
    this.outcomes.failed++;
    this.outcomes.lastRefusal = result.reply;
  }
}

import { setTimeout as pause } from 'node:timers/promises';
import { MINUTE_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import type { Letter } from '@/lib/base/core/mailing';
import { plural, withoutAddresses } from '@/lib/base/core/text';
import type { Config } from '@/lib/data/config/config';
import { findPage, pageWith } from '@/lib/data/config/pages';
import { relayOf } from '@/lib/data/config/sections/notifier';
import type { DeliveryRow } from '@/lib/data/store/deliveries';
import type { SubscriberRow } from '@/lib/data/store/subscribers';
import { HEAD_START_MS } from '@/lib/domain/alerts/alert-queue';
import type { Parcel, Queue, QueueContext } from '@/lib/domain/outbox/queue';
import { MAX_RETRY_MS } from '@/lib/domain/outbox/retries';
import { threadHeaders } from '@/lib/io/mail/relay';
import { Unanswered } from '@/lib/io/mail/smtp';
import { MailPool } from '@/lib/io/mail/smtp-pool';
import { confirmationMail, updateMail, type Mail } from './compose';
import { expiryOf, Letters, messageIdOf, PAGE_GONE } from './letters';
import { RelayHealth, type MailResult } from './relay-health';

const READ_AHEAD = 200;
/** Mailings go first, but one send in this many is reserved for a confirmation mail. */
const TURNS_PER_CONFIRMATION = 10;
/** Timers are coarse, so a high rate may catch up by this much. */
const CATCH_UP_MS = 50;

/** The clock that limits the rate of mail. Unlike the wall clock, it never jumps. */
export interface Timer {
  now(): number;
  sleep(ms: number, signal: AbortSignal): Promise<void>;
}

const MONOTONIC_TIMER: Timer = {
  now: () => performance.now(),
  sleep: (ms, signal) => pause(ms, undefined, { signal }).catch(() => undefined),
};

/** The pending mail to subscribers. The queue has its own SMTP connections, and obeys `mails_per_minute`. */
export class MailQueue implements Queue {
  readonly needsFile = true;
  readonly canOvertake = true;
  readonly health: RelayHealth;
  private readonly letters: Letters;
  private readonly stopping = new AbortController();
  private prefetched: Record<'mailing' | 'confirmation', DeliveryRow[]> = { mailing: [], confirmation: [] };
  private configInUse: Config | undefined;
  private pool: MailPool | undefined;
  private turns = 0;
  /** The earliest time for the next mail, on `timer`'s clock. */
  private nextSlot = 0;
  private yieldedAt = -Infinity;
  /** Counts since the queue was last idle, for the log. */
  private outcomes = { delivered: 0, failed: 0, lastRefusal: '' };

  constructor(
    private readonly context: QueueContext,
    private readonly isAlertTurnedAway: () => boolean,
    private readonly timer: Timer = MONOTONIC_TIMER,
  ) {
    this.health = new RelayHealth(context);
    this.letters = new Letters(context);
  }

  get concurrency(): number {
    return this.context.config.subscribers.connections;
  }

  async next(busyIds: ReadonlySet<number>): Promise<Parcel | undefined> {
    const { store } = this.context;
    const due = this.maySend() ? this.takeDue(busyIds) : undefined;
    const waitMs = this.nextSlot - this.timer.now();
    if (due && waitMs > 0) await this.timer.sleep(waitMs, this.stopping.signal);
    if (!due || !this.maySend()) return undefined;
    const subscriber = store.subscribers.get(due.subscriberId ?? 0);
    if (!subscriber) return this.next(busyIds);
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
    this.stopping.abort();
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
      this.health.resume();
      this.forget();
    }
    return config.subscribers.enabled && !this.health.isPaused && !this.yieldsToAlert();
  }

  /** Whether to pause for an alert that the mail server has deferred. Mail pauses for at most half of the time. */
  private yieldsToAlert(): boolean {
    if (!this.isAlertTurnedAway()) return false;
    const now = this.context.now();
    if (Math.abs(now - this.yieldedAt) >= 2 * HEAD_START_MS) this.yieldedAt = now;
    return now - this.yieldedAt < HEAD_START_MS;
  }

  private takeDue(busyIds: ReadonlySet<number>): DeliveryRow | undefined {
    const take = (kind: 'mailing' | 'confirmation'): DeliveryRow | undefined => {
      const now = this.context.now();
      if (this.prefetched[kind].length === 0)
        this.prefetched[kind] = this.context.store.mailings
          .due(kind, now, now + MAX_RETRY_MS, READ_AHEAD)
          .filter(({ id }) => !busyIds.has(id));
      return this.prefetched[kind].shift();
    };
    const isConfirmationsTurn = this.turns % TURNS_PER_CONFIRMATION === TURNS_PER_CONFIRMATION - 1;
    return isConfirmationsTurn
      ? (take('confirmation') ?? take('mailing'))
      : (take('mailing') ?? take('confirmation'));
  }

  private mailing(delivery: DeliveryRow, subscriber: SubscriberRow): Parcel<Letter> {
    const { config } = this.context;
    const mailingId = delivery.mailingId ?? 0;
    return {
      deliveries: [delivery],
      textHolderIds: [delivery.id],
      compose: (earlier) => this.letters.compose(delivery, subscriber, earlier),
      send: ({ words, position: { at, firstMailingId } }) => {
        const id = messageIdOf(subscriber, mailingId);
        const firstIds = firstMailingId === mailingId ? [] : [messageIdOf(subscriber, firstMailingId)];
        return this.send(delivery, subscriber, {
          ...updateMail(pageWith(config, subscriber.page).config, words, subscriber),
          ...threadHeaders(relayOf(config), id, firstIds),
          id,
          at,
        });
      },
      record: (letter, [result], at) => {
        if (result?.state === 'delivered') this.letters.noteArrival(delivery, letter);
        if (result) this.note(delivery, result, at);
      },
    };
  }

  private confirmation(delivery: DeliveryRow, subscriber: SubscriberRow): Parcel<Mail> {
    const page = findPage(this.context.config, subscriber.page);
    return {
      deliveries: [delivery],
      textHolderIds: [delivery.id],
      compose: (earlier) => {
        if (!page) return PAGE_GONE;
        return (
          expiryOf(delivery, this.context) ?? {
            words: earlier ?? confirmationMail(page.config, subscriber),
          }
        );
      },
      send: (mail) =>
        this.send(delivery, subscriber, {
          ...mail,
          id: messageIdOf(subscriber, subscriber.askedAt),
          at: delivery.createdAt,
        }),
      record: (_, [result], at) => result && this.note(delivery, result, at),
    };
  }

  /** Only a mail that is actually sent counts against the rate limit. */
  private async send(
    delivery: DeliveryRow,
    { email }: SubscriberRow,
    mail: Parameters<MailPool['send']>[1],
  ): Promise<Omit<MailResult, 'state'>[]> {
    const { config } = this.context;
    const slot = Math.max(this.nextSlot, this.timer.now() - CATCH_UP_MS);
    this.nextSlot = slot + MINUTE_MS / config.subscribers.mails_per_minute;
    this.turns++;
    try {
      const result = await (this.pool ??= new MailPool(relayOf(config))).send(email, mail);
      return [{ ...this.health.judge(result, delivery), recipient: '' }];
    } catch (error) {
      // If the server does not answer after a mail's body, the problem may be with this one recipient.
      const mayHaveArrived = error instanceof Unanswered;
      return [
        {
          recipient: '',
          outcome: 'deferred',
          reply: messageOf(error),
          mayHaveArrived,
          isServerFault: !mayHaveArrived,
        },
      ];
    }
  }

  private note({ attempts }: DeliveryRow, result: MailResult, at: number): void {
    this.health.note(result, attempts === 0, at);
    if (result.state === 'delivered') this.outcomes.delivered++;
    if (result.state !== 'failed') return;
    this.outcomes.failed++;
    this.outcomes.lastRefusal = withoutAddresses(result.reply);
  }
}

import { groupBy } from '@/lib/base/core/lists';
import type { Letter } from '@/lib/base/core/mailing';
import { pageWith } from '@/lib/data/config/pages';
import { subscribersRelayOf } from '@/lib/data/config/sections/subscribers';
import type { DeliveryRow } from '@/lib/data/store/deliveries';
import type { SubscriberRow } from '@/lib/data/store/subscribers';
import type { Parcel, Queue, QueueContext } from '@/lib/domain/outbox/queue';
import { isInFuture, MAX_RETRY_MS } from '@/lib/domain/outbox/retries';
import { recipientsOf, send, type Channel } from '@/lib/io/channels/send';
import { chatMessage } from './chat-message';
import { senderOfPage } from './letterhead';
import { Letters, messageIdsOf } from './letters';

/** The pending messages of one of `subscribers.channels`. Each of its recipients gets the same messages, in order. */
export class ChannelQueue implements Queue {
  readonly concurrency = 1;
  readonly isForCustomers = true;
  private readonly letters: Letters;

  constructor(
    public name: string,
    private readonly context: QueueContext,
  ) {
    this.letters = new Letters(context);
  }

  next(): Parcel<Letter> | undefined {
    const { store, config, now } = this.context;
    const channel = config.subscribers.channels.find(({ name }) => name === this.name);
    const subscriber = channel && store.subscribers.channels().find((row) => row.channel === this.name);
    if (!channel || !subscriber) return undefined;
    const free = new Set(recipientsOf(channel));
    for (const copies of groupBy(
      store.mailings.pendingOf(subscriber.id),
      ({ mailingId }) => mailingId ?? 0,
    ).values()) {
      const inTurn = copies.filter(({ recipient }) => free.delete(recipient));
      const [first, ...rest] = inTurn.filter(
        ({ nextAttemptAt }) => !isInFuture(nextAttemptAt, now(), MAX_RETRY_MS),
      );
      if (first) return this.parcelOf(channel, subscriber, [first, ...rest], copies);
    }
    return undefined;
  }

  /** `copies` are all pending deliveries of this mailing, and `due` are the ones to send now. */
  private parcelOf(
    channel: Channel,
    subscriber: SubscriberRow,
    due: [DeliveryRow, ...DeliveryRow[]],
    copies: DeliveryRow[],
  ): Parcel<Letter> {
    const { store, config, log, now, timeoutMs } = this.context;
    const [first] = due;
    const topic = store.mailings.get(first.mailingId ?? 0)?.topic ?? '';
    const isKnown = store.mailings.reachedBy(first).length > 0;
    return {
      deliveries: due,
      textHolderIds: [...new Set([first, ...copies].map(({ id }) => id))],
      compose: (earlier) => this.letters.compose(first, subscriber, earlier),
      send: (letter) => {
        const { id, firstIds } = messageIdsOf(subscriber, first, letter);
        const page = pageWith(config, subscriber.page);
        return send(channel, {
          id,
          closes: firstIds,
          message: chatMessage(page.config, letter, topic, subscriber),
          recipients: due.map(({ recipient }) => recipient),
          now: now(),
          timeoutMs,
          relay: { ...subscribersRelayOf(config), from: senderOfPage(page) },
        });
      },
      record: (letter, results) => {
        if (!isKnown && results.some(({ state }) => state === 'delivered'))
          this.letters.noteArrival(first, letter);
      },
      report: ({ words }, results) => {
        for (const { recipient, state, reply } of results) {
          const what = `"${words.label}: ${words.title}" to ${recipient === channel.type ? this.name : recipient}`;
          const fields = { channel: this.name, recipient, reply };
          if (state === 'delivered') log.info(fields, `Posted ${what}`);
          else if (state === 'pending')
            log.warn(fields, `Could not post ${what}, and will try again. ${reply}`);
          else log.error(fields, `Gave up posting ${what}. ${reply}`);
        }
      },
    };
  }
}

// Composes a subscriber's mail just before it is sent, and records what the subscriber then knows.
import { SECOND_MS } from '@/lib/base/core/duration';
import { type Letter, type Topic } from '@/lib/base/core/mailing';
import { offeredOrDefault } from '@/lib/base/i18n/languages';
import { findPage, type StatusPage } from '@/lib/data/config/pages';
import type { DeliveryRow } from '@/lib/data/store/deliveries';
import { suspensionOf, type SubscriberRow } from '@/lib/data/store/subscribers';
import { digestOf } from '@/lib/domain/alerts/message';
import type { Cancellation, QueueContext } from '@/lib/domain/outbox/queue';
import { GIVE_UP_AFTER_MS } from '@/lib/domain/outbox/retries';
import { followerOf } from './following';
import { Stories } from './stories';
import { earlierUpdates, webhookBodies } from './webhook-bodies';

const dropped = (reply: string): Cancellation => ({ state: 'dropped', reply });

export const PAGE_GONE = dropped('Their page is no longer in the config.');
const SUSPENDED = dropped('Their subscription is no longer in force.');
const NOTHING_NEW = dropped('It had nothing left to say.');
const SUPERSEDED = dropped('A later mail has its news.');
const NO_LONGER_SHOWN = dropped('Their page no longer shows what it said.');
const EXPIRED: Cancellation = { state: 'failed', reply: 'It could not be sent for three days.' };

/** `id` is the same for every copy of a text. `firstIds` has the id that began the thread, if that is another one. */
export function messageIdsOf(
  { token }: SubscriberRow,
  { mailingId }: DeliveryRow,
  { position, rewordings }: Letter,
): { id: string; firstIds: string[] } {
  const id = digestOf(rewordings ? [token, mailingId, rewordings] : [token, mailingId]);
  const firstId = digestOf([token, position.firstMailingId]);
  return { id, firstIds: firstId === id ? [] : [firstId] };
}

/** Returns a cancellation if the delivery has waited too long to be worth a first attempt. */
export function expiryOf(
  { createdAt, attempts, wordedAt }: DeliveryRow,
  { store, now }: QueueContext,
): Cancellation | undefined {
  const waitedMs = store.clock.trusted(now()) - createdAt;
  return waitedMs > GIVE_UP_AFTER_MS && attempts === 0 && wordedAt === null ? EXPIRED : undefined;
}

export class Letters {
  /** A cache for the mails that are sent in the same second. A change to the data or the config invalidates it. */
  private cache: { stamp: string; config: object; stories: Stories } | undefined;

  constructor(private readonly context: QueueContext) {}

  /**
   * `earlier` is the text of an attempt that may have arrived. It is repeated, unless the page no longer shows what it
   * says. Runs in a transaction.
   */
  compose(
    delivery: DeliveryRow,
    subscriber: SubscriberRow,
    earlier: Letter | undefined,
  ): { words: Letter } | Cancellation {
    const { store, config } = this.context;
    const now = this.context.now();
    const page = findPage(config, subscriber.page);
    const mailing = store.mailings.get(delivery.mailingId ?? 0);
    if (!page || !mailing) return PAGE_GONE;
    if (suspensionOf(subscriber, page, now)) return SUSPENDED;
    const { topic, updateId } = mailing;
    const language = offeredOrDefault(page.config.page, subscriber.language);
    if (earlier) {
      if (this.mayRepeat(earlier, topic, page, language)) return { words: earlier };
      // We cannot know whether the earlier attempt arrived. Assume whichever leaves the subscriber waiting for an end,
      // since a second end does less harm than none.
      if (earlier.position.isOpen) this.noteArrival(delivery, earlier);
      // The config's change has caused a mail with the present state. Only an operator's words would be missing from that.
      if (updateId === null) return NO_LONGER_SHOWN;
    }
    const expiry = expiryOf(delivery, this.context);
    if (expiry) return expiry;
    if (updateId === null && store.mailings.hasSuccessor(delivery, topic)) return SUPERSEDED;

    const stories = this.storiesFor(topic);
    const story = stories.of(topic, page, language);
    const follower = followerOf(store, subscriber, topic, now);
    const unsent = story?.letterFor(follower, updateId ?? undefined);
    if (story?.isWaiting || story?.isUndecided) store.reviews.requestAnew(topic);
    if (!story || !unsent) return NOTHING_NEW;
    const { told, isOpen } = unsent.position;
    const firstMailingId = follower.position?.firstMailingId || mailing.id;
    const letter = {
      ...unsent,
      ...(earlier && { rewordings: (earlier.rewordings ?? 0) + 1 }),
      position: { told, isOpen, at: now, firstMailingId },
    };
    if (subscriber.kind !== 'webhook') return { words: letter };
    const earlierUpdateIds = earlierUpdates(story, letter).flatMap(({ id }) => id ?? []);
    return {
      words: {
        ...letter,
        quotes: { ...letter.quotes, earlierUpdateIds },
        webhookBodies: webhookBodies(
          stories.stateOf(page, language),
          story,
          letter,
          subscriber,
          follower.position,
        ),
      },
    };
  }

  /**
   * Saves the subscriber's position. The topic is read from the mailing, because the incident may have been merged
   * while the mail was being sent.
   */
  noteArrival({ mailingId, subscriberId }: DeliveryRow, { position }: Letter): void {
    const { store } = this.context;
    const mailing = store.mailings.get(mailingId ?? 0);
    if (mailing && subscriberId) store.positions.save(mailing.topic, subscriberId, position);
  }

  private mayRepeat({ quotes }: Letter, topic: Topic, page: StatusPage, language: string): boolean {
    const stories = this.storiesFor(topic);
    const { byKey } = stories.stateOf(page, language).reader;
    const story = stories.of(topic, page, language);
    return (
      quotes.targetKeys.every((key) => byKey.has(key)) &&
      (!quotes.isTopicShown || story?.isShown === true) &&
      [quotes.updateId ?? [], quotes.earlierUpdateIds ?? []].flat().every((id) => story?.showsUpdate?.(id))
    );
  }

  private storiesFor(topic: Topic): Stories {
    const { store, config } = this.context;
    const now = this.context.now();
    const stamp = JSON.stringify([
      Math.floor(now / SECOND_MS),
      store.admin.lastChangeId(),
      store.reviews.get(topic),
    ]);
    if (this.cache?.stamp !== stamp || this.cache.config !== config)
      this.cache = { stamp, config, stories: new Stories({ store, config, now }) };
    return this.cache.stories;
  }
}

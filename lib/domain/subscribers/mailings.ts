// Queues a delivery for each subscriber who needs a mail. The content is decided again just before sending.
import { SECOND_MS } from '@/lib/base/core/duration';
import { incidentTopic, type Topic } from '@/lib/base/core/mailing';
import { capitalised } from '@/lib/base/core/text';
import { pagesOf } from '@/lib/data/config/pages';
import { activeChannels } from '@/lib/data/config/sections/notifier';
import { hasSubscribers } from '@/lib/data/config/sections/subscribers';
import { HOOK_RECIPIENT, type SubscriberGroup } from '@/lib/data/store/mailings';
import type { OutageRow } from '@/lib/data/store/outages';
import type { TxContext } from '@/lib/data/store/tx-context';
import type { UpdateRow } from '@/lib/data/store/updates';
import { digestOf } from '@/lib/domain/alerts/message';
import { recipientsOf } from '@/lib/io/channels/send';
import { Stories } from './stories';

/** Extra time for the tick that sends an alert, and for the alert's first attempt. */
const SEND_SLACK_MS = 5 * SECOND_MS;
/** How often a topic is reviewed while the mail about a recovery is delayed. */
const WAITING_EVERY_MS = 2 * SECOND_MS;

/**
 * By target key, the start of the earliest outage whose DOWN has not been sent. An overdue DOWN is ignored, so that a
 * stuck channel does not delay subscribers.
 */
function awaitedAlerts({ store, config: { notifier }, now }: TxContext): Map<number | null, number> {
  const active = new Set(activeChannels(notifier).map(({ name }) => name));
  const earliest = new Map<number | null, number>();
  for (const { id, targetKey, facts, channel, createdAt, maxGroupWaitMs } of store.backlog.untried()) {
    const longestMs =
      Math.max(notifier.group_wait_ms, maxGroupWaitMs) + notifier.group_interval_ms + SEND_SLACK_MS;
    if (facts.event.kind !== 'down' || !active.has(channel) || Math.abs(now - createdAt) >= longestMs)
      continue;
    const listed = store.outbox.listedUnder(id).map((target) => target.id);
    const dependents = listed.length > 0 ? store.targets.withIds(listed) : [];
    for (const key of [targetKey, ...dependents.map((target) => target.key)])
      earliest.set(key, Math.min(facts.event.outage.since, earliest.get(key) ?? Infinity));
  }
  return earliest;
}

/** An instance caches what it reads, so create a new one in each transaction. */
export class Mailings {
  private readonly stories: Stories;
  private awaited: Map<number | null, number> | undefined;

  constructor(private readonly tx: TxContext) {
    // Ignore the DOWN of a later outage. Otherwise subscribers would get no mail for as long as a service flaps.
    const awaitsAlert = ({ targetKey, endedAt }: OutageRow): boolean =>
      ((this.awaited ??= awaitedAlerts(tx)).get(targetKey) ?? Infinity) <=
      (endedAt ?? Number.MAX_SAFE_INTEGER);
    this.stories = new Stories(tx, awaitsAlert);
  }

  /** Returns how many people will get the update. */
  announceUpdate({ id, incidentId, status }: UpdateRow, label = capitalised(status)): number {
    return this.queue(incidentTopic(incidentId), { id, label });
  }

  /**
   * Queues mail about what has changed, and plans the next review for `nextAt`, or sooner if a mail is being delayed.
   * Returns how many people will get mail.
   */
  review(topic: Topic, nextAt: number | null): number {
    const { store, config, now } = this.tx;
    const pages = hasSubscribers(config.subscribers) ? pagesOf(config) : [];
    const stories = pages.map((page) => this.stories.of(topic, page));
    const seen = pages.map(({ id, access }, index) => [id, access, stories[index]?.facts]);
    const fingerprint = pages.length > 0 ? digestOf([config.subscribers.enabled, seen]) : null;
    const mails =
      fingerprint && fingerprint !== store.reviews.get(topic)?.fingerprint ? this.queue(topic) : 0;

    let dueAt = nextAt;
    if (stories.some((story) => story?.isUndecided)) dueAt = now;
    else if (
      stories.some(
        (story) => story?.holdsAnnouncement || (story?.isWaiting && store.positions.isUnfinished(topic)),
      )
    )
      dueAt = Math.min(nextAt ?? Infinity, now + WAITING_EVERY_MS);
    store.reviews.save({ topic, dueAt, fingerprint });
    return mails;
  }

  private queue(topic: Topic, update?: { id: number; label: string }): number {
    const { store, config, now } = this.tx;
    const { enabled, channels } = config.subscribers;
    const subscribed = hasSubscribers(config.subscribers) ? store.subscribers.pagesInUse() : [];
    const labels = new Set(update ? [update.label] : []);
    const groupsToMail = pagesOf(config)
      .filter(({ id }) => subscribed.includes(id))
      .flatMap((page) => {
        const story = this.stories.of(topic, page);
        const needsMail = (group: SubscriberGroup): boolean => {
          const { mail, position } = group;
          // A subscriber's position is unknown until their pending mail is sent, so queue the update for them anyway.
          if (update)
            return mail === 'unworded' || mail === 'worded' || !!story?.isUpdateDue?.(group, update.id);
          // A pending mail without text will include this change. An address whose first mail failed gets no
          // follow-ups.
          if (mail === 'unworded' || (mail === 'failed' && !position)) return false;
          const letter = story?.letterFor(group);
          if (letter) labels.add(letter.words.label);
          return letter !== undefined || mail === 'worded';
        };
        return store.mailings.groupsOf(topic, page, now, enabled).filter(needsMail);
      });
    if (groupsToMail.length === 0) return 0;

    const [label = 'Update'] = labels;
    const mailingId = store.mailings.add({ topic, updateId: update?.id ?? null, label, createdAt: now });
    for (const { ids, channel, isHook } of groupsToMail) {
      const configured = channels.find(({ name }) => name === channel);
      const ofChannel = configured ? recipientsOf(configured) : [];
      const ofPerson = [isHook ? HOOK_RECIPIENT : ''];
      for (const recipient of channel === null ? ofPerson : ofChannel)
        store.mailings.address(mailingId, ids, recipient, now);
    }
    return groupsToMail.reduce((people, { ids, channel }) => people + (channel === null ? ids.length : 0), 0);
  }
}

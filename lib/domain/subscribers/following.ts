// Following one incident, whatever a subscriber's choice of services.
import { incidentTopic, parseTopic, type Topic } from '@/lib/base/core/mailing';
import type { StatusPage } from '@/lib/data/config/pages';
import type { Store } from '@/lib/data/store/store';
import type { SubscriberRow } from '@/lib/data/store/subscribers';
import type { TxContext } from '@/lib/data/store/tx-context';
import type { Follower } from './decide-incident';
import { Stories } from './stories';
import type { Story } from './story';

const MAX_JOINED_AT_SIGN_UP = 20;

/** A subscriber as the decisions about one topic see them. Someone who follows an incident follows all its services. */
export function followerOf(
  store: Store,
  subscriber: SubscriberRow,
  topic: Topic,
  now: number,
): Parameters<Story['letterFor']>[0] {
  const { isIncident, id } = parseTopic(topic);
  const follow = isIncident ? store.follows.get(id, subscriber.id) : undefined;
  const choice: Omit<Follower<never>, 'position'> = follow
    ? { targetKeys: null, confirmedAt: follow.since }
    : { targetKeys: subscriber.targetKeys, confirmedAt: subscriber.confirmedAt ?? now };
  return { ...choice, position: store.positions.get(topic, subscriber.id) };
}

/**
 * The subscriber has read the incident on the page. So they start as if they had been mailed about it, and hear of its end
 * without a mail about its beginning.
 */
function startFromPage({ store, now }: TxContext, subscriberId: number, topic: Topic, story: Story): void {
  if (!story.toldByPage) return;
  store.positions.save(topic, subscriberId, {
    told: story.toldByPage,
    isOpen: true,
    at: now,
    firstMailingId: 0,
  });
  store.reviews.requestAnew(topic);
}

export function followIncident(
  tx: TxContext,
  page: StatusPage,
  subscriberId: number,
  incidentId: number,
): void {
  const { store, now } = tx;
  const topic = incidentTopic(incidentId);
  const story = new Stories(tx).of(topic, page);
  if (!story?.isShown || store.follows.get(incidentId, subscriberId)) return;
  store.follows.add({ incidentId, subscriberId, since: now });
  startFromPage(tx, subscriberId, topic, story);
}

/** Whoever subscribes during an incident of their services wants to hear of its end. */
export function joinOpenIncidents(tx: TxContext, page: StatusPage, { id, targetKeys }: SubscriberRow): void {
  const { store } = tx;
  const keys = targetKeys ?? store.targets.withIds([...page.targetIds]).map(({ key }) => key);
  const stories = new Stories(tx);
  const filter = { open: true, page, isAnnouncement: false, limit: MAX_JOINED_AT_SIGN_UP };
  for (const topic of store.incidents
    .concerning(keys, filter)
    .map((incident) => incidentTopic(incident.id))) {
    const story = stories.of(topic, page);
    if (story?.isShown) startFromPage(tx, id, topic, story);
  }
}

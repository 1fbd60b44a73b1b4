import type { ToldOfIncident, Topic } from '@/lib/base/core/mailing';
import { closesIncident } from '@/lib/base/core/types';
import type { Store } from '@/lib/data/store/store';
import type { Follower } from './decide-incident';
import type { Story } from './story';

/**
 * An update's mail is dropped if the page does not show the incident when its turn comes, as during a false alarm. If
 * the incident returns and is still open, those who have heard nothing of it get the latest update that was meant for them.
 */
export function withMissedUpdate(
  story: Story<ToldOfIncident>,
  store: Store,
  topic: Topic,
): Story<ToldOfIncident> {
  if (story.incident?.resolvedAt !== null) return story;
  // Most reviews of an open incident ask for no letter, or only for those of subscribers who have had one.
  let mailed: { id: number; createdAt: number }[] | undefined;
  const readMailed = (): NonNullable<typeof mailed> =>
    store.mailings.ofUpdates(topic).flatMap(({ updateId, createdAt }) => {
      const update = store.updates.get(updateId ?? 0);
      return update && !closesIncident(update.status) ? { id: update.id, createdAt } : [];
    });
  const missedBy = (follower: Follower<ToldOfIncident>): number | undefined => {
    if (follower.position) return undefined;
    mailed ??= readMailed();
    return mailed.find(
      ({ id, createdAt }) => createdAt > follower.confirmedAt && story.isUpdateDue?.(follower, id),
    )?.id;
  };
  return {
    ...story,
    letterFor: (follower, updateId) => story.letterFor(follower, updateId ?? missedBy(follower)),
  };
}

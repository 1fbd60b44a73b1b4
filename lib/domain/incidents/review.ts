// Queues the mails and reminders that an incident needs after a change, or after time has passed.
import { incidentTopic } from '@/lib/base/core/mailing';
import { namesOf } from '@/lib/base/core/text';
import { activeChannels } from '@/lib/data/config/sections/notifier';
import type { IncidentRow } from '@/lib/data/store/incidents';
import type { TxContext } from '@/lib/data/store/tx-context';
import { enqueueNotice } from '@/lib/domain/alerts/enqueue';
import { isWithin } from '@/lib/domain/alerts/grouping';
import type { Mailings } from '@/lib/domain/subscribers/mailings';
import { copyTimes } from './timeline';

/**
 * Sends the operator one NOTICE if the incident has gone too long without an update. Returns when that NOTICE is due,
 * if it is still in the future.
 */
function remindIfStale(
  { store, config, now }: TxContext,
  { id, title, pages }: IncidentRow,
): number | undefined {
  const staleAfterMs = config.incidents.stale_after_ms;
  const isListed = pages !== null || store.incidents.targetIdsOf(id).length > 0;
  if (staleAfterMs === null || !isListed) return undefined;
  const since = Math.max(...store.updates.ofIncidents([id]).map(({ createdAt }) => createdAt));
  const staleAt = store.clock.timeAfter(since, staleAfterMs);
  if (now < staleAt) return staleAt;
  const names = store.targets.withKeys(store.incidents.targetKeysOf(id)).map(({ name }) => name);
  const about = { id: `${id}`, name: title ? `"${title}"` : `about ${namesOf(names)}`, type: 'incident' };
  enqueueNotice(store, activeChannels(config.notifier), about, {
    event: { kind: 'stale', since },
    at: now,
    reason: null,
  });
  return undefined;
}

/** The time until which automatic mail is delayed, so that several failures or recoveries can share one mail. */
function groupingDelayEnd(
  { store, config: { notifier }, now }: TxContext,
  id: number,
  steadyTimes: number[],
): number | undefined {
  const last = store.mailings.lastAbout(incidentTopic(id));
  if (!last) return undefined;
  if (last.updateId === null && isWithin(notifier.group_interval_ms, last.createdAt, now))
    return last.createdAt + notifier.group_interval_ms;
  const slackMs = Math.min(notifier.group_interval_ms, notifier.down_threshold_ms);
  const first = steadyTimes.find((at) => at >= now - slackMs && at <= now);
  return first === undefined ? undefined : steadyTimes.findLast((at) => at > now && at <= first + slackMs);
}

export function reviewIncident(tx: TxContext, mailings: Mailings, id: number): void {
  const { store, now } = tx;
  const topic = incidentTopic(id);
  const incident = store.incidents.get(id);
  const isHeld = incident !== undefined && copyTimes(tx, incident).heldKeys.size > 0 && !incident.falseAlarm;
  const staleAt = isHeld && !incident.isAnnouncement ? remindIfStale(tx, incident) : undefined;
  const steadyTimes = store.outages
    .ofIncidents([id])
    .flatMap(({ steadyAt }) => (steadyAt === null ? [] : steadyAt + 1))
    .sort((a, b) => a - b);
  const nextAt = Math.min(staleAt ?? Infinity, steadyTimes.find((at) => at > now) ?? Infinity);
  const waitUntil = groupingDelayEnd(tx, id, steadyTimes);
  if (waitUntil === undefined) mailings.review(topic, nextAt === Infinity ? null : nextAt);
  else
    store.reviews.save({
      topic,
      dueAt: Math.min(waitUntil, nextAt),
      fingerprint: store.reviews.get(topic)?.fingerprint ?? null,
    });
}

// Keeps subscriptions in line with the config and with time: channels, logins that are gone, and renewals.
import { DAY_MS } from '@/lib/base/core/duration';
import { groupBy } from '@/lib/base/core/lists';
import { opensPage } from '@/lib/data/config/logins';
import { findPage } from '@/lib/data/config/pages';
import { suspensionOf } from '@/lib/data/store/subscribers';
import type { TxContext } from '@/lib/data/store/tx-context';
import { fingerprintOf, knownAs, renamesBetween } from '@/lib/domain/alerts/renames';
import { recipientsOf, type Channel } from '@/lib/io/channels/send';
import { askToContinue, CONFIRM_WITHIN_MS, newToken } from './signup';

const REMIND_AHEAD_MS = 7 * DAY_MS;
/** A postmortem may still come in this time. */
const FOLLOW_AFTER_END_MS = 30 * DAY_MS;

/** If a mailing was pending only for recipients that the channel has lost, queues it for the current recipients. */
function readdress({ store, now }: TxContext, subscriberId: number, channel: Channel): void {
  const recipients = recipientsOf(channel);
  for (const copies of groupBy(
    store.mailings.pendingOf(subscriberId),
    ({ mailingId }) => mailingId ?? 0,
  ).values()) {
    const gone = copies.filter(({ recipient }) => !recipients.includes(recipient));
    const isStranded = gone.length === copies.length && store.mailings.reachedBy(copies[0]).length === 0;
    for (const recipient of isStranded ? recipients : []) store.mailings.copyTo(copies[0].id, recipient);
    for (const { id } of gone)
      store.deliveries.change(id, {
        state: 'dropped',
        finishedAt: now,
        reply: 'The channel no longer has this recipient.',
        wordedAt: null,
        words: null,
      });
  }
}

/**
 * Gives each of `subscribers.channels` a row, so that it has a position like any subscriber. A renamed channel keeps
 * its row.
 */
export function adoptSubscriberChannels(tx: TxContext): void {
  const { store, config, now } = tx;
  const { channels } = config.subscribers;
  const rows = store.subscribers.channels();
  const before = rows.map(({ channel, channelSettings }) => ({
    name: channel ?? '',
    settings: channelSettings ?? '',
  }));
  const renames = renamesBetween(before, channels.map(knownAs));
  const byName = new Map(rows.map((row) => [renames.get(row.channel ?? '') ?? row.channel, row]));
  for (const [name, { id }] of byName) {
    if (channels.some((channel) => channel.name === name))
      store.subscribers.change(id, { channel: name, email: `The channel ${name}` });
    else store.subscribers.remove(id);
  }
  for (const channel of channels) {
    const { name, page, targets } = channel;
    const { id } =
      byName.get(name) ??
      store.subscribers.add({
        kind: 'channel',
        channel: name,
        email: `The channel ${name}`,
        token: newToken(),
        confirmedAt: now,
        askedAt: now,
      });
    const targetKeys = targets ? store.targets.withIds(targets).map(({ key }) => key) : null;
    store.subscribers.change(id, { channelSettings: fingerprintOf(channel), page, targetKeys });
    readdress(tx, id, channel);
  }
}

/** A subscription ends with the login that confirmed it, and stays ended if that login comes back. */
export function endWithLogins({ store, config, now }: TxContext): void {
  for (const { page: pageId, login } of store.subscribers.logins()) {
    const page = findPage(config, pageId);
    if (login && page && !opensPage(login, page))
      store.subscribers.changeByLogin(login, pageId, { login: null, lapsesAt: store.clock.trusted(now) });
  }
}

/**
 * Deletes sign-ups that were not confirmed in time and the followers of incidents that are long over, and asks subscribers who
 * are about to lapse to confirm again. Writes to the database only if there are any.
 */
export function maintainSubscriptions({ store, config, now }: TxContext): void {
  const trustedNow = store.clock.trusted(now);
  store.signUps.removeOld(trustedNow, trustedNow - DAY_MS);
  store.subscribers.removeUnconfirmed(trustedNow - CONFIRM_WITHIN_MS);
  store.subscribers.removeIdle(trustedNow - FOLLOW_AFTER_END_MS);
  const lapsing = store.subscribers.toRemind(now, REMIND_AHEAD_MS).filter((subscriber) => {
    const page = findPage(config, subscriber.page);
    return (
      config.subscribers.enabled && page && page.access !== 'public' && !suspensionOf(subscriber, page, now)
    );
  });
  if (lapsing.length === 0) return;
  store.write(() => {
    for (const subscriber of lapsing) {
      store.subscribers.change(subscriber.id, { askedAt: now });
      const to = Math.max(subscriber.lapsesAt ?? 0, now + CONFIRM_WITHIN_MS);
      askToContinue(store, subscriber, 'renew', { from: now, to });
    }
  });
}

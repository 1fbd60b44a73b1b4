import type { AlertFacts } from '@/lib/core/alert';
import type { Addressing, AlertRow } from '@/lib/store/outbox';
import type { Store } from '@/lib/store/store';
import type { Channel } from './channels/channel';

function downKey(outageId: number | undefined): string {
  return `down:${outageId}`;
}

/** The same for the same news even if a power cut rolls the database back and it is decided again. */
function seedOf({ news, target }: AlertFacts): string {
  return JSON.stringify([news.kind, target.id, news.kind === 'blind' ? news.since : news.outage.since]);
}

function toEveryone(facts: AlertFacts, channels: readonly Channel[]): Addressing[] {
  return channels.flatMap((channel) => {
    const messageId = channel.messageId(seedOf(facts));
    return channel.recipients.map((recipient) => ({
      channel: channel.name,
      recipient,
      messageId,
      inReplyTo: null,
    }));
  });
}

/** Those who have the DOWN, or will get it. */
function audienceOf(store: Store, down: AlertRow | undefined): Addressing[] {
  const deliveries = down ? store.outbox.deliveriesOf(down.id) : [];
  return deliveries.filter(({ state }) => state === 'pending' || state === 'delivered');
}

/** Writes an alert to the outbox. It must run in the transaction that decided on it. */
export function enqueue(
  store: Store,
  channels: readonly Channel[],
  facts: AlertFacts,
  { targetKey, outageId }: { targetKey: number; outageId: number | undefined },
): void {
  const { news, at } = facts;
  const key = news.kind === 'blind' ? `blind:${targetKey}:${news.since}` : `${news.kind}:${outageId}`;
  const alert = store.outbox.add({ key, targetKey, createdAt: at, facts });
  if (!alert) return;
  let to = toEveryone(facts, channels);
  if (news.kind === 'ended') {
    const told = audienceOf(store, store.outbox.find(downKey(outageId)));
    to = to.flatMap((each) => {
      const down = told.find(
        ({ channel, recipient }) => channel === each.channel && recipient === each.recipient,
      );
      return down ? [{ ...each, inReplyTo: down.messageId }] : [];
    });
  }
  store.outbox.address(alert.id, to, at);
}

/** Offers an open outage's DOWN to today's recipients if it reached nobody, as after a mistyped address. */
export function readdress(store: Store, channels: readonly Channel[], outageId: number, now: number): void {
  const down = store.outbox.find(downKey(outageId));
  if (down && audienceOf(store, down).length === 0)
    store.outbox.address(down.id, toEveryone(down.facts, channels), now);
}

/** Drops what is waiting for recipients who are no longer configured, and says what it dropped. */
export function dropUnaddressed(store: Store, channels: readonly Channel[], now: number): string[] {
  return store.outbox.pending().flatMap(({ id, channel, recipient, facts }) => {
    if (channels.some(({ name, recipients }) => name === channel && recipients.includes(recipient)))
      return [];
    store.outbox.change(id, {
      state: 'dropped',
      finishedAt: now,
      reply: 'The recipient is no longer alerted.',
    });
    return [`Dropped a waiting alert about ${facts.target.name}: ${recipient} is no longer alerted`];
  });
}

import { groupKeyOf, sinceOf, type AlertEvent, type AlertFacts } from '@/lib/base/core/alert';
import type { AlertRow } from '@/lib/data/store/outbox';
import type { Store } from '@/lib/data/store/store';
import { recipientsOf, type Channel } from '@/lib/io/channels/send';
import { fingerprintOf, knownAs, renamesBetween } from './renames';

interface Origin {
  outageId?: number | undefined;
  /** The alert that this one closes, if that is not the DOWN of one of our outages. */
  opening?: AlertRow;
  maxGroupWaitMs: number;
}

export function downOf(store: Store, outageId: number | undefined, channel: string): AlertRow | undefined {
  return store.outbox.find(channel, `down:${outageId}`);
}

/** The recipients who have received the DOWN, or will receive it. */
function recipientsOfDown(store: Store, down: AlertRow | undefined): string[] {
  const deliveries = down ? store.outbox.deliveriesOf(down.id) : [];
  return deliveries
    .filter(({ state }) => state === 'pending' || state === 'delivered')
    .map(({ recipient }) => recipient);
}

/** The outage that a DOWN or one of its follow-ups with this key is about. */
export function outageIdOf(key: string): number | undefined {
  return Number(/^(?:down|worsened|reminder):(\d+)/.exec(key)?.[1]) || undefined;
}

function keyOf({ event, about, at }: AlertFacts, outageId: number | undefined): string {
  if (event.kind === 'reminder') return `reminder:${outageId}:${at}`;
  if ('outage' in event) return `${event.kind}:${outageId}`;
  // Targets that share a certificate get one NOTICE, caused by whichever is checked first.
  if (event.kind === 'certificate') return `certificate:${event.fingerprint}`;
  if (event.kind === 'domain') return `domain:${event.id}`;
  if (event.kind === 'event') return `event:${about.key}:${event.id}`;
  return `${groupKeyOf(event)}:${about.key ?? about.id}:${sinceOf(event)}`;
}

/** A pager knows an outage by the start in its DOWN. That is not our own start if another instance sent the DOWN. */
export function datedAs(down: AlertRow | undefined, event: AlertEvent): AlertEvent {
  if (!down || !('outage' in event)) return event;
  const since = sinceOf(down.facts.event);
  if (event.kind !== 'ended') return { ...event, outage: { ...event.outage, since } };
  return { ...event, outage: { ...event.outage, since, endedAt: Math.max(since, event.outage.endedAt) } };
}

/** Writes an alert to the outbox. Call it in the transaction that decided on the alert. */
export function enqueue(
  store: Store,
  channel: Channel,
  facts: AlertFacts,
  { outageId, opening, maxGroupWaitMs }: Origin,
  now: number,
): void {
  const { event, about } = facts;
  const isFollowUp = 'outage' in event && event.kind !== 'down';
  const down = opening ?? (isFollowUp ? downOf(store, outageId, channel.name) : undefined);
  const isClosing = event.kind === 'ended' || opening !== undefined;
  const alert = store.outbox.add({
    targetKey: opening ? opening.targetKey : about.key,
    maxGroupWaitMs,
    channel: channel.name,
    key: opening ? `closing:${opening.key}` : keyOf(facts, outageId),
    closes: isClosing && down ? down.id : null,
    createdAt: now,
    facts: { ...facts, event: datedAs(down, event) },
  });
  const downRecipients = isClosing ? recipientsOfDown(store, down) : null;
  if (alert)
    store.outbox.addDeliveries(
      alert.id,
      recipientsOf(channel).filter((each) => downRecipients?.includes(each) ?? true),
      now,
    );
}

/** Queues a NOTICE about the monitor itself, such as its config or a location, on each of `channels`. */
export function enqueueNotice(
  store: Store,
  channels: readonly Channel[],
  { name, type, id = name }: { name: string; type: string; id?: string },
  facts: Omit<AlertFacts, 'about'>,
): void {
  const about = { key: null, id, name, type, address: '', public: false };
  for (const channel of channels)
    enqueue(store, channel, { ...facts, about }, { maxGroupWaitMs: 0 }, facts.at);
}

/** Queues each open outage's DOWN again if no current recipient has it, as after fixing a mistyped address. */
function readdress(store: Store, channel: Channel, now: number): void {
  const recipients = recipientsOf(channel);
  for (const { id } of store.outages.allOngoing()) {
    const down = downOf(store, id, channel.name);
    if (!down || recipientsOfDown(store, down).some((each) => recipients.includes(each))) continue;
    store.outbox.reopen(down.id, now);
    store.outbox.addDeliveries(down.id, recipients, now);
  }
}

/** Updates the outbox to match the configured channels. Returns a log line for each delivery that it dropped. */
export function adoptChannels(store: Store, channels: readonly Channel[], now: number): string[] {
  for (const [from, to] of renamesBetween(store.channels.all(), channels.map(knownAs)))
    store.channels.rename(from, to);
  const recipients = new Map(channels.map((channel) => [channel.name, recipientsOf(channel)]));
  const unaddressed = store.outbox
    .pending()
    .filter(({ channel, recipient }) => !recipients.get(channel)?.includes(recipient));
  for (const { id } of unaddressed)
    store.deliveries.change(id, {
      state: 'dropped',
      finishedAt: now,
      reply: 'The recipient is no longer alerted.',
    });

  store.channels.keepOnly([...recipients.keys()]);
  for (const channel of channels) {
    if (store.channels.adopt(channel.name, fingerprintOf(channel))) readdress(store, channel, now);
  }
  return unaddressed.map(({ channel, recipient, facts }) => {
    const gone = recipients.has(channel) ? recipient : `the channel "${channel}"`;
    return `Dropped a waiting alert about ${facts.about.name}: ${gone} is no longer alerted`;
  });
}

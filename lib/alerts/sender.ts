import type { Config } from '@/lib/config/config';
import { DAY_MS, MINUTE_MS, SECOND_MS } from '@/lib/core/duration';
import { messageOf } from '@/lib/core/errors';
import type { Log } from '@/lib/core/log';
import type { PendingDelivery } from '@/lib/store/outbox';
import type { Store } from '@/lib/store/store';
import type { Channel, Receipt } from './channels/channel';
import { activeChannels } from './channels/registry';
import { composeMessage } from './message';

// Both leave a second for the tick that notices a due retry.
const FIRST_RETRY_MS = 3 * SECOND_MS;
const LONGEST_RETRY_MS = 5 * MINUTE_MS - SECOND_MS;
const GIVE_UP_AFTER_MS = 3 * DAY_MS;

function retryDelayMs(attempts: number): number {
  return Math.round(
    Math.min(FIRST_RETRY_MS * 2 ** (attempts - 1), LONGEST_RETRY_MS) * (1 - Math.random() / 3),
  );
}

/** One message to those of its recipients who are due. */
type Batch = [PendingDelivery, ...PendingDelivery[]];

/** Delivers what is in the outbox, and marks it only after the receiver has answered. */
export class Sender {
  private round: Promise<void> | undefined;
  private stopped = false;
  /** Receipts that are not in the database yet. Nothing more is sent until they are. */
  private unsaved: { delivery: PendingDelivery; receipt: Receipt }[] = [];
  /** Deliveries tried since the config last changed. The others do not wait out an old backoff. */
  private tried = new Set<number>();

  constructor(
    private readonly store: Store,
    private config: Config,
    private readonly log: Log,
    private readonly now: () => number = Date.now,
  ) {}

  configure(config: Config): void {
    this.config = config;
    this.tried = new Set();
  }

  /** Sends all that is due. A call during a round joins it. It rejects only on a storage error. */
  deliver(): Promise<void> {
    return (this.round ??= this.deliverAll().finally(() => (this.round = undefined)));
  }

  /** Lets the message under way finish, and starts no other. */
  async stop(): Promise<void> {
    this.stopped = true;
    await this.round?.catch(() => undefined);
  }

  private async deliverAll(): Promise<void> {
    this.saveReceipts();
    for (let batches = this.dueBatches(); batches.length > 0 && !this.stopped; batches = this.dueBatches()) {
      const { config } = this;
      // When a channel cannot be reached, the rest of its queue is deferred without a connection each.
      const unreachable = new Map<string, string>();
      for (const batch of batches) {
        const channel = activeChannels(config).find(({ name }) => name === batch[0].channel);
        if (this.stopped || config !== this.config) break;
        await this.attempt(batch, channel, unreachable);
        this.saveReceipts();
      }
    }
  }

  /** A recipient hears of one target in order, so a DOWN that is waiting holds back its RECOVERY. */
  private dueBatches(): Batch[] {
    const now = this.now();
    const ahead = new Set<string>();
    const batches = new Map<string, Batch>();
    for (const delivery of this.store.outbox.pending()) {
      const { id, alertId, channel, recipient, targetKey, messageId, nextAttemptAt } = delivery;
      const line = JSON.stringify([channel, recipient, targetKey]);
      const isFirst = !ahead.has(line);
      ahead.add(line);
      // A wait longer than any that we set means that the clock stepped back.
      const waiting = this.tried.has(id) && nextAttemptAt > now && nextAttemptAt <= now + LONGEST_RETRY_MS;
      if (!isFirst || waiting) continue;
      const key = `${alertId} ${channel} ${messageId}`;
      const batch = batches.get(key);
      if (batch) batch.push(delivery);
      else batches.set(key, [delivery]);
    }
    return [...batches.values()];
  }

  private async attempt(
    batch: Batch,
    channel: Channel | undefined,
    unreachable: Map<string, string>,
  ): Promise<void> {
    const [{ facts, messageId, inReplyTo, channel: name }] = batch;
    const { tried } = this;
    let receipts: Receipt[] = [];
    if (channel && !unreachable.has(name)) {
      const letter = { message: composeMessage(facts, this.config), messageId, inReplyTo };
      try {
        receipts = await channel.send(
          letter,
          batch.map(({ recipient }) => recipient),
        );
      } catch (error) {
        unreachable.set(name, messageOf(error));
      }
    }
    for (const delivery of batch) {
      const { recipient } = delivery;
      const reply = unreachable.get(name) ?? 'The channel is not configured.';
      const receipt = receipts.find((each) => each.recipient === recipient);
      this.unsaved.push({ delivery, receipt: receipt ?? { recipient, outcome: 'deferred', reply } });
      tried.add(delivery.id);
    }
  }

  private saveReceipts(): void {
    if (this.unsaved.length === 0) return;
    const now = this.now();
    const saved = this.store.write(() =>
      this.unsaved.map((each) => ({ ...each, state: this.save(each, now) })),
    );
    this.unsaved = [];
    for (const { delivery, receipt, state } of saved) {
      if (state !== 'pending') this.tried.delete(delivery.id);
      const { recipient, reply } = receipt;
      const what = `"${composeMessage(delivery.facts, this.config).subject}" to ${recipient}`;
      const fields = { channel: delivery.channel, recipient, target: delivery.facts.target.id, reply };
      if (state === 'delivered') this.log.info(fields, `Delivered ${what}`);
      else if (state === 'pending')
        this.log.warn(fields, `Could not deliver ${what}, and will try again. ${reply}`);
      else this.log.error(fields, `Gave up delivering ${what}. ${reply}`);
    }
  }

  private save({ delivery, receipt }: Sender['unsaved'][number], now: number): PendingDelivery['state'] {
    const { outbox } = this.store;
    const attempts = delivery.attempts + 1;
    const { outcome, reply } = receipt;
    if (outcome === 'deferred' && now - delivery.createdAt < GIVE_UP_AFTER_MS) {
      outbox.change(delivery.id, { attempts, reply, nextAttemptAt: now + retryDelayMs(attempts) });
      return 'pending';
    }
    const state = outcome === 'accepted' ? 'delivered' : 'failed';
    outbox.change(delivery.id, { state, attempts, reply, finishedAt: now });
    if (state === 'failed') {
      outbox.changeReplies(delivery, {
        state: 'dropped',
        finishedAt: now,
        reply: 'Its DOWN was never delivered.',
      });
    }
    return state;
  }
}

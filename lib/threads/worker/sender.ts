import type { Log } from '@/lib/base/core/log';
import type { Config } from '@/lib/data/config/config';
import { configuredChannels } from '@/lib/data/config/sections/notifier';
import type { Store } from '@/lib/data/store/store';
import { AlertQueue } from '@/lib/domain/alerts/alert-queue';
import { knownAs, renamesBetween } from '@/lib/domain/alerts/renames';
import { Dispatcher, type Transport } from '@/lib/domain/outbox/dispatcher';
import type { Queue, QueueContext } from '@/lib/domain/outbox/queue';
import { ChannelQueue } from '@/lib/domain/subscribers/channel-queue';
import { HOOK_TIMEOUT_MS } from '@/lib/domain/subscribers/hook-post';
import { HookQueue } from '@/lib/domain/subscribers/hook-queue';
import { MailQueue } from '@/lib/domain/subscribers/mail-queue';
import type { Timer } from '@/lib/domain/subscribers/mail-rate';
import { SEND_TIMEOUT_MS, type Channel } from '@/lib/io/channels/send';

interface SenderOptions extends Pick<QueueContext, 'beforeGrouping'> {
  now?: () => number;
  timeoutMs?: number | undefined;
  timer?: Timer;
  transport?: Transport | undefined;
}

/** Delivers the outbox. Each destination has its own queue, so that a broken one delays no other. */
export class Sender {
  readonly mail: MailQueue;
  readonly hooks: HookQueue;
  // The queue of a removed channel stays, for a message under way and in case the channel comes back.
  private readonly alertQueues = new Map<string, AlertQueue>();
  private readonly channelQueues = new Map<string, ChannelQueue>();
  private readonly dispatchers = new Map<Queue, Dispatcher>();
  private readonly context: QueueContext;
  private readonly transport: Transport | undefined;

  constructor(
    store: Store,
    config: Config,
    log: Log,
    { now = Date.now, timeoutMs, timer, transport, beforeGrouping }: SenderOptions = {},
  ) {
    this.transport = transport;
    this.context = { store, config, log, now, beforeGrouping, timeoutMs: timeoutMs ?? SEND_TIMEOUT_MS };
    const isAlertTurnedAway = (): boolean =>
      [...this.alertQueues.values()].some((queue) => queue.needsMailServer());
    this.mail = this.add(new MailQueue(this.context, isAlertTurnedAway, timer));
    this.hooks = this.add(new HookQueue(this.context, timeoutMs ?? HOOK_TIMEOUT_MS));
    this.configure(config);
  }

  /** Any new config object, even an equal one, ends the queues' current backoff. */
  configure(config: Config): void {
    const { context } = this;
    this.syncQueues(this.alertQueues, ({ notifier }) => configuredChannels(notifier), config, AlertQueue);
    this.syncQueues(this.channelQueues, ({ subscribers }) => subscribers.channels, config, ChannelQueue);
    context.config = config;
  }

  /** Starts each idle queue, or only one, and resolves when they are idle again. It rejects only on a storage error. */
  async deliver(only?: Queue): Promise<void> {
    const chosen = [...this.dispatchers].filter(([queue]) => queue === (only ?? queue));
    await Promise.all(chosen.map(([, dispatcher]) => dispatcher.deliver()));
  }

  /** Lets the messages under way finish, and starts no other. */
  async stop(): Promise<void> {
    this.mail.stopWaiting();
    await Promise.all([...this.dispatchers.values()].map((dispatcher) => dispatcher.stop()));
  }

  private add<Added extends Queue>(queue: Added): Added {
    this.dispatchers.set(queue, new Dispatcher(this.context.store, queue, this.context.now, this.transport));
    return queue;
  }

  private syncQueues<Own extends Queue & { name: string }>(
    queues: Map<string, Own>,
    channelsOf: (config: Config) => Channel[],
    config: Config,
    QueueClass: new (name: string, context: QueueContext) => Own,
  ): void {
    const before = channelsOf(this.context.config).map(knownAs);
    // A renamed channel keeps its queue, or a message that is being sent would go out again under the new name.
    for (const [from, to] of renamesBetween(before, channelsOf(config).map(knownAs))) {
      const queue = queues.get(from);
      if (!queue) continue;
      const replaced = queues.get(to);
      if (replaced) replaced.name = '';
      queue.name = to;
      queues.delete(from);
      queues.set(to, queue);
    }
    for (const { name } of channelsOf(config))
      if (!queues.has(name)) queues.set(name, this.add(new QueueClass(name, this.context)));
  }
}

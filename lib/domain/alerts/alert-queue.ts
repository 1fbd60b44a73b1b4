import { isOwnProblem } from '@/lib/base/core/alert';
import { SECOND_MS } from '@/lib/base/core/duration';
import type { Config } from '@/lib/data/config/config';
import { activeChannels, relayOf } from '@/lib/data/config/sections/notifier';
import type { QueuedDelivery } from '@/lib/data/store/backlog';
import type { ChannelRow } from '@/lib/data/store/channels';
import type { AlertRow } from '@/lib/data/store/outbox';
import type { Store } from '@/lib/data/store/store';
import type { Parcel, Queue, QueueContext, Result } from '@/lib/domain/outbox/queue';
import { isInFuture, MAX_RETRY_MS, retryDelayMs } from '@/lib/domain/outbox/retries';
import type { Message } from '@/lib/io/channels/message';
import { channelTypes } from '@/lib/io/channels/registry';
import { send, type Channel } from '@/lib/io/channels/send';
import { dueBatches, type Batch } from './batches';
import { MAX_PAUSE_MS, NOTICE_AFTER_MS, recordAttempt, reportChannelFailure } from './channel-health';
import { downOf, outageIdOf } from './enqueue';
import { isWithin, nextMessage, WAIT_REASONS, type WaitReason } from './grouping';
import { composeMessage, messageIdOf, type WordedAlert } from './message';

/** Mail to subscribers pauses this long for an alert, which covers the alert's first retries. */
export const HEAD_START_MS = 10 * SECOND_MS;
const ATTEMPTS_WITH_HEAD_START = 3;
const TARGET_GONE = { state: 'dropped', reply: 'Its target is no longer on record.' } as const;
const PROBLEM_OVER = { state: 'dropped', reply: 'The problem was over before this could be sent.' } as const;

function isWithdrawn({ facts: { event } }: AlertRow): boolean {
  return isOwnProblem(event) && event.isOver === true;
}

/** For a DOWN, or a follow-up to one, that is sent late: when the target recovered, if it has. */
function overAt(store: Store, { id, channel, key, facts }: AlertRow): number | undefined {
  const downId = facts.event.kind === 'down' ? id : downOf(store, outageIdOf(key), channel)?.id;
  const closing = downId === undefined ? undefined : store.outbox.closing(downId)?.facts.event;
  return closing?.kind === 'ended' && closing.by === 'recovery' ? closing.outage.endedAt : undefined;
}

/** One channel's pending alerts. The queue groups them into messages, and picks the message that is due. */
export class AlertQueue implements Queue {
  readonly concurrency = 1;
  readonly isForCustomers = false;
  private planned: Batch[] = [];
  /** The deliveries tried with the config `triedUnder`. Any other delivery ignores its stored backoff. */
  private readonly tried = new Set<number>();
  private triedUnder: Config | undefined;
  private failures = 0;
  private backoffUntil: number | null = null;
  private lastWait: WaitReason | undefined;
  private needsServerUntil: number | null = null;

  constructor(
    public name: string,
    private readonly context: QueueContext,
  ) {}

  /** Whether the mail server has just deferred an alert, perhaps because a mailing uses all its connections. */
  needsMailServer(): boolean {
    return isInFuture(this.needsServerUntil, this.context.now(), HEAD_START_MS);
  }

  next(): Parcel<Message> | undefined {
    const { config } = this.context;
    const channel = activeChannels(config.notifier).find(({ name }) => name === this.name);
    if (config !== this.triedUnder) this.forgetBackoff(config);
    if (!channel) return undefined;
    while (this.planned[0] && this.mustWait(channel, this.planned[0])) this.planned.shift();
    if (this.planned.length === 0) this.planned = this.plan(channel);
    const batch = this.planned.shift();
    return batch && this.parcelOf(channel, batch);
  }

  rest(): void {
    this.planned = [];
  }

  private forgetBackoff(config: Config): void {
    this.tried.clear();
    this.planned = [];
    this.triedUnder = config;
    this.failures = 0;
    this.backoffUntil = null;
  }

  private hasReachedAnyone({ alertId }: QueuedDelivery): boolean {
    return this.context.store.outbox.hasReachedAnyone(alertId);
  }

  /** `group_interval` applies to a backlog too, but not to a message's remaining recipients. */
  private mustWait({ type, name }: Channel, { alerts }: Batch): boolean {
    const { store, config, now } = this.context;
    if (channelTypes[type].ungrouped || this.hasReachedAnyone(alerts[0])) return false;
    return isWithin(config.notifier.group_interval_ms, store.channels.get(name)?.sentAt ?? null, now());
  }

  private plan(channel: Channel): Batch[] {
    const { store, config } = this.context;
    const now = this.context.now();
    this.context.beforeGrouping?.(store, this.name);
    const { waiting, oldestAt } = store.backlog.size(this.name);
    const row = oldestAt === null ? undefined : store.channels.get(this.name);
    if (oldestAt === null || !row) return [];

    if (
      !row.noticed &&
      row.failingSince !== null &&
      now - Math.max(row.failingSince, oldestAt) >= NOTICE_AFTER_MS
    ) {
      store.write(() => reportChannelFailure(store, channel, activeChannels(config.notifier), false, now));
    }
    if (isInFuture(row.pausedUntil, now, MAX_PAUSE_MS)) {
      this.noteWait('retry-after');
      return [];
    }
    if (isInFuture(this.backoffUntil, now, MAX_RETRY_MS)) return [];
    let queued = store.backlog.queued(this.name);
    if (waiting > 0 && this.assignMessage(channel, row, queued, now))
      queued = store.backlog.queued(this.name);
    const isDue = ({ id, nextAttemptAt }: QueuedDelivery): boolean =>
      !this.tried.has(id) || !isInFuture(nextAttemptAt, now, MAX_RETRY_MS);
    if (!queued.some(isDue)) return [];
    const batches = dueBatches(queued, isDue).filter((batch) => !this.mustWait(channel, batch));
    // One message may be the cause of the failures, so try the least-attempted message first.
    return this.failures > 0 ? batches.sort((a, b) => a.alerts[0].attempts - b.alerts[0].attempts) : batches;
  }

  /** The messages that can be created now, each as a list of alerts. */
  private nextMessages(
    { name, type }: Channel,
    row: ChannelRow,
    queued: QueuedDelivery[],
    now: number,
  ): AlertRow[][] {
    const { store, config } = this.context;
    if (channelTypes[type].ungrouped) return store.backlog.waiting(name).map((alert) => [alert]);
    const next = nextMessage({
      waiting: (which) => store.backlog.waiting(name, which),
      now,
      waitMs: config.notifier.group_wait_ms,
      intervalMs: config.notifier.group_interval_ms,
      sentAt: row.sentAt,
      stuckAt: queued.some((each) => !this.hasReachedAnyone(each)) ? row.sealedAt : null,
      outages: () =>
        store.targets
          .alertStatesInOutage()
          .flatMap(({ channels }) => channels.filter(({ channel }) => channel === name))
          .map(({ stage, dueAt }) => ({ announced: stage === 'announced', dueAt })),
    });
    this.noteWait('wait' in next ? next.wait : undefined);
    return 'wait' in next ? [] : [next.alerts];
  }

  /** Puts waiting alerts into a message, which from then on is the same on every attempt. */
  private assignMessage(channel: Channel, row: ChannelRow, queued: QueuedDelivery[], now: number): boolean {
    const { store } = this.context;
    const { name } = channel;
    const messages = this.nextMessages(channel, row, queued, now);
    if (messages.length === 0) return false;
    store.write(() => {
      let messageNo = row.messages;
      for (const each of messages) {
        const messageId = messageIdOf(
          name,
          each.map(({ facts }) => facts),
        );
        store.outbox.assignMessage(
          each.map(({ id }) => id),
          { messageId, messageNo: ++messageNo },
        );
      }
      store.channels.change(name, { messages: messageNo, sealedAt: now });
    });
    return true;
  }

  private noteWait(reason: WaitReason | undefined): void {
    if (reason && reason !== this.lastWait)
      this.context.log.info(
        { channel: this.name, why: reason },
        `Alerts for ${this.name} wait ${WAIT_REASONS[reason]}`,
      );
    this.lastWait = reason;
  }

  private parcelOf(channel: Channel, batch: Batch): Parcel<Message> {
    const { store, config, now, timeoutMs } = this.context;
    const { recipients, deliveries } = batch;
    const alerts = store.backlog.alertsOf(batch.alerts);
    const closes = store.outbox.messageIdsOf(alerts.flatMap((each) => each.closes ?? []));
    const worded = (alert: AlertRow): WordedAlert => ({
      facts: alert.facts,
      overAt: overAt(store, alert),
      affected: store.outbox.listedUnder(alert.closes ?? alert.id),
    });
    return {
      deliveries,
      textHolderIds: deliveries.filter(({ alertId }) => alertId === alerts[0]?.id).map(({ id }) => id),
      compose(earlier) {
        if (earlier) return { words: earlier };
        const [first, ...rest] = alerts.filter((alert) => !isWithdrawn(alert)).map(worded);
        if (first) return { words: composeMessage([first, ...rest], config) };
        return alerts.length > 0 ? PROBLEM_OVER : TARGET_GONE;
      },
      send: (message) =>
        send(channel, {
          id: alerts[0]?.messageId ?? '',
          closes,
          message,
          recipients,
          now: now(),
          timeoutMs,
          relay: relayOf(config),
        }),
      record: (_, results, at) => {
        if (results.length === 0) return;
        const all = activeChannels(this.context.config.notifier);
        recordAttempt(store, { ...channel, name: this.name }, all, { batch, results, at });
      },
      report: ({ subject }, results) => {
        this.updateBackoff(channel, batch, results, config);
        for (const result of results) this.logResult(channel, subject, alerts.length, result);
      },
    };
  }

  private updateBackoff(
    { type }: Channel,
    batch: Batch,
    results: readonly Result[],
    triedUnder: Config,
  ): void {
    const now = this.context.now();
    const isDeferred = results.every(({ outcome }) => outcome === 'deferred');
    const hasHeadStart = type === 'email' && batch.alerts[0].attempts < ATTEMPTS_WITH_HEAD_START;
    this.needsServerUntil = isDeferred && hasHeadStart ? now + HEAD_START_MS : null;
    if (triedUnder !== this.triedUnder) return;
    const isWaiting = results.some(({ state }) => state === 'pending');
    for (const { id } of batch.deliveries) {
      if (isWaiting) this.tried.add(id);
      else this.tried.delete(id);
    }
    // An ungrouped queue may contain thousands of alerts, so the whole queue backs off.
    const backsOff = isDeferred && channelTypes[type].ungrouped;
    this.failures = backsOff ? this.failures + 1 : 0;
    this.backoffUntil = backsOff ? now + retryDelayMs(this.failures, Math.random()) : null;
    if (backsOff) this.planned = [];
  }

  private logResult(
    { type }: Channel,
    subject: string,
    alerts: number,
    { recipient, state, reply }: Result,
  ): void {
    const { log } = this.context;
    const what = `"${subject}" to ${recipient === type ? this.name : recipient}`;
    const fields = { channel: this.name, recipient, alerts, reply };
    if (state === 'delivered') log.info(fields, `Delivered ${what}`);
    else if (state === 'pending') log.warn(fields, `Could not deliver ${what}, and will try again. ${reply}`);
    else log.error(fields, `Gave up delivering ${what}. ${reply}`);
  }
}

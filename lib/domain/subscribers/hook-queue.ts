import type { SendResult } from '@/lib/base/core/alert';
import type { Letter } from '@/lib/base/core/mailing';
import { isHook, type HookKind } from '@/lib/base/core/subscribers';
import { plural } from '@/lib/base/core/text';
import { pageWith } from '@/lib/data/config/pages';
import { subscribersRelayOf } from '@/lib/data/config/sections/subscribers';
import type { DeliveryRow } from '@/lib/data/store/deliveries';
import type { SubscriberRow } from '@/lib/data/store/subscribers';
import type { Parcel, Queue, QueueContext, Result } from '@/lib/domain/outbox/queue';
import { MAX_RETRY_MS } from '@/lib/domain/outbox/retries';
import { channelTypes } from '@/lib/io/channels/registry';
import { resultOfError } from '@/lib/io/channels/shared/failed-send';
import { post } from '@/lib/io/channels/shared/post';
import { standardHeaders } from '@/lib/io/channels/webhook';
import { chatMessage } from './chat-message';
import { postToHook, type HookRoute } from './hook-post';
import { Letters, messageIdsOf } from './letters';
import { noteReception, type Reception } from './refusals';

const READ_AHEAD = 200;
/** A post that has waited this long no longer counts against `concurrency`. */
const SLOW_AFTER_MS = 500;
/** The limit for all posts under way, the slow ones included. */
const MAX_OPEN_POSTS = 2000;
/** With these, a vendor says that the hook no longer exists. */
const GONE_STATUSES = [401, 403, 404, 410];
/** A message that ran out of time after fewer attempts may have waited for us, as when we were stopped for days. */
const ATTEMPTS_UNTIL_DEAD = 10;

function receptionOf({ state, outcome, httpStatus = 0 }: Result, attempts: number): Reception | undefined {
  if (state === 'delivered') return 'accepted';
  if (state !== 'failed') return undefined;
  const isGone = outcome === 'refused' ? GONE_STATUSES.includes(httpStatus) : attempts >= ATTEMPTS_UNTIL_DEAD;
  return isGone ? 'gone' : 'refused';
}

/** Whether a receiver turns a body down for what it is. One that reads only incidents may do that to a change of status. */
function isUnwanted({ httpStatus = 0 }: SendResult): boolean {
  return httpStatus >= 400 && httpStatus < 500 && httpStatus !== 408 && httpStatus !== 429;
}

/** The pending messages to the hooks that visitors have subscribed. Each hook gets its messages in order. */
export class HookQueue implements Queue {
  readonly concurrency = 50;
  readonly isForCustomers = true;
  private readonly letters: Letters;
  private prefetched: DeliveryRow[] = [];
  /** By delivery, how many of a webhook's bodies have arrived, so that a retry goes on from there. */
  private readonly bodiesPosted = new Map<string, number>();
  /** Counts since the queue was last idle, for the log. */
  private outcomes = { delivered: 0, failed: 0 };

  constructor(
    private readonly context: QueueContext,
    private readonly timeoutMs: number,
  ) {
    this.letters = new Letters(context);
  }

  mayOvertake(waitsMs: readonly number[]): boolean {
    return (
      waitsMs.length < MAX_OPEN_POSTS && waitsMs.filter((ms) => ms < SLOW_AFTER_MS).length < this.concurrency
    );
  }

  next(busyIds: ReadonlySet<number>): Parcel<Letter> | undefined {
    const { store, config } = this.context;
    if (!config.subscribers.enabled) return undefined;
    const now = this.context.now();
    if (this.prefetched.length === 0)
      this.prefetched = store.mailings.duePosts(
        { now, latest: now + MAX_RETRY_MS, limit: READ_AHEAD },
        busyIds,
      );
    const due = this.prefetched.shift();
    if (!due) return undefined;
    const subscriber = store.subscribers.get(due.subscriberId ?? 0);
    return subscriber && isHook(subscriber.kind)
      ? this.parcelOf(due, subscriber, subscriber.kind)
      : this.next(busyIds);
  }

  rest(): void {
    const { log } = this.context;
    const { delivered, failed } = this.outcomes;
    if (delivered > 0)
      log.info({ delivered }, `Posted ${plural(delivered, 'message')} to subscribers' hooks`);
    if (failed > 0) log.warn({ failed }, `Gave up ${plural(failed, 'message')} to subscribers' hooks`);
    this.outcomes = { delivered: 0, failed: 0 };
    this.prefetched = [];
  }

  private parcelOf(delivery: DeliveryRow, subscriber: SubscriberRow, kind: HookKind): Parcel<Letter> {
    const { config } = this.context;
    const { attempts, recipient } = delivery;
    return {
      deliveries: [delivery],
      textHolderIds: [delivery.id],
      compose: (earlier) => this.letters.compose(delivery, subscriber, earlier),
      send: async (letter) => {
        const result = await postToHook(
          subscriber.url,
          { config, attempts, timeoutMs: this.timeoutMs },
          (route) =>
            kind === 'webhook'
              ? this.postBodies(route, delivery, subscriber, letter)
              : this.postToChat(kind, route, delivery, subscriber, letter),
        );
        return [{ ...result, recipient }];
      },
      record: (letter, [result], at) => {
        const reception = result && receptionOf(result, attempts + 1);
        if (!reception) return;
        if (reception === 'accepted') this.letters.noteArrival(delivery, letter);
        noteReception(this.context, subscriber.id, reception, at);
        this.bodiesPosted.delete(messageIdsOf(subscriber, delivery, letter).id);
        this.outcomes[reception === 'accepted' ? 'delivered' : 'failed']++;
      },
    };
  }

  private async postToChat(
    kind: HookKind,
    route: HookRoute,
    delivery: DeliveryRow,
    subscriber: SubscriberRow,
    letter: Letter,
  ): Promise<SendResult> {
    const { config, now } = this.context;
    const { id, firstIds } = messageIdsOf(subscriber, delivery, letter);
    const answer = await channelTypes[kind].send(route, {
      id,
      closes: firstIds,
      message: chatMessage(pageWith(config, subscriber.page).config, letter, '', subscriber),
      recipients: [kind],
      now: now(),
      timeoutMs: this.timeoutMs,
      relay: subscribersRelayOf(config),
    });
    // The cast is safe: only a type with several recipients answers with a list.
    return answer as SendResult;
  }

  /** The first body is the incident, and the others are changes of status. */
  private async postBodies(
    route: HookRoute,
    delivery: DeliveryRow,
    subscriber: SubscriberRow,
    letter: Letter,
  ): Promise<SendResult> {
    const { webhookBodies = [] } = letter;
    const { id } = messageIdsOf(subscriber, delivery, letter);
    let accepted: SendResult = { outcome: 'accepted', reply: '', httpStatus: 200 };
    for (let index = this.bodiesPosted.get(id) ?? 0; index < webhookBodies.length; index++) {
      const now = this.context.now();
      const body = JSON.stringify(webhookBodies[index]);
      const signed = standardHeaders(index === 0 ? id : `${id}_${index}`, now, body, subscriber.secret);
      const request = { ...route, headers: { ...route.headers, ...signed }, body, final: [410] };
      const result = await post(request, { now, timeoutMs: this.timeoutMs }).catch(resultOfError);
      if (result.outcome === 'accepted') accepted = result;
      else if (index === 0) return result;
      else if (!isUnwanted(result)) return { ...result, mayHaveArrived: true };
      this.bodiesPosted.set(id, index + 1);
    }
    return accepted;
  }
}

// What the dispatcher needs from each kind of destination.
import type { DeliveryState, Receipt } from '@/lib/base/core/alert';
import type { Log } from '@/lib/base/core/log';
import type { Config } from '@/lib/data/config/config';
import type { DeliveryRow } from '@/lib/data/store/deliveries';
import type { Store } from '@/lib/data/store/store';

/** All queues share one context. A reload replaces `config`. */
export interface QueueContext {
  store: Store;
  config: Config;
  log: Log;
  now: () => number;
  /** The timeout of one attempt on a channel. */
  timeoutMs: number;
  /** Runs before a channel's waiting alerts are put into a message. */
  beforeGrouping?: ((store: Store, channel: string) => void) | undefined;
}

/** The result of an attempt, for one recipient. */
export type Result = Receipt & { state: DeliveryState };

/** Why a message is not sent after all. */
export interface Cancellation {
  state: 'dropped' | 'failed';
  reply: string;
}

/** One message to one or more recipients. `Words` is stored as JSON. */
export interface Parcel<Words = unknown> {
  /** The deliveries that this attempt covers. */
  deliveries: readonly Pick<DeliveryRow, 'id' | 'recipient' | 'attempts' | 'createdAt'>[];
  /** The ids of the deliveries that store the text for a retry. */
  textHolderIds: readonly number[];
  /** Composes the text. `earlier` is the text of an attempt that may have arrived. Runs in a transaction. */
  compose(earlier: Words | undefined): { words: Words } | Cancellation;
  /** Must never reject. */
  send(words: Words): Promise<Receipt[]>;
  /** Runs in the transaction that stores the results. */
  record(words: Words, results: readonly Result[], at: number): void;
  /** Runs after the results are stored. */
  report?(words: Words, results: readonly Result[]): void;
}

/** One destination's part of the outbox. The queue decides the order and the rate of sending. */
export interface Queue {
  /** How many parcels may be under way at once. */
  readonly concurrency: number;
  /**
   * For a queue whose parcels go to different people, so that an unanswered parcel must not block the others. Whether one
   * more may start, beyond `concurrency`. `waitsMs` has how long each parcel under way has waited for its answer.
   */
  mayOvertake?(waitsMs: readonly number[]): boolean;
  /**
   * A queue for customers pauses while its progress cannot be kept in the database's file, or in the replica, since a
   * crash would repeat its messages. For the operator, a repeat is better than silence.
   */
  readonly isForCustomers: boolean;
  /** Undefined if nothing is due. `busyIds` are the deliveries that are under way. */
  next(busyIds: ReadonlySet<number>): Promise<Parcel | undefined> | Parcel | undefined;
  /** Called when nothing is due or in flight any more. */
  rest?(): void;
}

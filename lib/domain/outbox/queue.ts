// What the dispatcher needs from each kind of destination.
import type { DeliveryState, Receipt } from '@/lib/base/core/alert';
import type { Log } from '@/lib/base/core/log';
import type { Config } from '@/lib/data/config/config';
import type { DeliveryRow } from '@/lib/data/store/deliveries';
import type { Store } from '@/lib/data/store/store';

/** All queues share one. A reload replaces `config`. */
export interface QueueContext {
  store: Store;
  config: Config;
  log: Log;
  now: () => number;
  /** For one attempt on a channel. */
  timeoutMs: number;
}

/** What came of an attempt, for one recipient. */
export type Result = Receipt & { state: DeliveryState };

/** Why a message is not sent after all. */
export interface Cancellation {
  state: 'dropped' | 'failed';
  reply: string;
}

/** One message to one or more recipients. `Words` is stored as JSON. */
export interface Parcel<Words = unknown> {
  /** Those that this attempt settles. */
  deliveries: readonly Pick<DeliveryRow, 'id' | 'recipient' | 'attempts' | 'createdAt'>[];
  /** The deliveries that keep the words for a repeat. */
  keeperIds: readonly number[];
  /** `earlier` has the words of a copy that may have arrived. It runs in a transaction. */
  word(earlier: Words | undefined): { words: Words } | Cancellation;
  /** It never rejects. */
  send(words: Words): Promise<Receipt[]>;
  /** It runs in the transaction that stores the results. */
  record(words: Words, results: readonly Result[], at: number): void;
  /** It runs once the results are stored. */
  report?(words: Words, results: readonly Result[]): void;
}

/** One destination's share of the outbox. It decides the order and the pace. */
export interface Queue {
  /** How many parcels may be under way at once. */
  readonly concurrency: number;
  /** Its parcels go to different people, so one that gets no answer must not hold up the others. */
  readonly canOvertake?: true;
  /** It waits while the database cannot be written, since a crash would repeat all that was noted only in memory. */
  readonly needsFile: boolean;
  /** Undefined if nothing is due. `busyIds` are the deliveries that are under way. */
  next(busyIds: ReadonlySet<number>): Promise<Parcel | undefined> | Parcel | undefined;
  /** Nothing is due or under way any more. */
  rest?(): void;
}

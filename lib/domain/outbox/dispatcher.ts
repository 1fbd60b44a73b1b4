import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Receipt } from '@/lib/base/core/alert';
import type { Store } from '@/lib/data/store/store';
import type { Parcel, Queue } from './queue';
import { changeAfter, stateAfter } from './retries';

/** Cancelling is synchronous, so after this many cancellations we yield to the checks on this thread. */
const CANCELLED_PER_TURN = 100;

/** What sends a parcel. A drill has one that only notes it. Without receipts, the parcel stays in the queue. */
export type Transport = (parcel: Parcel, words: unknown, queue: Queue) => Promise<Receipt[]>;

interface Attempt {
  parcel: Parcel;
  words: unknown;
  /** An earlier copy may have arrived. */
  isRepeat: boolean;
  startedAt: number;
  answer?: { receipts: Receipt[]; at: number };
}

/**
 * Delivers one queue. A message's text is stored before it is sent, and the message is marked as delivered only after
 * the receiver has answered. So a crash can repeat a message, with the same text, but never lose one.
 */
export class Dispatcher {
  private round: Promise<void> | undefined;
  /** The attempts that are in flight, or whose answer is not stored yet. */
  private readonly attempts = new Set<Attempt>();
  /** The deliveries of those attempts. */
  private readonly busyIds = new Set<number>();
  private wake: () => void = () => undefined;
  private isStopped = false;

  constructor(
    private readonly store: Store,
    private readonly queue: Queue,
    private readonly now: () => number,
    private readonly transport: Transport = (parcel, words) => parcel.send(words),
  ) {}

  /** Sends everything that is due. Concurrent calls share one run. Rejects only on a storage error. */
  deliver(): Promise<void> {
    this.wake();
    return (this.round ??= this.deliverAll().finally(() => (this.round = undefined)));
  }

  /** Lets the messages under way finish, and starts no other. */
  async stop(): Promise<void> {
    this.isStopped = true;
    await this.round?.catch(() => undefined);
  }

  private get canWrite(): boolean {
    return !(this.queue.isForCustomers && this.store.isOnStandIn);
  }

  private async deliverAll(): Promise<void> {
    for (let cancelled = 0; ;) {
      this.saveAnswers();
      const parcel = this.hasRoom() ? await this.queue.next(this.busyIds) : undefined;
      if (parcel && !this.isStopped && this.canWrite) {
        if (!this.start(parcel) && ++cancelled % CANCELLED_PER_TURN === 0) await nextTurn();
        continue;
      }
      const attempts = [...this.attempts];
      if (this.canWrite && attempts.some(({ answer }) => answer)) continue;
      if (attempts.every(({ answer }) => answer)) return this.queue.rest?.();
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
  }

  private hasRoom(): boolean {
    const { attempts, queue } = this;
    if (this.isStopped || !this.canWrite) return false;
    if (attempts.size < queue.concurrency) return true;
    const now = this.now();
    return queue.mayOvertake?.([...attempts].map(({ startedAt }) => now - startedAt)) ?? false;
  }

  /** False if the parcel is not sent after all. */
  private start(parcel: Parcel): boolean {
    const attempt = this.store.write(() => this.prepareAttempt(parcel));
    if (!attempt) return false;
    this.attempts.add(attempt);
    for (const { id } of parcel.deliveries) this.busyIds.add(id);
    void this.transport(parcel, attempt.words, this.queue).then((receipts) => {
      attempt.answer = { receipts, at: this.now() };
      this.wake();
    });
    return true;
  }

  private prepareAttempt(parcel: Parcel): Attempt | undefined {
    const { deliveries } = this.store;
    const now = this.now();
    const textHolder = deliveries.get(parcel.textHolderIds[0] ?? 0);
    // Since the queue read this delivery, its subscriber may have left or its incident may have been deleted.
    if (textHolder?.state !== 'pending') return undefined;
    const isRepeat = textHolder.wordedAt !== null;
    const worded = parcel.compose(isRepeat ? textHolder.words : undefined);
    if ('words' in worded) {
      if (!isRepeat || worded.words !== textHolder.words)
        for (const id of parcel.textHolderIds) deliveries.change(id, { ...worded, wordedAt: now });
      return { parcel, words: worded.words, isRepeat, startedAt: now };
    }
    const cancelled = {
      ...worded,
      attempts: textHolder.attempts + 1,
      finishedAt: now,
      wordedAt: null,
      words: null,
    };
    for (const id of parcel.textHolderIds) deliveries.change(id, cancelled);
    return undefined;
  }

  /** Throws if an answer cannot be stored, so that nothing more is sent until storing works. */
  private saveAnswers(): void {
    for (const attempt of this.canWrite ? this.attempts : []) {
      const { parcel, words, isRepeat, answer } = attempt;
      if (!answer) continue;
      const { receipts, at } = answer;
      const { deliveries } = this.store;
      // All recipients share one jitter, so that they are retried together.
      const jitter = Math.random();
      const results = this.store.write(() => {
        const saved = receipts.map((receipt) => {
          const recipientDeliveries = parcel.deliveries.filter(
            ({ recipient }) => recipient === receipt.recipient,
          );
          const result = {
            ...receipt,
            state: stateAfter(receipt, recipientDeliveries, this.store.clock.trusted(at)),
          };
          for (const { id, attempts } of recipientDeliveries)
            deliveries.change(id, changeAfter(result, attempts + 1, at, jitter));
          return result;
        });
        // If nobody can have received the text, discard it, so that the next attempt composes up-to-date text.
        if (
          !isRepeat &&
          !receipts.some(({ outcome, mayHaveArrived }) => outcome === 'accepted' || mayHaveArrived)
        )
          for (const id of parcel.textHolderIds) deliveries.change(id, { wordedAt: null, words: null });
        parcel.record(words, saved, at);
        return saved;
      });
      this.attempts.delete(attempt);
      for (const { id } of parcel.deliveries) this.busyIds.delete(id);
      parcel.report?.(words, results);
    }
  }
}

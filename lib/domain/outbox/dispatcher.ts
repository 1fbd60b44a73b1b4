import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Receipt } from '@/lib/base/core/alert';
import { SECOND_MS } from '@/lib/base/core/duration';
import type { Store } from '@/lib/data/store/store';
import type { Parcel, Queue } from './queue';
import { changeAfter, stateAfter } from './retries';

/** When every parcel under way has waited this long for its answer, one more may start, up to `MAX_EXTRA` more. */
const STALLED_MS = 10 * SECOND_MS;
const MAX_EXTRA = 2;
/** Cancelling waits for nothing, so after this many the checks on this thread get a turn. */
const CANCELLED_PER_TURN = 100;

interface Attempt {
  parcel: Parcel;
  words: unknown;
  /** An earlier copy may have arrived. */
  isRepeat: boolean;
  startedAt: number;
  answer?: { receipts: Receipt[]; at: number };
}

/**
 * Delivers one queue. It stores a message's words before the message leaves, and marks the message only after the
 * receiver has answered. So a kill can repeat a message, in the same words, and can never lose one.
 */
export class Dispatcher {
  private round: Promise<void> | undefined;
  /** Under way, or answered and not in the database yet. */
  private readonly attempts = new Set<Attempt>();
  private wake: () => void = () => undefined;
  private isStopped = false;

  constructor(
    private readonly store: Store,
    private readonly queue: Queue,
    private readonly now: () => number,
  ) {}

  /** Sends all that is due. A call during a round joins it. It rejects only on a storage error. */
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
    return !(this.queue.needsFile && this.store.isOnStandIn);
  }

  private async deliverAll(): Promise<void> {
    for (let cancelled = 0; ;) {
      this.saveAnswers();
      const parcel = this.hasRoom() ? await this.queue.next(this.busyIds()) : undefined;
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
    const areAllStalled = [...attempts].every(({ startedAt }) => this.now() - startedAt >= STALLED_MS);
    return queue.canOvertake === true && areAllStalled && attempts.size < queue.concurrency + MAX_EXTRA;
  }

  private busyIds(): Set<number> {
    return new Set([...this.attempts].flatMap(({ parcel }) => parcel.deliveries.map(({ id }) => id)));
  }

  /** False if the parcel is not sent after all. */
  private start(parcel: Parcel): boolean {
    const attempt = this.store.write(() => this.fixWords(parcel));
    if (!attempt) return false;
    this.attempts.add(attempt);
    void parcel.send(attempt.words).then((receipts) => {
      attempt.answer = { receipts, at: this.now() };
      this.wake();
    });
    return true;
  }

  private fixWords(parcel: Parcel): Attempt | undefined {
    const { deliveries } = this.store;
    const now = this.now();
    const keeper = deliveries.get(parcel.keeperIds[0] ?? 0);
    // Its subscriber may have left, or its incident been deleted, since the queue read it.
    if (keeper?.state !== 'pending') return undefined;
    const isRepeat = keeper.wordedAt !== null;
    const worded = parcel.word(isRepeat ? keeper.words : undefined);
    if ('words' in worded) {
      if (!isRepeat) for (const id of parcel.keeperIds) deliveries.change(id, { ...worded, wordedAt: now });
      return { parcel, words: worded.words, isRepeat, startedAt: now };
    }
    const cancelled = {
      ...worded,
      attempts: keeper.attempts + 1,
      finishedAt: now,
      wordedAt: null,
      words: null,
    };
    for (const id of parcel.keeperIds) deliveries.change(id, cancelled);
    return undefined;
  }

  /** It throws if an answer cannot be stored, so that nothing more is sent until it is. */
  private saveAnswers(): void {
    for (const attempt of this.canWrite ? this.attempts : []) {
      const { parcel, words, isRepeat, answer } = attempt;
      if (!answer) continue;
      const { receipts, at } = answer;
      const { deliveries } = this.store;
      // One for all, so that a message's recipients stay together.
      const jitter = Math.random();
      const results = this.store.write(() => {
        const saved = receipts.map((receipt) => {
          const own = parcel.deliveries.filter(({ recipient }) => recipient === receipt.recipient);
          const result = { ...receipt, state: stateAfter(receipt, own, this.store.clock.trusted(at)) };
          for (const { id, attempts } of own)
            deliveries.change(id, changeAfter(result, attempts + 1, at, jitter));
          return result;
        });
        // Words that nobody can have read are made anew next time, so that they are current.
        if (
          !isRepeat &&
          !receipts.some(({ outcome, mayHaveArrived }) => outcome === 'accepted' || mayHaveArrived)
        )
          for (const id of parcel.keeperIds) deliveries.change(id, { wordedAt: null, words: null });
        parcel.record(words, saved, at);
        return saved;
      });
      this.attempts.delete(attempt);
      parcel.report?.(words, results);
    }
  }
}

// Decides how long a change, a report or a message waits for the replica.
import { setTimeout as pause } from 'node:timers/promises';
import { createBirpc } from 'birpc';
import { SECOND_MS } from '@/lib/base/core/duration';
import { CLEARANCE_CHANNEL, type ClearanceCalls, type Replica } from '@/lib/base/core/standby';
import type { Replicator } from '@/lib/domain/standby/replicator';
import type { Tenure } from '@/lib/domain/standby/tenure';
import type { Sharing } from './sharing';

/** Long enough for the first upload of a database of some hundred megabytes. */
const CHANGE_WAITS_MS = 20 * SECOND_MS;
const ALERT_WAITS_MS = 3 * SECOND_MS;
/** What the replica has not taken after this time goes to the standbys too. */
const SHARE_AFTER_MS = SECOND_MS;

export class ReplicaGate implements Replica {
  private readonly channel = new BroadcastChannel(CLEARANCE_CHANNEL);
  private readonly waiting = new Set<(reason: Error) => void>();
  private isClosed = false;

  constructor(
    private readonly replicator: Replicator,
    private readonly tenure: Tenure,
    private readonly sharing: Sharing,
  ) {
    // A sync that hangs must not delay the stop, for which the next instance is waiting.
    tenure.ended.addEventListener('abort', () => {
      for (const reject of this.waiting) reject(new Error(String(tenure.ended.reason)));
    });
    const calls: ClearanceCalls = {
      clearAlert: async () => {
        await tenure.afterAnyPause();
        await this.secureWithin(ALERT_WAITS_MS).catch(() => undefined);
        // The instance that has taken over sends the alerts now, and our worker is about to be stopped.
        if (tenure.ended.aborted) await new Promise(() => undefined);
        return true;
      },
      clearCustomerMessage: async () => {
        if (await this.isConfirmed()) return true;
        do await pause(SECOND_MS);
        while (!this.isClosed && !(await this.isConfirmed()));
        return false;
      },
    };
    createBirpc(calls, {
      post: (message) => this.isClosed || this.channel.postMessage(message),
      on: (receive) => (this.channel.onmessage = ({ data }) => receive(data)),
    });
  }

  confirm(): Promise<void> {
    return this.confirmWithin(CHANGE_WAITS_MS);
  }

  secure(): Promise<void> {
    return this.secureWithin(CHANGE_WAITS_MS);
  }

  close(): void {
    this.isClosed = true;
    this.channel.close();
  }

  private isConfirmed(): Promise<boolean> {
    return this.confirm().then(
      () => true,
      () => false,
    );
  }

  private confirmWithin(waitMs: number): Promise<void> {
    const { replicator, tenure } = this;
    return tenure.failure
      ? Promise.reject(new Error(tenure.failure))
      : this.within(waitMs, replicator.confirm());
  }

  private secureWithin(waitMs: number): Promise<void> {
    const { replicator, sharing } = this;
    if (replicator.failure) return this.within(waitMs, sharing.share());
    const replicated = replicator.confirm();
    const shared = this.within(SHARE_AFTER_MS, replicated).catch(() => sharing.share());
    return this.within(waitMs, Promise.any([replicated, shared]));
  }

  private within(waitMs: number, work: Promise<void>): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => reject(new Error('The replica is slow to take the latest changes.')),
        waitMs,
      );
      this.waiting.add(reject);
      void work.then(resolve, reject).finally(() => {
        clearTimeout(timer);
        this.waiting.delete(reject);
      });
    });
  }
}

// Decides how long a change or a message waits for the replica.
import { setTimeout as pause } from 'node:timers/promises';
import { createBirpc } from 'birpc';
import { SECOND_MS } from '@/lib/base/core/duration';
import { CLEARANCE_CHANNEL, type ClearanceCalls, type Replica } from '@/lib/base/core/standby';
import type { Replicator } from '@/lib/domain/standby/replicator';
import type { Tenure } from '@/lib/domain/standby/tenure';

/** Long enough for the first upload of a database of some hundred megabytes. */
const CHANGE_WAITS_MS = 20 * SECOND_MS;
const ALERT_WAITS_MS = 3 * SECOND_MS;

export class ReplicaGate implements Replica {
  private readonly channel = new BroadcastChannel(CLEARANCE_CHANNEL);
  private readonly waiting = new Set<(reason: Error) => void>();
  private isClosed = false;

  constructor(
    private readonly replicator: Replicator,
    private readonly tenure: Tenure,
  ) {
    // A sync that hangs must not delay the stop, for which the next instance is waiting.
    tenure.ended.addEventListener('abort', () => {
      for (const reject of this.waiting) reject(new Error(String(tenure.ended.reason)));
    });
    const calls: ClearanceCalls = {
      clearAlert: async () => {
        await tenure.afterAnyPause();
        await this.tryToConfirm();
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

  async tryToConfirm(): Promise<void> {
    if (!this.replicator.failure) await this.confirmWithin(ALERT_WAITS_MS).catch(() => undefined);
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
    if (tenure.failure) return Promise.reject(new Error(tenure.failure));
    return new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => reject(new Error('The replica is slow to take the latest changes.')),
        waitMs,
      );
      this.waiting.add(reject);
      void replicator
        .confirm()
        .then(resolve, reject)
        .finally(() => {
          clearTimeout(timer);
          this.waiting.delete(reject);
        });
    });
  }
}

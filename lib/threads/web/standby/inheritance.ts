// An instance that loses the lease may have sent alerts and accepted reports that the replica lacks. The active instance
// asks every other instance for those, when it takes over and whenever one comes back, and adds them to its database.
import { SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import { plural } from '@/lib/base/core/text';
import type { Config } from '@/lib/data/config/config';
import type { Store } from '@/lib/data/store/store';
import type { Unreplicated } from '@/lib/data/store/unreplicated';
import { inheritAlerts } from '@/lib/domain/inheritance/alerts';
import { inheritCheckins, inheritInboundAlerts } from '@/lib/domain/inheritance/reports';
import type { Peers } from './peers';

const RETRY_MS = 10 * SECOND_MS;

interface Received {
  /** The address of the instance that gave it. */
  from: string;
  data: Unreplicated;
  /** Tells that instance that the replica now has it. */
  acknowledge?(): void;
}

interface InheritanceParts {
  peers: Peers;
  log: Log;
  config(): Config;
  now(): number;
}

export class Inheritance {
  private readonly received: Received[] = [];
  /** For each instance, the connection on which we have asked it. */
  private readonly askedOn = new Map<string, number>();
  /** After a failure to store, on the monotonic clock. */
  private retryAt = 0;

  constructor(private readonly parts: InheritanceParts) {}

  add(received: Received): void {
    this.received.push(received);
  }

  /** Asks each instance that we have not asked since it connected. Never rejects. */
  async ask(): Promise<void> {
    const { peers, log } = this.parts;
    const toAsk = peers
      .all()
      .filter((peer) => peer.greeting && this.askedOn.get(peer.address) !== peer.connections);
    const asking = toAsk.map(async (peer) => {
      const { address: from } = peer;
      this.askedOn.set(from, peer.connections);
      try {
        const data = await peer.unreplicated();
        if (data) this.add({ from, data, acknowledge: () => peer.forgetUnreplicated() });
      } catch (error) {
        log.warn({}, `Could not ask ${from} for the alerts that it sent last. ${messageOf(error)}`);
      }
    });
    await Promise.all(asking);
  }

  /** Stores what has come. Resolves to whether there was anything, and never rejects. */
  async storeIn(store: Store): Promise<boolean> {
    if (this.received.length === 0 || performance.now() < this.retryAt) return false;
    const all = this.received.splice(0);
    try {
      for (const each of all) await this.storeOne(store, each);
      return true;
    } catch (error) {
      this.parts.log.warn({}, `Could not store a former active instance's alerts yet. ${messageOf(error)}`);
      this.received.push(...all);
      this.retryAt = performance.now() + RETRY_MS;
      return false;
    }
  }

  private async storeOne(store: Store, { from, data, acknowledge }: Received): Promise<void> {
    const count = await store.writeWhenUnlocked(() => {
      const tx = { store, config: this.parts.config(), now: this.parts.now() };
      inheritCheckins(tx, data.checkins);
      inheritInboundAlerts(tx, data.inboundAlerts);
      return inheritAlerts(tx, data.alerts);
    });
    if (count > 0) this.parts.log.info({}, `Took over ${plural(count, 'alert')} from ${from}`);
    // If this fails, the giver keeps its data for the next active instance.
    store.replica?.confirm().then(acknowledge, () => undefined);
  }
}

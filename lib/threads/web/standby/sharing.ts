// While the replica is behind, the active instance gives its standbys what the replica lacks. Whichever takes over then has the
// alerts, the reports and the history, even if this instance is never heard of again.
import { setTimeout as pause } from 'node:timers/promises';
import { SECOND_MS } from '@/lib/base/core/duration';
import type { Unreplicated } from '@/lib/data/store/unreplicated';
import type { Peer, Peers } from './peers';

const SHARE_EVERY_MS = 5 * SECOND_MS;
/** Reading blocks the web thread, so it rests for this many times as long before it reads again. */
const REST_FACTOR = 4;

export class Sharing {
  /** Set while the service runs. */
  read: (() => Unreplicated) | undefined;
  /** The instances that may have data from us. */
  private readonly keepers = new Set<Peer>();
  private running: Promise<unknown> = Promise.resolve();
  /** The round that has not begun yet, which all who ask meanwhile share. */
  private next: Promise<void> | undefined;
  /** On the monotonic clock. */
  private readAt = -Infinity;
  private restUntil = 0;

  constructor(private readonly peers: Peers) {}

  /** Resolves once every instance that could take over has all that is stored now. */
  share(): Promise<void> {
    if (this.next) return this.next;
    const next = this.running.then(async () => {
      await pause(Math.max(0, this.restUntil - performance.now()));
      this.next = undefined;
      return this.round();
    });
    this.next = next;
    this.running = next.catch(() => undefined);
    return next;
  }

  /** Call it every second or so. */
  tick(replicaLagMs: number): void {
    const ageMs = performance.now() - this.readAt;
    if (replicaLagMs < ageMs) for (const peer of this.keepers) this.release(peer);
    if (Math.min(replicaLagMs, ageMs) >= SHARE_EVERY_MS) this.share().catch(() => undefined);
  }

  private async round(): Promise<void> {
    const known = this.peers.all().filter(({ isKnown }) => isKnown);
    const reached = known.filter(({ greeting }) => greeting);
    if (reached.length > 0) {
      const data = this.readNow();
      for (const peer of reached) this.keepers.add(peer);
      const outcomes = await Promise.allSettled(reached.map((peer) => peer.keepUnreplicated(data)));
      if (outcomes.some(({ status }) => status === 'rejected')) throw new Error('A standby did not take it.');
    }
    if (reached.length < known.length) throw new Error('A standby cannot be reached.');
  }

  private readNow(): Unreplicated {
    if (!this.read) throw new Error('The service is not running.');
    this.readAt = performance.now();
    const data = this.read();
    this.restUntil = performance.now() + REST_FACTOR * (performance.now() - this.readAt);
    return data;
  }

  /** A peer that cannot be reached is told when it is back. */
  private release(peer: Peer): void {
    if (!peer.greeting) return;
    this.keepers.delete(peer);
    peer.keepUnreplicated(null).catch(() => this.keepers.add(peer));
  }
}

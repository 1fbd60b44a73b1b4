// An instance that loses the lease may have alerts, reports and history that the replica lacks. The active instance asks
// every other instance for those, when it takes over and whenever one comes back, and adds them to its database.
import { MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import { lastStatus } from '@/lib/base/core/state-machine';
import { plural } from '@/lib/base/core/text';
import type { Config } from '@/lib/data/config/config';
import type { Store } from '@/lib/data/store/store';
import type { TxContext } from '@/lib/data/store/tx-context';
import type { Unreplicated } from '@/lib/data/store/unreplicated';
import type { WorkerCommand } from '@/lib/domain/admin/worker-commands';
import { inheritAlerts } from '@/lib/domain/inheritance/alerts';
import { gapOf, ourTargetOf } from '@/lib/domain/inheritance/gap';
import { inheritHistory, isSettled, type InheritedHistory } from '@/lib/domain/inheritance/history';
import { reportsAbout } from '@/lib/domain/inheritance/reported-gap';
import { inheritCheckins, inheritInboundAlerts } from '@/lib/domain/inheritance/reports';
import { takenOverAt, type Lease } from '@/lib/domain/standby/lease';
import type { Peers } from './peers';

const RETRY_MS = 10 * SECOND_MS;
/** How long a target's history waits for our own checks. */
const SETTLE_WITHIN_MS = 5 * MINUTE_MS;
/** So that the worker and visitors never wait long. */
const HISTORIES_PER_TRANSACTION = 200;

interface Received {
  /** Who gave it, for the log. */
  from: string;
  terms: Unreplicated[];
  /** Tells the giver that the replica now has it. */
  acknowledge(): void;
}

interface WaitingHistory extends InheritedHistory {
  receivedAt: number;
}

interface InheritanceParts {
  peers: Peers;
  log: Log;
  lease(): Lease;
  config(): Config;
  now(): number;
}

export class Inheritance {
  private received: Received[] = [];
  /** A target's histories are in the order in which they were read. */
  private histories: WaitingHistory[] = [];
  /** To be called once no history is waiting. */
  private readonly acknowledgements: (() => void)[] = [];
  /** For each instance, the connection on which we have asked it. */
  private readonly askedOn = new Map<string, number>();
  /** For each term, when the newest data that we have of it was read. */
  private readonly readAt = new Map<number, number>();
  /** What the worker must be told. */
  private readonly commands: WorkerCommand[] = [];
  /** On the monotonic clock. */
  private busyUntil = 0;

  constructor(private readonly parts: InheritanceParts) {}

  add(received: Received): void {
    if (received.terms.length > 0) this.received.push(received);
  }

  /** Asks each instance that we have not asked since it connected. Never rejects. */
  async ask(): Promise<void> {
    const { peers, log } = this.parts;
    const { term } = this.parts.lease();
    const toAsk = peers
      .all()
      .filter((peer) => peer.greeting && this.askedOn.get(peer.address) !== peer.connections);
    const asking = toAsk.map(async (peer) => {
      const { address: from } = peer;
      this.askedOn.set(from, peer.connections);
      try {
        this.add({
          from,
          terms: await peer.unreplicated(),
          acknowledge: () => peer.forgetUnreplicated(term),
        });
      } catch (error) {
        log.warn({}, `Could not ask ${from} for the alerts that it sent last. ${messageOf(error)}`);
      }
    });
    await Promise.all(asking);
  }

  /** Stores what has come, and what was waiting for our checks. Call it every second or so. Never rejects. */
  async storeIn(store: Store): Promise<void> {
    const isIdle = this.received.length === 0 && this.acknowledgements.length === 0;
    if (isIdle || performance.now() < this.busyUntil) return;
    this.busyUntil = Infinity;
    try {
      await this.storeReceived(store);
      await this.storeHistories(store);
      this.busyUntil = 0;
    } catch (error) {
      this.parts.log.warn({}, `Could not store a former active instance's data yet. ${messageOf(error)}`);
      this.busyUntil = performance.now() + RETRY_MS;
    }
  }

  takeCommands(): WorkerCommand[] {
    return this.commands.splice(0);
  }

  private write<Value>(store: Store, work: (tx: TxContext) => Value): Promise<Value> {
    return store.writeWhenUnlocked(() => work({ store, config: this.parts.config(), now: this.parts.now() }));
  }

  private async storeReceived(store: Store): Promise<void> {
    const all = [...this.received];
    const terms = all.flatMap(({ from, terms }) => terms.map((data) => ({ from, data })));
    terms.sort((a, b) => a.data.term - b.data.term || a.data.readAt - b.data.readAt);
    for (const { from, data } of terms) await this.storeTerm(store, from, data);
    this.received = this.received.slice(all.length);
    this.acknowledgements.push(...all.map(({ acknowledge }) => acknowledge));
  }

  private async storeTerm(store: Store, from: string, data: Unreplicated): Promise<void> {
    const until = takenOverAt(this.parts.lease(), data.term);
    const gap = until === undefined ? undefined : gapOf(data, until);
    const count = await this.write(store, (tx) => {
      inheritCheckins(tx, data.checkins, gap);
      inheritInboundAlerts(tx, data.inboundAlerts);
      return inheritAlerts(tx, data.alerts);
    });
    if (count > 0) this.parts.log.info({}, `Took over ${plural(count, 'alert')} from ${from}`);
    this.commands.push({ type: 'refresh', what: 'targets' });
    if (!gap || data.readAt <= (this.readAt.get(data.term) ?? -Infinity)) return;
    this.readAt.set(data.term, data.readAt);
    const tx = { store, config: this.parts.config(), now: this.parts.now() };
    const targets = new Map(tx.config.targets.map((target) => [target.id, target]));
    for (const theirs of data.histories) {
      const row = ourTargetOf(store, theirs);
      if (!row) continue;
      const target = targets.get(row.id);
      const reports = target && (await reportsAbout(target, theirs, data));
      const history = { theirs, gap, reports, receivedAt: tx.now };
      this.histories.push(history);
      // By our own schedule, the next check may be an hour away.
      if (lastStatus(row.state) !== lastStatus(theirs.state) && !isSettled(tx, row, history))
        this.commands.push({ type: 'check', key: row.key });
    }
  }

  private async storeHistories(store: Store): Promise<void> {
    if (this.histories.length > 0) this.histories = await this.write(store, (tx) => this.storeSettled(tx));
    if (this.histories.length > 0) return;
    // If this fails, the givers keep their data for the next active instance.
    const acknowledgements = this.acknowledgements.splice(0);
    store.replica
      ?.confirm()
      .then(() => acknowledgements.forEach((acknowledge) => acknowledge()))
      .catch(() => undefined);
  }

  /** Returns the histories that must still wait. */
  private storeSettled(tx: TxContext): WaitingHistory[] {
    const waiting: WaitingHistory[] = [];
    const waitingKeys = new Set<number>();
    let room = HISTORIES_PER_TRANSACTION;
    for (const each of this.histories) {
      const { theirs, receivedAt } = each;
      const row = room > 0 && !waitingKeys.has(theirs.key) && ourTargetOf(tx.store, theirs);
      const isOverdue = Math.abs(tx.now - receivedAt) > SETTLE_WITHIN_MS;
      if (row && (isOverdue || isSettled(tx, row, each))) {
        inheritHistory(tx, row, each);
        room--;
      } else if (row !== undefined) {
        waiting.push(each);
        waitingKeys.add(theirs.key);
      }
    }
    return waiting;
  }
}

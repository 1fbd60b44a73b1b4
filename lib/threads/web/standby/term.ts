// One term as the active instance: restore the replica, run the service on it, and hand over.
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { SECOND_MS } from '@/lib/base/core/duration';
import { ApiError, messageOf } from '@/lib/base/core/errors';
import type { InstanceItem, StandbyState } from '@/lib/base/core/standby';
import type { StandbyConfig } from '@/lib/data/config/sections/standby';
import type { DatabaseLock } from '@/lib/data/store/lock';
import { readEarlierTerms } from '@/lib/domain/standby/earlier-terms';
import type { InstanceFiles } from '@/lib/domain/standby/files';
import type { LeaseBucket } from '@/lib/domain/standby/lease-bucket';
import { startsWithOwn } from '@/lib/domain/standby/lease';
import { describeTakeover, StandbyProblems } from '@/lib/domain/standby/problems';
import { Replicator } from '@/lib/domain/standby/replicator';
import { SharedTerms } from '@/lib/domain/standby/shared-terms';
import type { Tenure } from '@/lib/domain/standby/tenure';
import { UnfinishedTerm } from '@/lib/domain/standby/unfinished-term';
import { restoreTo } from '@/lib/io/litestream/restore';
import type { Answer, ForwardedRequest } from '@/lib/routes/http/protocol';
import { startService, type ServiceParts } from '@/lib/threads/web/service';
import { InFlight } from './in-flight';
import { Inheritance } from './inheritance';
import type { Peers } from './peers';
import { adoptEditedText, prepareOnThread, type Prepared } from './prepare';
import { ReplicaGate } from './replica-gate';
import { Sharing } from './sharing';

const FINISH_REQUESTS_MS = 5 * SECOND_MS;
/** How long the first checks wait for the former active instance to stop, and to say what it has alerted. */
const INHERITANCE_WAIT_MS = 5 * SECOND_MS;

type Service = Awaited<ReturnType<typeof startService>>;

export interface TermParts {
  service: ServiceParts;
  config: StandbyConfig;
  bucket: LeaseBucket;
  files: InstanceFiles;
  lock: DatabaseLock;
  peers: Peers;
  instances(): InstanceItem[];
  /** The newest copy here, for a bucket that has no replica. */
  newestCopy(): string | undefined;
}

export class Term {
  /** Set from when the service runs until it has stopped. */
  service: Service | undefined;
  /** Set once this term will write nothing more to the database. */
  hasStopped = false;
  /** Whether the editable file has the replica's latest text, which no copy's text may replace. */
  hasEditedText = false;
  private replication: { replicator: Replicator; gate: ReplicaGate } | undefined;
  private readonly leaving = new AbortController();
  private readonly requests = new InFlight();
  private readonly problems: StandbyProblems;
  private readonly unfinished: UnfinishedTerm;
  private readonly inheritance: Inheritance;
  private readonly sharing: Sharing;

  constructor(
    readonly tenure: Tenure,
    private readonly parts: TermParts,
  ) {
    this.problems = new StandbyProblems(parts.config.address, parts.config.takeover_after_ms);
    this.unfinished = new UnfinishedTerm(parts.files, tenure.lease);
    this.sharing = new Sharing(parts.peers);
    const { log, source } = parts.service;
    this.inheritance = new Inheritance({
      peers: parts.peers,
      log,
      lease: () => tenure.lease,
      config: () => source.config,
      now: Date.now,
    });
    tenure.ended.addEventListener('abort', () => this.leave());
  }

  get isStarting(): boolean {
    return this.service === undefined && !this.leaving.signal.aborted;
  }

  get isAnswering(): boolean {
    return this.service !== undefined && !this.leaving.signal.aborted;
  }

  /** Ends the term. */
  leave(): void {
    this.leaving.abort();
  }

  /** Undefined if the service takes no requests now. */
  async answer(request: ForwardedRequest): Promise<Answer | undefined> {
    await this.tenure.afterAnyPause();
    return this.service && this.isAnswering ? this.requests.track(this.service.answer(request)) : undefined;
  }

  /** Call it every second or so. */
  tick(): void {
    const { service, replication, parts, tenure } = this;
    const instances = parts.instances();
    tenure.lease.addresses = [parts.config.address, ...parts.peers.knownAddresses()];
    if (!service || !replication) return;
    const notices = this.problems.note({
      instances,
      replicaLagMs: this.replicaLagMs(),
      replicatedUntil: this.unfinished.replicatedUntil,
      replicaFailure: replication.replicator.failure,
      at: performance.now(),
      now: Date.now(),
    });
    for (const notice of notices) service.postToWorker({ type: 'notice', notice });
    if (this.isAnswering) void this.inherit(service);
    if (this.isAnswering) this.sharing.tick(this.replicaLagMs());
    if (replication.replicator.hasSynced)
      this.unfinished.noteReplicatedUntil(Date.now() - this.replicaLagMs());
  }

  /** Resolves once the service runs. `finish` must follow, even if this rejects. */
  async start(): Promise<void> {
    const { parts, tenure } = this;
    const { config, bucket, files, lock, peers } = parts;
    const isFromCopy = !tenure.lease.replica && !files.hasDatabase;
    const asked = Promise.race([this.inheritance.ask(), pause(INHERITANCE_WAIT_MS)]);
    this.inheritFromOwnFiles(await this.fetchDatabase());
    await asked;
    this.leaving.signal.throwIfAborted();
    this.unfinished.mark({ isBucketAway: tenure.failure !== undefined });
    tenure.renew({ starts: startsWithOwn(tenure.lease, Date.now()) }).catch(() => undefined);

    const { log } = parts.service;
    const replicator = new Replicator({ config, files, bucket, tenure, log });
    const gate = new ReplicaGate(replicator, tenure, this.sharing);
    this.replication = { replicator, gate };
    const { source } = parts.service;
    const configAtStart = source.config;
    const service = await startService(parts.service, {
      lock,
      confirm: () => gate.confirm(),
      secure: () => gate.secure(),
      state: () => this.state(),
      beforeChecks: (store) => {
        this.sharing.read = () => this.unfinished.readFrom(store);
        return this.inheritance.storeIn(store);
      },
      successor() {
        const successor = peers.successor();
        if (successor) return successor;
        throw new ApiError(
          409,
          'no_standby',
          'No standby is ready, so nothing was changed. Run "statuspage status" to see why.',
        );
      },
      stepDown: () => this.leave(),
    });
    this.service = service;
    if (source.config !== configAtStart) service.configure(source.config);
    if (source.error) service.reportRejection(source.error);

    const { failed } = tenure.lease;
    if (failed) {
      const reason = describeTakeover({
        address: config.address,
        takeoverAfterMs: config.takeover_after_ms,
        isFromCopy,
        isReached: peers.get(failed)?.greeting !== undefined,
        differingSections: peers.get(failed)?.sectionsDifferingFrom(source.config.digests) ?? [],
      });
      const notice = { kind: 'takeover', name: failed, since: Date.now(), reason } as const;
      service.postToWorker({ type: 'notice', notice });
    }
    tenure.renew({ state: 'active', failed: null }).catch(() => undefined);
  }

  async untilLeft(): Promise<void> {
    if (!this.leaving.signal.aborted) await once(this.leaving.signal, 'abort');
  }

  /** Stops the service. If the lease is still ours and the replica has everything, releases the lease. */
  async finish(): Promise<void> {
    const { parts, tenure, replication } = this;
    const { log } = parts.service;
    this.leave();
    await this.requests.finish(FINISH_REQUESTS_MS);
    const hasRun = this.service !== undefined;
    await this.service?.stop();
    this.service = undefined;
    this.sharing.read = undefined;
    this.hasStopped = true;
    try {
      if (tenure.ended.aborted) return;
      if (hasRun) await replication?.gate.confirm().then(() => this.unfinished.clear());
      const successor = parts.peers.successor() ?? null;
      await tenure.renew({ state: 'released', successor });
      if (successor) log.info({}, `Handing over to ${successor}`);
    } catch (error) {
      log.warn(
        {},
        `Could not hand over. A standby that can use the bucket takes over when the lease has run out. ${messageOf(error)}`,
      );
    } finally {
      tenure.end();
      replication?.gate.close();
      await replication?.replicator.stop();
    }
  }

  /** What other instances gave us to keep, and our own last term if its database was not the one to go on from. */
  private inheritFromOwnFiles({ isReplaced }: { isReplaced: boolean }): void {
    const { files, service } = this.parts;
    const { lease } = this.tenure;
    this.inheritance.add({
      from: 'the copy on this disk',
      terms: readEarlierTerms(files, lease, isReplaced ? files.former : undefined, service.log),
      acknowledge: () => new SharedTerms(files, lease).dropBefore(lease.term),
    });
  }

  private async inherit(service: Service): Promise<void> {
    void this.inheritance.ask();
    await this.inheritance.storeIn(service.store);
    for (const command of this.inheritance.takeCommands()) service.postToWorker(command);
  }

  private state(): StandbyState {
    return {
      instances: this.parts.instances(),
      replicaLagMs: this.replicaLagMs(),
      problems: this.problems.current,
    };
  }

  private replicaLagMs(): number {
    const { tenure, replication } = this;
    if (!replication?.replicator.hasSynced) return Math.max(0, Date.now() - this.unfinished.replicatedUntil);
    // A sync with nothing to copy works even while the bucket is away.
    const failingSince = tenure.failure ? tenure.renewedAt : Infinity;
    return Math.max(0, performance.now() - Math.min(replication.replicator.syncedAt, failingSince));
  }

  private async fetchDatabase(): Promise<Prepared> {
    const { files, service, newestCopy } = this.parts;
    const { replica } = this.tenure.lease;
    const restored = replica ? await this.restore(replica.path) : undefined;
    const isOwnFile = !replica && files.hasDatabase;
    const copyOf = replica || isOwnFile ? undefined : newestCopy();
    if (copyOf) service.log.warn({}, `The bucket has no replica, so this instance goes on from ${copyOf}`);
    const prepared = await prepareOnThread({ path: files.database, restored, copyOf });
    this.hasEditedText = true;
    if (!isOwnFile) await adoptEditedText(service, prepared.editedText);
    return prepared;
  }

  /** Resolves to the path of a file with the replica's content. */
  private async restore(replicaPath: string): Promise<string> {
    const { config, files } = this.parts;
    const restored = join(files.emptyFolder('restoring'), 'statuspage.db');
    const restore = restoreTo({ ...config, path: replicaPath }, restored);
    void this.untilLeft().then(() => restore.kill());
    const error = await restore.ended;
    if (error) throw error;
    return restored;
  }
}

// One of several instances that share a bucket. It listens for as long as it runs, and is a standby or the active one by
// turns. This folder is loaded only for a config with `standby`.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { SECOND_MS } from '@/lib/base/core/duration';
import { messageOf, OperatorError } from '@/lib/base/core/errors';
import type { InstanceItem } from '@/lib/base/core/standby';
import type { ConfigRejection } from '@/lib/base/core/types';
import { VERSION } from '@/lib/base/host/install';
import type { Config } from '@/lib/data/config/config';
import type { StandbyConfig } from '@/lib/data/config/sections/standby';
import { assertOurs } from '@/lib/data/store/inspect';
import { assertWritable, DatabaseLock } from '@/lib/data/store/lock';
import { Candidacy } from '@/lib/domain/standby/candidacy';
import { InstanceFiles } from '@/lib/domain/standby/files';
import { Follower } from '@/lib/domain/standby/follower';
import { isNewer, type Lease } from '@/lib/domain/standby/lease';
import { LeaseBucket } from '@/lib/domain/standby/lease-bucket';
import type { Tenure } from '@/lib/domain/standby/tenure';
import { assertTrusted } from '@/lib/io/litestream/version';
import type { Answer, ForwardedRequest } from '@/lib/routes/http/protocol';
import { listen, type RunningService, type ServiceParts } from '@/lib/threads/web/service';
import { Callers } from './callers';
import { dispatch, type Dispatching } from './dispatch';
import { InFlight } from './in-flight';
import { Keeper } from './keeper';
import { acceptLinks, type Greeting } from './link';
import { Peers } from './peers';
import { adoptEditedText } from './prepare';
import { StaleCopy } from './stale-copy';
import { Term } from './term';

const TICK_MS = SECOND_MS;
/** How long a stopping instance goes on answering its clients while its successor starts. */
const SUCCESSOR_WAIT_MS = 25 * SECOND_MS;
const FINISH_REQUESTS_MS = 5 * SECOND_MS;

class Instance implements RunningService, Dispatching {
  url = '';
  readonly copy: StaleCopy;
  private readonly bucket: LeaseBucket;
  private readonly files: InstanceFiles;
  private readonly follower: Follower;
  private readonly candidacy: Candidacy;
  private readonly peers: Peers;
  private readonly callers: Callers;
  private readonly keeper: Keeper;
  private readonly requests = new InFlight();
  /** The newest that we know of, from the bucket or from another instance. */
  private lease: Lease | undefined;
  private term: Term | undefined;
  private port = 0;
  /** When an instance was last known to be active, on the monotonic clock. */
  private activeAt = performance.now();
  private hasBeenReady = false;
  private isStopping = false;
  private running: Promise<void> = Promise.resolve();
  private waking = new AbortController();
  private ticker: NodeJS.Timeout | undefined;

  constructor(
    private readonly parts: ServiceParts,
    private readonly standby: StandbyConfig,
    private readonly lock: DatabaseLock,
  ) {
    const { front, log, source } = parts;
    const files = new InstanceFiles(source.config.storage.sqlite_path);
    this.files = files;
    this.bucket = new LeaseBucket(standby);
    this.follower = new Follower(standby, files.folder);
    const { bucket, follower } = this;
    this.candidacy = new Candidacy({
      config: standby,
      bucket,
      files,
      follower,
      log,
      onLease: (lease) => this.adopt(lease),
    });
    this.peers = new Peers(standby.address, {
      front,
      log,
      greeting: () => this.greeting(),
      onGreeting: (greeting) => this.hear(greeting),
    });
    this.keeper = new Keeper({
      files,
      log,
      hear: (greeting) => this.hear(greeting),
      lease: () => this.lease,
      term: () => this.term,
    });
    this.callers = new Callers({
      front,
      greet: (greeting) => {
        this.hear(greeting);
        return this.greeting();
      },
      answer: async (request) => this.term?.answer(request),
      noteClosedStream: (id) => this.term?.service?.noteClosedStream(id),
      keeper: this.keeper,
    });
    this.copy = new StaleCopy({
      service: parts,
      folder: join(files.folder, 'shown'),
      sources: () => this.copies(),
      state: () => ({ instances: this.instances(), replicaLagMs: null, problems: [] }),
      onEditedText: async (text) => {
        if (!this.term?.hasEditedText) await adoptEditedText(parts, text);
      },
    });
  }

  /** Resolves once this instance is a standby, or has become the active one. */
  async start(): Promise<void> {
    const { front, hosting, source } = this.parts;
    ({ url: this.url, port: this.port } = await listen(front, source.config));
    await front.acceptInstances(
      await acceptLinks(
        () => this.lease?.key,
        (socket) => this.callers.accept(socket),
      ),
    );
    const { address } = this.standby;
    if (Number(new URL(address).port || 80) !== this.port)
      this.parts.log.warn(
        {},
        `standby.address is ${address}, but we listen on port ${this.port}. That works only if the port is forwarded`,
      );
    await hosting.start();
    const { lastLease } = this.candidacy;
    if (lastLease) this.adopt(lastLease);
    const tenure = await this.candidacy.lookFirst();
    this.ticker = setInterval(() => this.tick(), TICK_MS);
    this.tick();
    if (tenure) {
      const failure = await this.begin(tenure);
      if (failure && !this.lease?.replica) throw new OperatorError(failure);
    } else this.parts.log.info({}, 'This instance is a standby');
    this.running = this.run();
  }

  answer(request: ForwardedRequest): Promise<Answer> {
    return this.requests.track(dispatch(this, request));
  }

  noteClosedStream(requestId: number): void {
    this.term?.service?.noteClosedStream(requestId);
    for (const peer of this.peers.all()) peer.noteClosedStream(requestId);
  }

  configure(config: Config): void {
    this.term?.service?.configure(config);
    this.copy.configure(config);
  }

  reportRejection(rejection: ConfigRejection): void {
    this.term?.service?.reportRejection(rejection);
  }

  /** An active instance first hands over, and passes its clients on until it closes. */
  async stop(): Promise<void> {
    const wasActive = this.term !== undefined;
    this.isStopping = true;
    this.tick();
    this.term?.leave();
    this.waking.abort();
    await this.running;
    const until = performance.now() + (wasActive && this.lease?.successor ? SUCCESSOR_WAIT_MS : 0);
    while (performance.now() < until && !this.knowsActive()) await pause(50);
    // So that a start without a standby does not take this file for the latest.
    if (wasActive && this.knowsActive()) this.files.retire();
    await this.requests.finish(FINISH_REQUESTS_MS);
    await Promise.all([this.parts.front.close(), this.follower.stop()]);
    clearInterval(this.ticker);
    this.copy.close();
    this.lock.release();
  }

  config(): Config {
    return this.parts.source.config;
  }

  /** Once true, this stays so until the stop: an instance without the bucket or the others still has a page to show. */
  isReady(): boolean {
    const { state } = this.item();
    this.hasBeenReady ||= state === 'active' || (state === 'ready' && this.knowsActive());
    return this.hasBeenReady && !this.isStopping;
  }

  async askActive(request: ForwardedRequest): Promise<Answer | undefined> {
    if (this.term) return this.term.answer(request);
    return this.peers.get(this.lease?.owner.address ?? '')?.answer(request);
  }

  gap(): { ms: number; isHandOver: boolean } {
    const { lease } = this;
    const isOwnerThere =
      lease?.owner.address === this.standby.address ||
      this.peers.get(lease?.owner.address ?? '')?.greeting !== undefined;
    const isHandOver =
      !lease?.failed && !this.candidacy.isBucketAway && (isOwnerThere || lease?.state !== 'active');
    return { ms: performance.now() - this.activeAt, isHandOver };
  }

  private async run(): Promise<void> {
    for (;;) {
      if (this.term) await this.finish(this.term);
      await pause(TICK_MS, undefined, { signal: this.waking.signal }).catch(() => undefined);
      this.waking = new AbortController();
      if (this.isStopping) return;
      const tenure = this.candidacy.goOnWithoutBucket(this.lease) ?? (await this.candidacy.look());
      if (tenure) await this.begin(tenure);
      if (this.isStopping) this.waking.abort();
    }
  }

  /** Returns the reason if this instance could not become active. */
  private async begin(tenure: Tenure): Promise<string | undefined> {
    const { parts, standby: config, bucket, files, lock, peers } = this;
    const term = new Term(tenure, {
      ...{ config, bucket, files, lock, peers },
      service: { ...parts, front: this.callers.frontFor(this.port) },
      instances: () => this.instances(),
      newestCopy: () => this.copies()[0],
    });
    this.term = term;
    if (this.isStopping) term.leave();
    parts.log.info({ term: tenure.lease.term }, 'Taking over');
    this.tick();
    try {
      await this.follower.stop();
      await term.start();
      parts.log.info({ term: tenure.lease.term }, 'This instance is the active one');
      parts.front.dropAnswers();
      this.tick();
      await this.follower.discard();
      return undefined;
    } catch (error) {
      if (!this.isStopping) parts.log.error({}, `Could not take over. ${messageOf(error)}`);
      term.leave();
      await this.finish(term);
      return messageOf(error);
    }
  }

  private async finish(term: Term): Promise<void> {
    await term.untilLeft();
    if (term.tenure.ended.aborted) this.parts.log.warn({}, String(term.tenure.ended.reason));
    await term.finish();
    this.term = undefined;
    this.tick();
  }

  private tick(): void {
    const { lease } = this;
    if (lease) this.peers.greetAll(lease.key);
    this.term?.tick();
    this.copy.tick();
    if (this.knowsActive()) {
      this.activeAt = performance.now();
      this.copy.close();
      // The active instance may still need what only that file has.
      if (this.term || this.keeper.askedIn === lease?.term) this.files.expireFormer(Date.now());
    }
  }

  private knowsActive(): boolean {
    return this.instances().some(
      ({ address, state }) => state === 'active' && address === this.lease?.owner.address,
    );
  }

  private adopt(lease: Lease): void {
    const isNewOwner = lease.term !== this.lease?.term;
    this.lease = lease;
    for (const address of [lease.owner.address, ...lease.addresses])
      this.peers.add(address, { isInLease: true });
    if (isNewOwner) this.peers.greetAll(lease.key);
  }

  private hear({ self, lease }: Greeting): void {
    this.peers.add(self.address, { isInLease: false });
    if (!lease || !this.lease || lease.key !== this.lease.key || !isNewer(lease, this.lease)) return;
    if (this.term && lease.term > this.term.tenure.lease.term) this.term.tenure.end();
    if (lease.state === 'released') this.waking.abort();
    this.adopt(lease);
  }

  private greeting(): Greeting {
    return {
      self: this.item(),
      uptimeMs: performance.now(),
      lease: this.lease,
      digests: this.config().digests,
    };
  }

  private item(): InstanceItem {
    const { term } = this;
    const known = { address: this.standby.address, version: VERSION };
    if (term?.isAnswering) return { ...known, state: 'active', reason: null };
    if (this.isStopping) return { ...known, state: 'not_ready', reason: 'It is stopping.' };
    if (term?.isStarting) return { ...known, state: 'starting', reason: null };
    const reason = this.candidacy.problem ?? null;
    return { ...known, state: reason ? 'not_ready' : 'ready', reason };
  }

  private instances(): InstanceItem[] {
    const all = [this.item(), ...this.peers.all().map((peer) => peer.item(this.config().digests))];
    return all.sort((a, b) => a.address.localeCompare(b.address, 'en', { numeric: true }));
  }

  /** The databases on this machine, the newest first. */
  private copies(): string[] {
    const { follower, files } = this;
    return [follower.file ?? [], files.database, files.former].flat().filter((path) => existsSync(path));
  }
}

export async function startInstance(parts: ServiceParts, standby: StandbyConfig): Promise<RunningService> {
  const path = parts.source.config.storage.sqlite_path;
  await assertTrusted(standby.litestream);
  assertWritable(path);
  assertOurs(path);
  // The service and the stale copy share one Next.js.
  let app: ReturnType<ServiceParts['hosting']['start']> | undefined;
  const hosting = { buildId: () => parts.hosting.buildId(), start: () => (app ??= parts.hosting.start()) };
  const instance = new Instance({ ...parts, hosting }, standby, new DatabaseLock(path));
  await instance.start();
  return instance;
}

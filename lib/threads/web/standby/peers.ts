// The other instances, as this one reaches them. Each instance greets every other once a second. So all know each other's
// state, and a newer lease reaches an instance that is cut off from the bucket.
import { DAY_MS, MINUTE_MS } from '@/lib/base/core/duration';
import { codeOf, messageOf } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import { listOf } from '@/lib/base/core/text';
import type { InstanceItem } from '@/lib/base/core/standby';
import type { Unreplicated } from '@/lib/data/store/unreplicated';
import type { Answer, ForwardedRequest, FrontCalls } from '@/lib/routes/http/protocol';
import { dial, linkOver, type CalleeCalls, type CallerCalls, type Greeting, type Link } from './link';

/** An address at which nobody ever answered was mistyped. */
const FORGET_AFTER_MS = { known: DAY_MS, unknown: MINUTE_MS };

function whyUnreachable(error: unknown): string {
  const code = codeOf(error);
  if (code === 'ECONNREFUSED') return 'Nothing listens there.';
  if (code === 'ECONNRESET') return 'It closed the connection. Is it starting, or without a standby section?';
  if (code.startsWith('ERR_SSL')) return 'It is starting, or uses another bucket or prefix.';
  return code ? `We cannot connect: ${messageOf(error)}.` : messageOf(error);
}

interface PeerParts {
  front: FrontCalls;
  log: Log;
  greeting(): Greeting;
  onGreeting(greeting: Greeting): void;
}

export class Peer {
  /** Its last answer to our greeting. Undefined while it cannot be reached. */
  greeting: Greeting | undefined;
  heardAt = performance.now();
  /** It has answered us, or an earlier active instance. */
  isKnown = false;
  /** How often we have connected to it. */
  connections = 0;
  private version: string | null = null;
  private digests: Greeting['digests'];
  private failure = 'It has not answered yet.';
  private link: Link<CalleeCalls> | undefined;
  private isGreeting = false;
  private isFailureLogged = false;
  /** The ids of our clients' event streams that it feeds. */
  private readonly streams = new Set<number>();

  constructor(
    readonly address: string,
    private readonly parts: PeerParts,
  ) {}

  /** `ownDigests` are those of our own config. */
  item(ownDigests: Greeting['digests'] = {}): InstanceItem {
    const { address, version, failure, greeting } = this;
    if (!greeting) return { address, state: 'unreachable', version, reason: failure };
    const { self } = greeting;
    const differing = this.sectionsDifferingFrom(ownDigests);
    if (self.reason || differing.length === 0) return self;
    return { ...self, reason: `Its config differs in ${listOf(differing)}.` };
  }

  /** As of its last answer. */
  sectionsDifferingFrom(ownDigests: Greeting['digests'] = {}): string[] {
    const { digests = ownDigests } = this;
    return Object.keys({ ...ownDigests, ...digests }).filter((key) => ownDigests[key] !== digests[key]);
  }

  async greet(key: string): Promise<void> {
    if (this.isGreeting) return;
    this.isGreeting = true;
    try {
      this.link ??= await this.connect(key);
      const greeting = await this.link.greet(this.parts.greeting());
      if (greeting.self.address !== this.address)
        throw new Error(
          `The instance that answers there has another standby.address, ${greeting.self.address}.`,
        );
      if (!this.greeting) this.parts.log.info({}, `The instance ${this.address} answers`);
      this.greeting = greeting;
      this.isKnown = true;
      this.isFailureLogged = false;
      this.version = greeting.self.version;
      this.digests = greeting.digests;
      this.heardAt = performance.now();
      this.parts.onGreeting(greeting);
    } catch (error) {
      this.greeting = undefined;
      this.failure = whyUnreachable(error);
      if (!this.isFailureLogged)
        this.parts.log.warn({}, `The instance ${this.address} cannot be reached. ${this.failure}`);
      this.isFailureLogged = true;
    } finally {
      this.isGreeting = false;
    }
  }

  /** Undefined if it has done nothing with the request. Rejects if the connection breaks, so that we cannot tell. */
  async answer(request: ForwardedRequest): Promise<Answer | undefined> {
    const answer = this.greeting && (await this.link?.answer(request));
    if (!answer) return undefined;
    if (answer.isStream) this.streams.add(request.id);
    // Not `Buffer.from`, whose small results share one pool that would be copied to the main thread with each.
    return { ...answer, body: new Uint8Array(Buffer.from(answer.body, 'base64')) };
  }

  noteClosedStream(requestId: number): void {
    if (this.streams.delete(requestId)) this.link?.noteClosedStream.asEvent(requestId).catch(() => undefined);
  }

  async keepUnreplicated(data: Unreplicated | null): Promise<void> {
    if (!this.link) throw new Error(this.failure);
    await this.link.keepUnreplicated(this.parts.greeting(), data);
  }

  async unreplicated(): Promise<Unreplicated[]> {
    return (await this.link?.unreplicated(this.parts.greeting())) ?? [];
  }

  forgetUnreplicated(term: number): void {
    this.link?.forgetUnreplicated.asEvent(term).catch(() => undefined);
  }

  private async connect(key: string): Promise<Link<CalleeCalls>> {
    const { front } = this.parts;
    const socket = await dial(this.address, key);
    this.connections++;
    socket.once('close', () => {
      this.link = undefined;
      this.greeting = undefined;
      front.endStreams([...this.streams]);
      this.streams.clear();
    });
    const own: CallerCalls = {
      async readBody(requestId, maxBytes) {
        const body = await front.readBody(requestId, maxBytes);
        return typeof body === 'string' ? body : { body: Buffer.from(body).toString('base64') };
      },
      dropAnswers: () => front.dropAnswers(),
      sendEvent: (ids, text) => front.sendEvent(ids, text),
      endStreams: (ids) => front.endStreams(ids),
    };
    return linkOver<CalleeCalls>(socket, own);
  }
}

export class Peers {
  private readonly byAddress = new Map<string, Peer>();

  constructor(
    private readonly ownAddress: string,
    private readonly parts: PeerParts,
  ) {}

  all(): Peer[] {
    return [...this.byAddress.values()];
  }

  get(address: string): Peer | undefined {
    return this.byAddress.get(address);
  }

  knownAddresses(): string[] {
    return this.all().flatMap(({ address, isKnown }) => (isKnown ? address : []));
  }

  /** Call it for each address in the lease, and for each that an instance gives as its own. */
  add(address: string, { isInLease }: { isInLease: boolean }): void {
    if (address === this.ownAddress) return;
    const peer = this.byAddress.get(address) ?? new Peer(address, this.parts);
    this.byAddress.set(address, peer);
    if (isInLease) peer.isKnown = true;
    else peer.heardAt = performance.now();
  }

  greetAll(key: string): void {
    for (const peer of this.all()) {
      if (performance.now() - peer.heardAt > FORGET_AFTER_MS[peer.isKnown ? 'known' : 'unknown'])
        this.byAddress.delete(peer.address);
      else void peer.greet(key);
    }
  }

  /** The ready standby that was started last, which in an upgrade is one that has had its turn. */
  successor(): string | undefined {
    const ready = this.all().flatMap(({ greeting }) => (greeting?.self.state === 'ready' ? greeting : []));
    return ready.sort((a, b) => a.uptimeMs - b.uptimeMs)[0]?.self.address;
  }
}

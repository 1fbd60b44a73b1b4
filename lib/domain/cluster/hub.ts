import { randomBytes } from 'node:crypto';
import { portableOptions } from '@/checkers/portable';
import type { Check } from '@/checkers/run';
import { SECOND_MS } from '@/lib/base/core/duration';
import type { Log } from '@/lib/base/core/log';
import { cleanText } from '@/lib/base/core/secrets';
import { oneLine } from '@/lib/base/core/text';
import { VERSION } from '@/lib/base/host/install';
import { explain } from '@/lib/io/net/failure';
import { Batcher } from './batcher';
import { RedisLink, type RedisSettings } from './link';
import {
  ANSWER_WITHIN_MS,
  checkQueue,
  incompatible,
  probeResult,
  PROTOCOL,
  reply,
  START_WITHIN_MS,
  unknownResult,
  VERDICT_QUEUE,
  type ProbeRequest,
  type ProbeResult,
} from './messages';

const TICK_MS = 500;
/** A location that has been silent for this long is sent an empty job as a heartbeat. */
const HEARTBEAT_AFTER_MS = 2 * SECOND_MS;
/** Rounds wait for a location this long after its last answer. After that, the location gets only heartbeats. */
const ABSENT_AFTER_MS = 8 * SECOND_MS;

/** What is known of a location. */
export interface Contact {
  name: string;
  /** Null if the location has not answered since we started. */
  heardAt: number | null;
  /** Why the location returns no verdicts, if we know. */
  lastError: string | null;
}

interface Location extends Contact {
  batcher: Batcher<ProbeRequest['items'][number]>;
  /** `presentUntil` and `heartbeatAt` are on the monotonic clock. */
  presentUntil: number;
  heartbeatAt: number;
  /** Whether the last log line about this location said that it answers. */
  isLoggedAsAnswering: boolean;
}

interface PendingCheck {
  location: Location;
  item: ProbeRequest['items'][number];
  secrets: readonly string[];
  until: number;
  settle(probeResult: ProbeResult | null): void;
}

/** Asks probes for their verdicts. */
export class Hub {
  private readonly link: RedisLink;
  private readonly locations = new Map<string, Location>();
  private readonly pending = new Map<string, PendingCheck>();
  /** A prefix for check ids, so that a reply meant for an earlier hub process matches none of ours. */
  private readonly runId = randomBytes(6).toString('base64url');
  private nextCheckNumber = 0;
  private readonly ticker = setInterval(() => this.tick(), TICK_MS);

  constructor(
    readonly settings: RedisSettings,
    private readonly log: Log,
  ) {
    const listener = {
      queue: VERDICT_QUEUE,
      onJob: (data: unknown) => this.handleReply(data),
      onConnect: () => this.resume(),
    };
    this.link = new RedisLink(settings, listener, log);
  }

  configure(names: readonly string[]): void {
    for (const [name, location] of this.locations) {
      if (names.includes(name)) continue;
      location.presentUntil = 0;
      this.locations.delete(name);
      this.link.clear(checkQueue(name), 0);
    }
    for (const name of names.filter((each) => !this.locations.has(each))) {
      const batcher = new Batcher<PendingCheck['item']>((items) => this.send(name, items));
      const presentUntil = performance.now() + ABSENT_AFTER_MS;
      this.locations.set(name, {
        name,
        heardAt: null,
        lastError: null,
        batcher,
        presentUntil,
        heartbeatAt: 0,
        isLoggedAsAnswering: false,
      });
    }
  }

  contacts(): Contact[] {
    return [...this.locations.values()].map(({ name, heardAt, lastError }) => ({
      name,
      heardAt,
      lastError: this.link.lastError ?? lastError,
    }));
  }

  /** Resolves to null if the location stays silent, and never rejects. */
  ask(name: string, check: Check): Promise<ProbeResult | null> {
    const location = this.locations.get(name);
    const now = performance.now();
    if (!location || now > location.presentUntil) return Promise.resolve(null);
    const { type, timeout_ms, degraded_after_ms, down_after_ms, secrets } = check;
    const id = `${this.runId}.${this.nextCheckNumber++}`;
    try {
      const options = portableOptions(check);
      const item = { id, type, options, timeout_ms, degraded_after_ms, down_after_ms, secrets };
      location.batcher.add(item);
      const until = now + timeout_ms + ANSWER_WITHIN_MS;
      return new Promise((settle) => this.pending.set(id, { location, item, secrets, until, settle }));
    } catch (error) {
      return Promise.resolve(unknownResult(explain(error).message));
    }
  }

  async close(): Promise<void> {
    clearInterval(this.ticker);
    for (const { settle } of this.pending.values()) settle(null);
    this.pending.clear();
    await this.link.close();
  }

  private send(name: string, items: ProbeRequest['items']): void {
    const startBy = this.link.now() + START_WITHIN_MS;
    this.link.send(checkQueue(name), {
      protocol: PROTOCOL,
      version: VERSION,
      startBy,
      items,
    } satisfies ProbeRequest);
  }

  /**
   * Runs after connecting to Redis. Probes reconnect one by one, and the first must not decide a round alone. So wait
   * for every location again, and resend the pending checks.
   */
  private resume(): void {
    for (const location of this.locations.values()) {
      location.batcher.flush();
      location.presentUntil = performance.now() + ABSENT_AFTER_MS;
    }
    for (const { location, item } of this.pending.values()) location.batcher.add(item);
  }

  private tick(): void {
    const now = performance.now();
    for (const [id, { location, until, settle }] of this.pending) {
      if (now <= Math.min(until, location.presentUntil)) continue;
      this.pending.delete(id);
      settle(null);
    }
    for (const location of this.locations.values()) {
      if (location.isLoggedAsAnswering && now > location.presentUntil) {
        location.isLoggedAsAnswering = false;
        this.log.warn(
          { location: location.name },
          `The location ${location.name} is silent, and does not vote`,
        );
      }
      if (now < location.heartbeatAt || !this.link.isConnected) continue;
      location.heartbeatAt = now + HEARTBEAT_AFTER_MS;
      this.link.clear(checkQueue(location.name), ANSWER_WITHIN_MS);
      this.send(location.name, []);
    }
  }

  private handleReply(data: unknown): void {
    const answer = reply.safeParse(data).data;
    const location = answer && this.locations.get(answer.location);
    if (!answer || !location) return this.log.debug({}, 'Dropped a job that is from no probe of ours');
    const now = performance.now();
    const lastError = answer.protocol === PROTOCOL ? null : incompatible(VERSION, oneLine(answer.version));
    if (!location.isLoggedAsAnswering || lastError !== location.lastError)
      this.log[lastError ? 'warn' : 'info'](
        { location: location.name },
        `The location ${location.name} answers${lastError ? `. ${lastError}` : ''}`,
      );
    Object.assign(location, {
      heardAt: Date.now(),
      isLoggedAsAnswering: true,
      lastError,
      presentUntil: now + ABSENT_AFTER_MS,
      heartbeatAt: now + HEARTBEAT_AFTER_MS,
    });

    for (const item of answer.items) {
      // A late or repeated result has no pending check, and is ignored.
      const pendingCheck = this.pending.get(item.id);
      if (pendingCheck?.location !== location) continue;
      this.pending.delete(item.id);
      const result =
        (lastError ? undefined : probeResult.safeParse(item).data) ??
        unknownResult(lastError ?? "The probe's answer is not valid.");
      pendingCheck.settle({
        ...result,
        reason: cleanText(result.reason, pendingCheck.secrets),
        detail: cleanText(result.detail, pendingCheck.secrets),
      });
    }
  }
}

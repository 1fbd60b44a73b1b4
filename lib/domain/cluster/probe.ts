import { CheckLimiter } from '@/checkers/limiter';
import { receiveOptions } from '@/checkers/portable';
import { runCheck, type Check } from '@/checkers/run';
import { boundedCache } from '@/lib/base/core/cache';
import { SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import { oneLine } from '@/lib/base/core/text';
import { VERSION } from '@/lib/base/host/install';
import { Batcher } from './batcher';
import { RedisLink, type RedisSettings } from './link';
import {
  checkJob,
  checkQueue,
  incompatible,
  PROTOCOL,
  request,
  unknownResult,
  VERDICT_QUEUE,
  type ProbeReply,
  type ProbeRequest,
  type ProbeResult,
} from './messages';

/** A hub sends each of its locations a heartbeat every few seconds. */
const NO_HUB_WARNING_MS = 30 * SECOND_MS;
/** How many recent verdicts are cached, in case the hub asks again. */
const MAX_CACHED_VERDICTS = 20_000;

/** Runs the checks that a hub sends to one location. A probe stores nothing on disk. */
export class Probe {
  private readonly link: RedisLink;
  private readonly slots = new CheckLimiter();
  private readonly verdicts = new Batcher<ProbeReply['items'][number]>((items) => this.reply(items));
  private readonly verdictCache = boundedCache<Promise<ProbeResult>>(MAX_CACHED_VERDICTS);
  private readonly noHubTimer: NodeJS.Timeout;
  private lastWarning: string | undefined;

  constructor(
    private readonly location: string,
    settings: RedisSettings,
    private readonly log: Log,
  ) {
    this.link = new RedisLink(
      settings,
      { queue: checkQueue(location), onJob: (data) => this.handleRequest(data) },
      log,
    );
    this.noHubTimer = setTimeout(() => {
      if (this.link.isConnected)
        log.warn({}, `No hub has asked for ${location} yet. Is it among the hub's cluster.locations?`);
    }, NO_HUB_WARNING_MS);
  }

  async stop(): Promise<void> {
    clearTimeout(this.noHubTimer);
    await this.link.close();
  }

  private reply(items: ProbeReply['items']): void {
    this.link.send(VERDICT_QUEUE, {
      protocol: PROTOCOL,
      version: VERSION,
      location: this.location,
      items,
    } satisfies ProbeReply);
  }

  private warnOnce(lastError: string): ProbeResult {
    if (lastError !== this.lastWarning) this.log.error({}, lastError);
    this.lastWarning = lastError;
    return unknownResult(lastError);
  }

  /** Resolves once every check has started, so that a busy probe leaves the next job to another probe. */
  private async handleRequest(data: unknown): Promise<void> {
    const job = request.safeParse(data).data;
    if (!job) return void this.warnOnce('Dropped a job that is from no hub of ours.');
    clearTimeout(this.noHubTimer);
    if (this.link.now() > job.startBy) return;
    if (job.protocol !== PROTOCOL) {
      const refusal = this.warnOnce(incompatible(oneLine(job.version), VERSION));
      return this.reply(job.items.map(({ id }) => ({ id, ...refusal })));
    }
    if (job.items.length === 0) this.reply([]);
    await Promise.all(
      job.items.map(
        (item) =>
          new Promise<void>((onStarted) => this.slots.run(() => this.run(item, job, onStarted), false)),
      ),
    );
  }

  private async run(
    item: ProbeRequest['items'][number],
    job: ProbeRequest,
    onStarted: () => void,
  ): Promise<void> {
    onStarted();
    if (this.link.now() > job.startBy) return;
    // The hub resends checks after reconnecting to Redis. Reuse the verdict, so that the target is not checked twice.
    const verdict = this.verdictCache.get(item.id) ?? this.check(item, job.version);
    this.verdictCache.set(item.id, verdict);
    this.verdicts.add({ id: item.id, ...(await verdict) });
  }

  private async check(item: unknown, hubVersion: string): Promise<ProbeResult> {
    let check: Check;
    try {
      const given = checkJob.safeParse(item).data;
      if (!given) throw new Error('it is not valid.');
      check = { ...given, ...receiveOptions(given.type, given.options) };
    } catch (error) {
      const versions = hubVersion === VERSION ? '' : ` ${incompatible(hubVersion, VERSION)}`;
      return this.warnOnce(oneLine(`The probe cannot run this check: ${messageOf(error)}${versions}`, 500));
    }
    const { at, ...verdict } = await runCheck(check);
    return verdict;
  }
}

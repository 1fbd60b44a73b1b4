import { LRUCache } from 'lru-cache';
import { receiveOptions } from '@/checkers/portable';
import { runCheck, type Check } from '@/checkers/run';
import { Slots } from '@/checkers/slots';
import { SECOND_MS } from '@/lib/core/duration';
import { messageOf } from '@/lib/core/errors';
import type { Log } from '@/lib/core/log';
import { oneLine } from '@/lib/core/text';
import { VERSION } from '@/lib/host/install';
import { Batcher } from './batcher';
import { Link, type RedisSettings } from './link';
import {
  checkQueue,
  incompatible,
  noVerdict,
  order,
  PROTOCOL,
  request,
  VERDICT_QUEUE,
  type Reply,
  type Request,
  type Verdict,
} from './messages';

/** A hub greets each of its locations every few seconds. */
const UNASKED_AFTER_MS = 30 * SECOND_MS;
/** The verdicts of the latest checks. */
const REMEMBERED = 20_000;

/** Runs the checks that a hub has for one location. It keeps nothing. */
export class Probe {
  private readonly link: Link;
  private readonly slots = new Slots();
  private readonly verdicts = new Batcher<Reply['items'][number]>((items) => this.reply(items));
  private readonly seen = new LRUCache<string, Promise<Verdict>>({ max: REMEMBERED });
  private readonly unasked: NodeJS.Timeout;
  private complaint: string | undefined;

  constructor(
    private readonly location: string,
    settings: RedisSettings,
    private readonly log: Log,
  ) {
    this.link = new Link(settings, { queue: checkQueue(location), onJob: (data) => this.take(data) }, log);
    this.unasked = setTimeout(() => {
      if (this.link.isConnected)
        log.warn({}, `No hub has asked for ${location} yet. Is it among the hub's cluster.locations?`);
    }, UNASKED_AFTER_MS);
  }

  async stop(): Promise<void> {
    clearTimeout(this.unasked);
    await this.link.close();
  }

  private reply(items: Reply['items']): void {
    this.link.send(VERDICT_QUEUE, {
      protocol: PROTOCOL,
      version: VERSION,
      location: this.location,
      items,
    } satisfies Reply);
  }

  private complain(trouble: string): Verdict {
    if (trouble !== this.complaint) this.log.error({}, trouble);
    this.complaint = trouble;
    return noVerdict(trouble);
  }

  /** It settles once every check has begun, so a busy probe leaves the next job to another. */
  private async take(data: unknown): Promise<void> {
    const job = request.safeParse(data).data;
    if (!job) return void this.complain('Dropped a job that is from no hub of ours.');
    clearTimeout(this.unasked);
    if (this.link.now() > job.startBy) return;
    if (job.protocol !== PROTOCOL) {
      const refusal = this.complain(incompatible(oneLine(job.version), VERSION));
      return this.reply(job.items.map(({ id }) => ({ id, ...refusal })));
    }
    if (job.items.length === 0) this.reply([]);
    await Promise.all(
      job.items.map(
        (item) => new Promise<void>((begun) => this.slots.run(() => this.run(item, job, begun), false)),
      ),
    );
  }

  private async run(item: Request['items'][number], job: Request, begun: () => void): Promise<void> {
    begun();
    if (this.link.now() > job.startBy) return;
    // The hub asks again after Redis was away. The target is not checked twice for that.
    const verdict = this.seen.get(item.id) ?? this.check(item, job.version);
    this.seen.set(item.id, verdict);
    this.verdicts.add({ id: item.id, ...(await verdict) });
  }

  private async check(item: unknown, hubVersion: string): Promise<Verdict> {
    let check: Check;
    try {
      const given = order.safeParse(item).data;
      if (!given) throw new Error('it is not valid.');
      check = { ...given, ...receiveOptions(given.type, given.options) };
    } catch (error) {
      const versions = hubVersion === VERSION ? '' : ` ${incompatible(hubVersion, VERSION)}`;
      return this.complain(oneLine(`The probe cannot run this check: ${messageOf(error)}${versions}`, 500));
    }
    const { at, ...verdict } = await runCheck(check);
    return verdict;
  }
}

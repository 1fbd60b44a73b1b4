import { inboundOptions, senderIdOf, type InboundOptions } from '@/checkers/inbound';
import { boundedCache } from '@/lib/base/core/cache';
import { MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { ApiError, notFound } from '@/lib/base/core/errors';
import { MASK } from '@/lib/base/core/secrets';
import { parseJson } from '@/lib/base/core/text';
import type { Config } from '@/lib/data/config/config';
import type { AdminService } from '@/lib/domain/admin/service';
import { readAlertmanager } from '@/lib/domain/inbound/alertmanager-format';
import { invalidEvent, type Notification } from '@/lib/domain/inbound/events';
import { readJsonEvent } from '@/lib/domain/inbound/json-format';
import { readPagerDuty } from '@/lib/domain/inbound/pagerduty-format';
import { assertSigned } from '@/lib/domain/inbound/signatures';
import { storeEvents, type Sender } from '@/lib/domain/inbound/store-events';
import { Throttle } from '@/lib/routes/auth/throttle';
import { json } from '@/lib/routes/http/content';
import { isOversized, MAX_INBOUND_BYTES } from '@/lib/routes/http/limits';
import { apiError, uncached } from '@/lib/routes/http/responses';
import type { UncachedRequest } from '@/lib/routes/http/route';
import type { Snapshot } from '@/lib/routes/http/snapshot';

const RATE = { posts: 200, largePosts: 10, withinMs: 10 * SECOND_MS };
const GUESSES = { wrong: 10, withinMs: MINUTE_MS };
/** A larger body counts as a large POST. A format with one event in each POST may not be larger. */
const SMALL_BYTES = 256 * 1024;

const TOO_MANY_GUESSES = new ApiError(
  429,
  'too_many_attempts',
  'Too many wrong tokens. Try again in a minute.',
);
/** Not a 429, which Alertmanager would not retry. */
const TOO_FAST = new ApiError(
  503,
  'too_many_events',
  `A token takes ${RATE.posts} POSTs in ${RATE.withinMs / SECOND_MS} seconds, of which ${RATE.largePosts} may be over ${SMALL_BYTES / 1024} KB.`,
);

function tryLater(error: ApiError, waitSeconds: number): Snapshot {
  return uncached(apiError(error, 'json'), { 'Retry-After': waitSeconds });
}

/** Answers `/inbound/TOKEN`. An event is answered only once it is in the database. */
export class InboundReceiver {
  private config: Config | undefined;
  private senders = new Map<string, Sender & { options: InboundOptions }>();
  private readonly guesses: Throttle;
  private readonly posts: Throttle;
  private readonly largePosts: Throttle;
  /** The addresses that have used each token. One outdated token must not shut out the sender's other tokens. */
  private readonly admitted = boundedCache<true>(10_000);

  constructor(
    private readonly adminService: AdminService,
    now = (): number => performance.now(),
  ) {
    this.guesses = new Throttle(GUESSES.wrong, now, GUESSES.withinMs);
    this.posts = new Throttle(RATE.posts, now, RATE.withinMs);
    this.largePosts = new Throttle(RATE.largePosts, now, RATE.withinMs);
  }

  async answer({ request, params, actor }: UncachedRequest): Promise<Snapshot> {
    const id = senderIdOf(params.token ?? '');
    const client = `${id} ${actor.address}`;
    const sender = this.currentSenders().get(id);
    const guessSeconds = sender && this.admitted.has(client) ? 0 : this.guesses.waitSeconds(actor.address);
    if (guessSeconds > 0) return tryLater(TOO_MANY_GUESSES, guessSeconds);
    if (!sender) {
      this.guesses.count(actor.address);
      throw notFound('inbound target with this token');
    }
    this.admitted.set(client, true);

    const { options } = sender;
    const isStatedLarge = isOversized(request, SMALL_BYTES);
    const waitSeconds =
      this.takeTurn(this.posts, id) || (isStatedLarge ? this.takeTurn(this.largePosts, id) : 0);
    if (waitSeconds > 0) return tryLater(TOO_FAST, waitSeconds);
    const body = await request.readBody(options.format === 'alertmanager' ? MAX_INBOUND_BYTES : SMALL_BYTES);
    const lateSeconds = !isStatedLarge && body.length > SMALL_BYTES ? this.takeTurn(this.largePosts, id) : 0;
    if (lateSeconds > 0) return tryLater(TOO_FAST, lateSeconds);

    assertSigned(options, request.headers, body, Date.now());
    const notification = await this.read(body, options);
    await storeEvents(this.adminService, sender, notification);
    return uncached(json(200, { alerts: notification.events.length }));
  }

  /** Counts a POST, unless it must wait. Returns the seconds to wait. */
  private takeTurn(throttle: Throttle, id: string): number {
    const waitSeconds = throttle.waitSeconds(id);
    if (waitSeconds === 0) throttle.count(id);
    return waitSeconds;
  }

  private read(body: Buffer, options: InboundOptions): Notification | Promise<Notification> {
    // An alert about this very webhook can have our address in a label.
    const document = parseJson(body.toString().replaceAll(options.token, MASK));
    if (document === undefined) throw invalidEvent('The body must be JSON.');
    switch (options.format) {
      case 'alertmanager':
        return readAlertmanager(document);
      case 'pagerduty':
        return readPagerDuty(document, this.adminService.store, this.adminService.site.config);
      case 'json':
        return readJsonEvent(document, options);
    }
  }

  /** Targets that share a token agree on how its events are read, so any of them can stand for the sender. */
  private currentSenders(): InboundReceiver['senders'] {
    const { config } = this.adminService.site;
    if (config === this.config) return this.senders;
    this.config = config;
    this.senders = new Map();
    for (const target of config.targets) {
      const options = inboundOptions(target);
      if (!options) continue;
      const id = senderIdOf(options.token);
      this.senders.set(id, { id, options, secrets: target.secrets });
    }
    return this.senders;
  }
}

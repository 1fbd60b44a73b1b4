import { setTimeout as pause } from 'node:timers/promises';
import type { OwnNotice, ProblemEnd } from '@/lib/base/core/alert';
import { MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import { nameOfMirror, type MirrorConfig } from '@/lib/data/config/sections/publish';
import { Mirror, openDestination, type MirrorSource } from './mirror';

const POLL_MS = 500;
const RETRY_MS = { first: 2 * SECOND_MS, most: MINUTE_MS };
/** A failure causes a NOTICE only once it has lasted this long, or one refresh interval if that is shorter. */
const NOTICE_AFTER_MS = 30 * SECOND_MS;

interface PublisherParts {
  source: MirrorSource;
  /** Returns a value that changes whenever the page may have changed. */
  version(): string;
  notify(notice: OwnNotice | ProblemEnd): void;
  log: Log;
}

/** Keeps one mirror up to date: after each change, and on its timer. */
export class Publisher {
  /** Settles when the publisher has stopped. */
  readonly done: Promise<void>;
  private readonly stopping = new AbortController();
  private failure: { since: number; retryMs: number; isNoticed: boolean } | undefined;

  /** The publisher starts once `after` has settled, so that two publishers never write to the same place. */
  constructor(
    readonly config: MirrorConfig,
    private readonly parts: PublisherParts,
    after: Promise<unknown>,
  ) {
    this.done = after.then(() => this.run());
  }

  stop(): void {
    this.stopping.abort();
  }

  private async run(): Promise<void> {
    const { config, parts } = this;
    const { signal } = this.stopping;
    const mirror = new Mirror(parts.source, await openDestination(config), config.refresh_ms);
    let published = '';
    let timerAt = 0;
    while (!signal.aborted) {
      try {
        const version = parts.version();
        const now = performance.now();
        if (now >= timerAt || version !== published) {
          await mirror.update(now >= timerAt ? 'timer' : 'change');
          published = version;
          timerAt = now >= timerAt ? now + config.refresh_ms : timerAt;
          this.noteSuccess();
        }
      } catch (error) {
        this.noteFailure(messageOf(error));
        published = '';
      }
      await pause(this.failure?.retryMs ?? POLL_MS, undefined, { signal }).catch(() => undefined);
    }
  }

  private noteSuccess(): void {
    const name = nameOfMirror(this.config);
    if (this.failure) this.parts.log.info({}, `The mirror ${name} is up to date again`);
    if (this.failure?.isNoticed) this.parts.notify({ kind: 'mirror-failing', name, isOver: true });
    this.failure = undefined;
  }

  private noteFailure(reason: string): void {
    const { config, parts } = this;
    const name = nameOfMirror(this.config);
    const now = Date.now();
    if (!this.failure)
      parts.log.warn({}, `The mirror ${name} cannot be updated, and will be tried again. ${reason}`);
    const { since = now, retryMs = RETRY_MS.first / 2, isNoticed = false } = this.failure ?? {};
    const isDue = !isNoticed && now - since >= Math.min(NOTICE_AFTER_MS, config.refresh_ms);
    if (isDue) parts.notify({ kind: 'mirror-failing', name, since, reason });
    this.failure = {
      since,
      retryMs: Math.min(2 * retryMs, RETRY_MS.most, config.refresh_ms),
      isNoticed: isNoticed || isDue,
    };
  }
}

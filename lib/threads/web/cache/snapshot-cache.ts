import { LRUCache } from 'lru-cache';
import { MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import type { DataVersion } from '@/lib/domain/views/site';
import type { Content } from '@/lib/routes/http/content';
import type { Snapshot } from '@/lib/routes/http/snapshot';
import { RenderQueue, type Priority } from './render-queue';

const MAX_BYTES = 32 * 2 ** 20;
const ENTRY_OVERHEAD_BYTES = 2048;
/** How often the database is asked whether anything changed. With many pages in use, each asks less often. */
const POLL_MS = { least: 200, perPage: 20, most: SECOND_MS };
/** New results without a new status cause a render at most this often… */
const MIN_AGE_MS = SECOND_MS;
/** …and at most this share of the time is spent on rendering them. */
const RENDER_SHARE = 1 / 40;
/** The age at which a response is rendered again even if nothing changed. */
const MAX_AGE_MS = 10 * SECOND_MS;
/** With many pages in use, that age may grow to this, to stay within `RENDER_SHARE`. */
const MAX_SHARED_AGE_MS = MINUTE_MS;
/** For this long after it expires, a response is still served while its replacement is rendered. */
const GRACE_MS = SECOND_MS;

export interface Resource {
  /** Unique in the pool. Made of the page, and the canonical path and query. */
  key: string;
  priority: Priority;
  /** The response never changes while the process runs. */
  immutable: boolean;
}

interface CacheEntry {
  snapshot: Snapshot;
  version: DataVersion;
  madeAt: number;
  costMs: number;
}

interface CacheSources<Item> {
  version(): DataVersion;
  render(resource: Item): Promise<Content>;
  finish(rendered: Content, resource: Item): Promise<Snapshot>;
}

interface VersionChecker {
  checkVersion(): void;
}

/** What the caches of all pages share: the memory, the render queue and the time for rendering. */
export class CachePool {
  readonly entries = new LRUCache<string, CacheEntry>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ snapshot }, key) => snapshot.bytes + key.length + ENTRY_OVERHEAD_BYTES,
  });
  readonly queue = new RenderQueue();
  private readonly renderedAt = new Map<VersionChecker, number>();

  /** `onOutdated` is called when a page's answers have become wrong. */
  constructor(readonly onOutdated: () => void = () => undefined) {}

  /** How many of the caches are in use. */
  get users(): number {
    return Math.max(1, this.renderedAt.size);
  }

  /** Call it after a change, so that no later request gets an older answer. */
  checkVersions(): void {
    for (const cache of this.renderedAt.keys()) cache.checkVersion();
  }

  noteRender(cache: VersionChecker, now: number): void {
    for (const [other, at] of this.renderedAt)
      if (now - at > 2 * MAX_SHARED_AGE_MS) this.renderedAt.delete(other);
    this.renderedAt.set(cache, now);
  }
}

/**
 * Keeps one page's public responses as finished bytes. Once a status has changed, no older response is served, so
 * page and API never disagree; everyone who asks meanwhile waits for the same render.
 */
export class SnapshotCache<Item extends Resource> {
  /** `statuses` is set once the render has begun. */
  private readonly inFlight = new Map<string, { statuses?: string; done: Promise<Snapshot> }>();
  private version: DataVersion = { statuses: '', results: null };
  private checkedAt = -Infinity;

  constructor(
    private readonly sources: CacheSources<Item>,
    private readonly now: () => number = () => performance.now(),
    private readonly pool = new CachePool(),
  ) {}

  get(resource: Item): Snapshot | Promise<Snapshot> {
    const now = this.now();
    const { users } = this.pool;
    const pollMs = Math.min(POLL_MS.most, Math.max(POLL_MS.least, users * POLL_MS.perPage));
    if (now - this.checkedAt >= pollMs) this.checkVersion();
    const entry = this.pool.entries.get(resource.key);
    if (entry && resource.immutable && entry.snapshot.status === 200) return entry.snapshot;
    if (entry?.version.statuses !== this.version.statuses) return this.renew(resource);

    const settled = entry.version.results === this.version.results && entry.snapshot.status < 500;
    const affordableMs = Math.min(
      (entry.costMs * users) / RENDER_SHARE,
      users * MAX_AGE_MS,
      MAX_SHARED_AGE_MS,
    );
    const freshMs = Math.max(settled ? MAX_AGE_MS : MIN_AGE_MS, affordableMs);
    const overdueMs = now - entry.madeAt - freshMs;
    if (overdueMs > GRACE_MS + entry.costMs * users) return this.renew(resource);
    if (overdueMs > 0 && !this.inFlight.has(resource.key)) this.renew(resource).catch(() => undefined);
    return entry.snapshot;
  }

  /** Reads the data's version now, without waiting for the next poll. */
  checkVersion(): void {
    this.checkedAt = this.now();
    try {
      const before = this.version;
      this.version = this.sources.version();
      if (this.version.statuses !== before.statuses) this.pool.onOutdated();
    } catch {
      // A database that cannot be read fails the next render, which reports it.
    }
  }

  private renew(resource: Item): Promise<Snapshot> {
    const { key } = resource;
    const current = this.inFlight.get(key);
    if (
      current &&
      (resource.immutable || (current.statuses ?? this.version.statuses) === this.version.statuses)
    ) {
      return current.done;
    }
    const job: { statuses?: string; done: Promise<Snapshot> } = {
      done: this.make(resource, (statuses) => (job.statuses = statuses)).finally(() => {
        if (this.inFlight.get(key) === job) this.inFlight.delete(key);
      }),
    };
    this.inFlight.set(key, job);
    return job.done;
  }

  private async make(resource: Item, onStart: (statuses: string) => void): Promise<Snapshot> {
    // Lets the caller add the job to `inFlight` before the render can begin.
    await Promise.resolve();
    const { rendered, ...made } = await this.pool.queue.run(async () => {
      const { version } = this;
      const madeAt = this.now();
      onStart(version.statuses);
      this.pool.noteRender(this, madeAt);
      const rendered = await this.sources.render(resource);
      // The render may have seen a newer status than we knew of. Then all older responses must go now.
      if (!resource.immutable) this.checkVersion();
      return { rendered, version, madeAt, costMs: this.now() - madeAt };
    }, resource.priority);
    const snapshot = await this.sources.finish(rendered, resource);
    if ((this.pool.entries.peek(resource.key)?.madeAt ?? -Infinity) <= made.madeAt) {
      this.pool.entries.set(resource.key, { snapshot, ...made });
    }
    return snapshot;
  }
}

import { createHash } from 'node:crypto';
import * as z from 'zod';
import { SECOND_MS } from '@/lib/base/core/duration';
import { MIRROR_STATE_FILE } from '@/lib/base/core/paths';
import { namesOf } from '@/lib/base/core/text';
import { isoTime } from '@/lib/base/core/time-format';
import type { MirrorConfig } from '@/lib/data/config/sections/publish';
import type { Destination, PublishedFile } from './destination';
import { directoryDestination } from './directory';
import type { PlannedFile } from './plan';

/** Lists the files that we wrote, each with its stamp. No other file is ever replaced or removed. */
const MANIFEST = '.statuspage-manifest.json';
const NO_JEKYLL = '.nojekyll';
/** The home pages are written last. If the other files take longer than this, the home pages are also written early. */
const MAX_INDEX_WAIT_MS = SECOND_MS;
const JSON_FILE = { type: 'application/json', cacheControl: 'no-cache' };
/** Every fourth timer run refreshes a file marked `often`. The other runs refresh a file marked `in-turn`. */
const OFTEN_EVERY = 4;
/** One timer run renders at most this many files while it looks for one whose figures have changed. */
const MAX_TRIES = 5;

/** The page as files. */
export interface MirrorSource {
  /** `render` gives undefined for a file that has ceased to exist since the plan was made. */
  plan(): { files: PlannedFile[]; render(file: PlannedFile): Promise<PublishedFile | undefined> };
}

type Plan = ReturnType<MirrorSource['plan']>;
type Manifest = Map<string, string>;

function isIndex({ url }: PlannedFile): boolean {
  return url === '/';
}

/** Even after a failure, this waits for all started work, so that no write is under way when the next update starts. */
async function inParallel<Item>(
  items: readonly Item[],
  concurrency: number,
  work: (item: Item) => Promise<unknown>,
): Promise<void> {
  const left = items.toReversed();
  const run = async (): Promise<void> => {
    try {
      for (let item = left.pop(); item !== undefined; item = left.pop()) await work(item);
    } finally {
      left.length = 0;
    }
  };
  for (const result of await Promise.allSettled(Array.from({ length: concurrency }, run)))
    if (result.status === 'rejected') throw result.reason;
}

/** Brings one copy of a page up to date, with as few writes as it can. */
export class Mirror {
  /** What this process last wrote to each path. */
  private readonly lastWritten = new Map<string, { hash: string; stamp: string }>();
  /** For each path, the number of the timer run in which it was last rendered. */
  private readonly lastRenderedRun = new Map<string, number>();
  private timerRuns = 0;
  private hasJekyllMarker = false;
  private counts = { written: 0, removed: 0 };

  constructor(
    private readonly source: MirrorSource,
    private readonly destination: Destination,
    private readonly refreshMs: number,
    private readonly now: () => number = Date.now,
  ) {}

  /**
   * `change` writes the files whose stamp has changed. `timer` also refreshes the figures in a few files, and `all` in
   * every file that has them.
   */
  async update(reason: 'change' | 'timer' | 'all'): Promise<{ written: number; removed: number }> {
    const { destination } = this;
    const manifest = await this.readManifest();
    if (manifest.size === 0) this.hasJekyllMarker = false;
    await this.ensureJekyllMarker();
    const madeAt = this.now();
    const plan = this.source.plan();
    this.counts = { written: 0, removed: 0 };
    const foreign = await this.foreignAmong(
      [...plan.files.map(({ path }) => path), MIRROR_STATE_FILE],
      manifest,
    );
    const files = plan.files.filter(({ path }) => !foreign.includes(path));
    const changed = files.filter(({ path, stamp }) => manifest.get(path) !== stamp);
    const wanted: Manifest = new Map(files.map(({ path, stamp }) => [path, stamp]));
    if (!foreign.includes(MIRROR_STATE_FILE)) wanted.set(MIRROR_STATE_FILE, '');
    const gone = [...manifest.keys()].filter((path) => !wanted.has(path));

    // The mirror may have been emptied, or written to by another instance.
    for (const [path, { stamp }] of this.lastWritten)
      if (manifest.get(path) !== stamp) this.lastWritten.delete(path);
    const finished: Manifest = new Map();
    // Write the manifest first, so that after a crash we recognise these files as ours, and as unfinished.
    const inProgress = new Map([...wanted, ...manifest, ...changed.map(({ path }) => [path, ''] as const)]);
    if (changed.length > 0) await this.writeManifest(inProgress);
    const isRefreshed = ({ refreshed }: PlannedFile): boolean =>
      reason === 'all' ? refreshed !== 'never' : reason === 'timer' && refreshed === 'always';
    const due = [...new Set([...changed, ...files.filter(isRefreshed)])];
    const writeAll = (some: PlannedFile[], afterEach?: () => Promise<void> | undefined): Promise<void> =>
      inParallel(some, destination.concurrency, async (file) => {
        if ((await this.write(plan, file)) === 'gone') wanted.set(file.path, '');
        else finished.set(file.path, file.stamp);
        await afterEach?.();
      }).catch(async (error: unknown) => {
        // Save the progress, so that the next update continues where this one stopped.
        if (finished.size > 0)
          await this.writeManifest(new Map([...inProgress, ...finished])).catch(() => undefined);
        throw error;
      });
    const indexes = due.filter(isIndex);
    const others = due.filter((file) => !isIndex(file));
    // New files first, so that an index links to nothing that is missing.
    await writeAll(others.filter(({ path }) => !manifest.get(path)));
    let earlyAt = performance.now() + MAX_INDEX_WAIT_MS;
    await writeAll(
      others.filter(({ path }) => manifest.get(path)),
      () => {
        if (performance.now() < earlyAt) return undefined;
        earlyAt = Infinity;
        return writeAll(indexes);
      },
    );
    await writeAll(indexes.slice(1));
    await writeAll(indexes.slice(0, 1));
    await inParallel(gone, destination.concurrency, (path) => this.remove(path));
    if (changed.length + gone.length > 0) await this.writeManifest(wanted);
    if (foreign.length > 0)
      throw new Error(
        `It has ${namesOf(foreign)}, which we did not write, and so leave alone. Move that away, or publish to another place.`,
      );
    if (due.length > 0)
      await this.writeJson(MIRROR_STATE_FILE, {
        made_at: isoTime(madeAt),
        refresh_seconds: this.refreshMs / SECOND_MS,
      });
    if (reason === 'timer') await this.refreshOne(plan);
    return this.counts;
  }

  /** Without a `.nojekyll` file, GitHub Pages leaves out folders that start with an underscore, such as `_static`. */
  private async ensureJekyllMarker(): Promise<void> {
    if (this.hasJekyllMarker) return;
    if (!(await this.destination.has(NO_JEKYLL)))
      await this.destination.write(NO_JEKYLL, {
        type: 'text/plain',
        cacheControl: 'no-cache',
        body: Buffer.alloc(0),
      });
    this.hasJekyllMarker = true;
  }

  private async foreignAmong(paths: readonly string[], manifest: Manifest): Promise<string[]> {
    const foreign: string[] = [];
    await inParallel(
      paths.filter((path) => !manifest.has(path)),
      this.destination.concurrency,
      async (path) => {
        if (await this.destination.has(path)) foreign.push(path);
      },
    );
    return foreign;
  }

  /** Writes at most one file in each timer run, however many there are, since object stores charge for each write. */
  private async refreshOne(plan: Plan): Promise<void> {
    const kind = ++this.timerRuns % OFTEN_EVERY === 0 ? 'often' : 'in-turn';
    const oldestFirst = plan.files
      .filter(({ refreshed }) => refreshed === kind)
      .sort((a, b) => (this.lastRenderedRun.get(a.path) ?? -1) - (this.lastRenderedRun.get(b.path) ?? -1));
    for (const file of oldestFirst.slice(0, MAX_TRIES))
      if ((await this.write(plan, file)) === 'written') return;
  }

  private async write({ render }: Plan, file: PlannedFile): Promise<'written' | 'same' | 'gone'> {
    const { path, stamp } = file;
    const content = await render(file);
    this.lastRenderedRun.set(path, this.timerRuns);
    if (!content) return 'gone';
    const hash = createHash('sha256').update(content.body).digest('base64');
    const isSame = this.lastWritten.get(path)?.hash === hash;
    if (!isSame) {
      // A write that fails may still have arrived.
      this.lastWritten.delete(path);
      await this.destination.write(path, content);
      this.counts.written++;
    }
    this.lastWritten.set(path, { hash, stamp });
    return isSame ? 'same' : 'written';
  }

  private async remove(path: string): Promise<void> {
    this.lastWritten.delete(path);
    this.lastRenderedRun.delete(path);
    await this.destination.remove(path);
    this.counts.removed++;
  }

  private async readManifest(): Promise<Manifest> {
    const text = (await this.destination.read(MANIFEST)) ?? '{}';
    try {
      // Whoever can write to the mirror must not make us delete anything outside it.
      const path = z.string().refine((each) => each.split('/').every((part) => !/^\.{0,2}$/.test(part)));
      return new Map(Object.entries(z.record(path, z.string()).parse(JSON.parse(text))));
    } catch {
      throw new Error(`Its ${MANIFEST} is damaged. Empty the mirror, and it is written anew.`);
    }
  }

  private writeManifest(manifest: Manifest): Promise<void> {
    return this.writeJson(MANIFEST, Object.fromEntries(manifest));
  }

  private writeJson(path: string, value: object): Promise<void> {
    return this.destination.write(path, { ...JSON_FILE, body: Buffer.from(JSON.stringify(value)) });
  }
}

export async function openDestination(config: MirrorConfig): Promise<Destination> {
  return config.type === 's3'
    ? (await import('./s3')).s3Destination(config)
    : directoryDestination(config.path);
}

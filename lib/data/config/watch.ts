import { statSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { SECOND_MS } from '@/lib/base/core/duration';
import { describeFileError, messageOf } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import type { ConfigRejection } from '@/lib/base/core/types';
import type { Config } from './config';
import { fallbackPathOf, loadFallback, saveFallback } from './fallback';
import { parseConfig } from './load';
import { pagesOf } from './pages';
import { parseInThread } from './parse-in-thread';
import { ConfigError } from './problems';
import {
  assertEditedIsThere,
  isMountedAlone,
  mayBeCutOff,
  ownTargetCount,
  Replacements,
  SETTLE_MS,
  type SavedConfig,
} from './saves';
import { readSource } from './source';

const POLL_MS = 400;
/** From this length on, the parse at start-up also runs on a thread, whose memory is freed when the thread ends. */
const LARGE_CHARACTERS = 100_000;

/**
 * Follows symlinks, so the fingerprint also changes when the file is replaced by a rename, or a link gets a new target.
 */
function fingerprint(file: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(file);
    return [ino, size, mtimeMs, ctimeMs].join();
  } catch {
    return 'missing';
  }
}

interface ConfigListener {
  configure(config: Config): void;
  reportRejection(rejection: ConfigRejection): void;
}

/** The files beside the config whose content is part of it. */
function sideFilesOf(config: Config): string[] {
  const logins = pagesOf(config).flatMap((page) => page.config.server.basic_auth.htpasswd_file ?? []);
  return [...logins, ...config.secretFiles];
}

function isEmpty(file: string): boolean {
  return !statSync(file, { throwIfNoEntry: false })?.size;
}

/** The keys that differ, of those that only a restart changes. */
function changedFixedKeys(one: Config, other: Config): string[] {
  return [
    ...(one.server.listen === other.server.listen ? [] : ['server.listen']),
    ...(one.storage.sqlite_path === other.storage.sqlite_path ? [] : ['storage.sqlite_path']),
    ...(isDeepStrictEqual(one.standby, other.standby) ? [] : ['standby']),
  ];
}

/** Holds the running config, and replaces it when the file changes to a good one. */
export class ConfigWatcher {
  /** Why the current file was rejected, if it was. */
  error: ConfigRejection | null = null;
  private running!: SavedConfig;
  private hasFallback = false;
  /** The fingerprints of the files: when they were last read, and at the last poll. */
  private loaded = '';
  private seen = '';
  /** When the fingerprints last changed, on the monotonic clock. */
  private changedAt = performance.now();
  /** The files may be half saved, so they are read again once they have settled. */
  private needsReread = false;
  private readonly replacements: Replacements;
  private timer: NodeJS.Timeout | undefined;
  private latest = Promise.resolve();
  private waiting: Promise<void> | undefined;
  private isRequested = false;
  private listener: ConfigListener | undefined;

  private constructor(
    private readonly file: string,
    private readonly log: Log,
    private readonly keepsFallback: boolean,
  ) {
    this.replacements = new Replacements(file);
  }

  static async load(file: string, log: Log, keepsFallback = false): Promise<ConfigWatcher> {
    const watcher = new ConfigWatcher(file, log, keepsFallback);
    const own = fingerprint(file);
    watcher.replacements.watch();
    watcher.running = await watcher.loadFirst();
    watcher.loaded = watcher.seen = watcher.fingerprints(own);
    watcher.logWarnings();
    return watcher;
  }

  get config(): Config {
    return this.running.config;
  }

  /** The fallback config is replaced only once the service runs, since an upgrade of the database reads the old one. */
  start(listener: ConfigListener): void {
    this.listener = listener;
    this.keepFallback(this.running);
    if (this.error && !this.needsReread) listener.reportRejection(this.error);
    this.timer = setInterval(() => this.poll(), POLL_MS);
  }

  stop(): void {
    clearInterval(this.timer);
    this.replacements.stop();
    this.listener = undefined;
  }

  /** Reloads on request. The request counts as confirmation that the file is complete. */
  reload(): Promise<void> {
    this.isRequested = true;
    return this.queueRead();
  }

  /**
   * Runs `work`, which writes the editable file, and takes the config that it returns. `parse` gives the running config with
   * another text for that file. The main file is not read again, since someone may be in the middle of saving it.
   */
  edit(work: (parse: (editedText: string) => Promise<Config>) => Promise<Config | undefined>): Promise<void> {
    const begin = async (): Promise<void> => {
      const { text } = this.running;
      const config = await work((editedText) => parseInThread(text, this.file, { editedText }));
      if (config) this.adopt({ text, config });
    };
    const edited = this.latest.then(begin, begin);
    this.latest = edited.catch(() => undefined);
    return edited;
  }

  /**
   * Reads run one at a time, so that an older file never replaces a newer. Callers who come meanwhile share the next
   * read.
   */
  private queueRead(): Promise<void> {
    const begin = (): Promise<void> => {
      const { isRequested } = this;
      this.isRequested = false;
      this.waiting = undefined;
      return this.read(isRequested);
    };
    this.waiting ??= this.latest = this.latest.then(begin, begin);
    return this.waiting;
  }

  private async loadFirst(): Promise<SavedConfig> {
    const { file, keepsFallback } = this;
    const ageMs = Date.now() - (statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0);
    const isFresh = Math.abs(ageMs) < SETTLE_MS;
    try {
      const text = readSource(file);
      const config = await (text.length < LARGE_CHARACTERS ? parseConfig : parseInThread)(text, file);
      const lastGood = keepsFallback && (isFresh || ownTargetCount(config) === 0) && loadFallback(file);
      if (!lastGood) return { text, config };
      // As on a reload, a file that is cut off above its targets is not taken.
      if (ownTargetCount(config) === 0 && ownTargetCount(lastGood.config) > 0)
        parseConfig(text, file, { needsTargets: true });
      if (
        !isFresh ||
        !mayBeCutOff({ text, config }, lastGood) ||
        changedFixedKeys(config, lastGood.config).length > 0
      )
        return { text, config };
      this.postpone();
      return lastGood;
    } catch (error) {
      const lastGood = keepsFallback && error instanceof ConfigError && loadFallback(file);
      if (!lastGood) throw error;
      this.hasFallback = true;
      this.needsReread = isFresh;
      this.error = { since: Date.now(), at: Date.now(), message: messageOf(error), hasFallback: true };
      this.log.error(
        {},
        `The config has errors, so the last good one runs, from ${fallbackPathOf(file)}.\n${messageOf(error)}`,
      );
      return lastGood;
    }
  }

  private keepFallback(saved: SavedConfig): void {
    if (!this.keepsFallback) return;
    try {
      saveFallback(this.file, saved);
      this.hasFallback = true;
    } catch (error) {
      this.log.warn(
        {},
        `Cannot keep the config as ${fallbackPathOf(this.file)}: ${describeFileError(error)}`,
      );
    }
  }

  private async read(isRequested: boolean): Promise<void> {
    const before = this.running;
    this.loaded = this.fingerprints();
    this.needsReread = false;
    const isComplete = isRequested || (this.loaded === this.seen && this.hasSettled());
    const isWhole = isComplete || this.replacements.isReplacedWhole;
    // A program that rewrites a small file empties it first.
    const awaitsSideFile = !isComplete && sideFilesOf(before.config).some(isEmpty);
    let next: SavedConfig;
    try {
      const text = readSource(this.file);
      const needsTargets = ownTargetCount(before.config) > 0;
      next = { text, config: await parseInThread(text, this.file, { needsTargets }) };
      assertEditedIsThere(next.config, before.config);
    } catch (error) {
      return this.reject(messageOf(error), { isRequested, isFinal: isWhole && !awaitsSideFile });
    }
    if (awaitsSideFile || (!isWhole && mayBeCutOff(next, before))) return this.postpone();

    this.replacements.watch();
    this.error = null;
    this.adopt(next);
    this.logWarnings();
    this.logReload(before);
  }

  private adopt(next: SavedConfig): void {
    this.keepFallback(next);
    this.running = { text: next.text, config: this.keepFixedSettings(next.config) };
    this.listener?.configure(this.config);
  }

  /** The log and the console show the errors at once. The NOTICE waits until they are known not to be a stalled save. */
  private reject(
    message: string,
    { isRequested, isFinal }: { isRequested: boolean; isFinal: boolean },
  ): void {
    if (isRequested || message !== this.error?.message)
      this.log.error({}, `The config was not reloaded, and the previous one keeps running.\n${message}`);
    const since = this.error?.since ?? Date.now();
    this.error = { since, at: Date.now(), message, hasFallback: this.hasFallback };
    this.needsReread = !isFinal;
    if (isFinal) this.listener?.reportRejection(this.error);
  }

  private postpone(): void {
    this.needsReread = true;
    this.log.info(
      {},
      `The config has changed, and its save may not be over. It is loaded in ${SETTLE_MS / SECOND_MS} s, or at once on SIGHUP`,
    );
  }

  private logReload(before: SavedConfig): void {
    const { log, config, file } = this;
    if (!isDeepStrictEqual(config, before.config) || this.running.text !== before.text)
      log.info({ targets: config.targets.length }, 'Reloaded the config');
    else if (isMountedAlone(file))
      log.warn(
        {},
        `Nothing changed in ${file}. It is mounted as a single file, so we do not see a new file that replaces it on the host. Mount its folder instead`,
      );
    else log.info({}, 'Reloaded the config. Nothing changed in it');
  }

  private fingerprints(own = fingerprint(this.file)): string {
    const { editable } = this.config;
    return [
      own,
      ...[...sideFilesOf(this.config), ...(editable ? [editable.path] : [])].map(fingerprint),
    ].join(' ');
  }

  private logWarnings(): void {
    for (const warning of this.config.warnings) this.log.warn({}, warning);
  }

  private hasSettled(): boolean {
    return performance.now() - this.changedAt >= SETTLE_MS;
  }

  /** A change is read once the files have stayed the same for one poll. */
  private poll(): void {
    const current = this.fingerprints();
    if (current !== this.seen) this.changedAt = performance.now();
    else if (current !== this.loaded || (this.needsReread && this.hasSettled())) void this.queueRead();
    this.seen = current;
  }

  private keepFixedSettings(next: Config): Config {
    const { server, storage, standby } = this.config;
    for (const key of changedFixedKeys(next, this.config))
      this.log.warn({ key }, `The change to ${key} needs a restart to take effect`);
    const { standby: unused, ...others } = next;
    return {
      ...others,
      server: { ...next.server, listen: server.listen },
      storage: { ...next.storage, sqlite_path: storage.sqlite_path },
      ...(standby && { standby }),
    };
  }
}

import { once } from 'node:events';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { describeFileError, messageOf } from '@/lib/core/errors';
import type { Log } from '@/lib/core/log';
import type { ConfigRejection } from '@/lib/core/types';
import { INSTALL_ROOT } from '@/lib/host/install';
import type { Config } from './config';
import { fallbackPathOf, loadFallback, saveFallback } from './fallback';
import { parseConfig } from './load';
import { pagesOf } from './pages';
import { ConfigError } from './problems';
import { readSource } from './source';

const POLL_MS = 400;
/** From this length on, the first parse has a thread too, whose memory is given back when it ends. */
const LARGE_CHARACTERS = 100_000;

/** Follows symlinks, so it also changes when the file is replaced by rename or swapped behind one. */
function fingerprint(file: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(file);
    return [ino, size, mtimeMs, ctimeMs].join();
  } catch {
    return 'missing';
  }
}

/** On a thread of its own, since thousands of targets take seconds, in which no visitor would be answered. */
async function parseInThread(...workerData: Parameters<typeof parseConfig>): Promise<Config> {
  const thread = new Worker(join(INSTALL_ROOT, 'dist', 'config-thread.js'), {
    workerData,
    resourceLimits: { maxYoungGenerationSizeMb: 24 },
  });
  let config: Config | undefined;
  thread.on('message', (parsed: Config) => (config = parsed));
  // An error loses its class on the way.
  await once(thread, 'exit').catch((error: unknown) => Promise.reject(new ConfigError(messageOf(error))));
  if (!config) throw new Error('The thread that reads the config has stopped.');
  return config;
}

interface ConfigListener {
  configure(config: Config): void;
  reportRejection(rejection: ConfigRejection): void;
}

/** Holds the running config, and replaces it when the file changes to a good one. */
export class ConfigWatcher {
  config!: Config;
  /** Why the file as it is now was not taken, if so. */
  error: ConfigRejection | null = null;
  private hasFallback = false;
  /** It replaces the last good config only once the service runs, since an upgrade of the database reads that one. */
  private firstText: string | undefined;
  private loaded = '';
  private seen = '';
  private timer: NodeJS.Timeout | undefined;
  private latest = Promise.resolve();
  private waiting: Promise<void> | undefined;
  private listener: ConfigListener | undefined;

  private constructor(
    private readonly file: string,
    private readonly log: Log,
    private readonly keepsFallback: boolean,
  ) {}

  static async load(file: string, log: Log, keepsFallback = false): Promise<ConfigWatcher> {
    const [watcher, own] = [new ConfigWatcher(file, log, keepsFallback), fingerprint(file)];
    watcher.config = await watcher.loadFirst();
    watcher.loaded = watcher.seen = watcher.fingerprints(own);
    watcher.logWarnings();
    return watcher;
  }

  start(listener: ConfigListener): void {
    this.listener = listener;
    if (this.firstText !== undefined) this.keepFallback(this.firstText);
    this.firstText = undefined;
    if (this.error) listener.reportRejection(this.error);
    this.timer = setInterval(() => this.poll(), POLL_MS);
  }

  stop(): void {
    clearInterval(this.timer);
    this.listener = undefined;
  }

  /** One at a time, so that an older file never replaces a newer. All who ask meanwhile share the next. */
  reload(): Promise<void> {
    const begin = (): Promise<void> => {
      this.waiting = undefined;
      return this.read();
    };
    this.waiting ??= this.latest = this.latest.then(begin, begin);
    return this.waiting;
  }

  private async loadFirst(): Promise<Config> {
    const { file } = this;
    try {
      const text = readSource(file);
      const config = await (text.length < LARGE_CHARACTERS ? parseConfig : parseInThread)(text, file);
      // As on a reload, a file that is cut off above its targets is not taken.
      if (this.keepsFallback && config.targets.length === 0 && loadFallback(file)?.targets.length)
        parseConfig(text, file, { needsTargets: true });
      this.firstText = text;
      return config;
    } catch (error) {
      const fallback = this.keepsFallback && error instanceof ConfigError && loadFallback(file);
      if (!fallback) throw error;
      this.hasFallback = true;
      this.error = { since: Date.now(), at: Date.now(), message: messageOf(error), hasFallback: true };
      this.log.error(
        {},
        `The config has errors, so the last good one runs, from ${fallbackPathOf(file)}.\n${messageOf(error)}`,
      );
      return fallback;
    }
  }

  private keepFallback(text: string): void {
    if (!this.keepsFallback) return;
    try {
      saveFallback(this.file, text);
      this.hasFallback = true;
    } catch (error) {
      this.log.warn(
        {},
        `Cannot keep the config as ${fallbackPathOf(this.file)}: ${describeFileError(error)}`,
      );
    }
  }

  private async read(): Promise<void> {
    this.loaded = this.fingerprints();
    const needsTargets = this.config.targets.length > 0;
    let next: Config;
    try {
      const text = readSource(this.file);
      next = await parseInThread(text, this.file, { needsTargets });
      this.keepFallback(text);
    } catch (error) {
      this.error = {
        since: this.error?.since ?? Date.now(),
        at: Date.now(),
        message: messageOf(error),
        hasFallback: this.hasFallback,
      };
      this.listener?.reportRejection(this.error);
      this.log.error(
        {},
        `The config was not reloaded, and the previous one keeps running.\n${messageOf(error)}`,
      );
      return;
    }
    this.error = null;
    this.config = this.keepFixedSettings(next);
    this.listener?.configure(this.config);
    this.logWarnings();
    this.log.info({ targets: next.targets.length }, 'Reloaded the config');
  }

  private fingerprints(own = fingerprint(this.file)): string {
    const files = pagesOf(this.config).flatMap(({ config }) => config.server.basic_auth.htpasswd_file ?? []);
    return [own, ...files.map(fingerprint)].join(' ');
  }

  private logWarnings(): void {
    for (const warning of this.config.warnings) this.log.warn({}, warning);
  }

  /** Waits until the file has been still for one round, so that a save in progress is not read. */
  private poll(): void {
    const now = this.fingerprints();
    if (now === this.seen && now !== this.loaded) void this.reload();
    this.seen = now;
  }

  private keepFixedSettings(next: Config): Config {
    const { listen } = this.config.server;
    const { sqlite_path } = this.config.storage;
    const changed = [
      ...(next.server.listen === listen ? [] : ['server.listen']),
      ...(next.storage.sqlite_path === sqlite_path ? [] : ['storage.sqlite_path']),
    ];
    for (const key of changed) this.log.warn({ key }, `The change to ${key} needs a restart to take effect`);
    return { ...next, server: { ...next.server, listen }, storage: { ...next.storage, sqlite_path } };
  }
}

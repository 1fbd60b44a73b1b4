import { statSync } from 'node:fs';
import type { Log } from '@/lib/core/log';
import { messageOf } from '@/lib/core/errors';
import type { Config } from './config';
import { loadConfig } from './load';

const POLL_MS = 400;

/** Follows symlinks, so it also changes when the file is replaced by rename or swapped behind one. */
function fingerprint(file: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(file);
    return [ino, size, mtimeMs, ctimeMs].join();
  } catch {
    return 'missing';
  }
}

/** Holds the running config, and replaces it when the file changes to a good one. */
export class ConfigWatcher {
  config: Config;
  /** Why the file as it is now was not taken, if so. */
  error: { at: number; message: string } | null = null;
  private loaded: string;
  private seen: string;
  private timer: NodeJS.Timeout | undefined;
  private onChange: (config: Config) => void = () => undefined;

  constructor(
    private readonly file: string,
    private readonly log: Log,
  ) {
    this.loaded = this.seen = fingerprint(file);
    this.config = loadConfig(file);
  }

  start(onChange: (config: Config) => void): void {
    this.onChange = onChange;
    this.timer = setInterval(() => this.poll(), POLL_MS);
  }

  stop(): void {
    clearInterval(this.timer);
  }

  reload(): void {
    this.loaded = fingerprint(this.file);
    let next: Config;
    try {
      next = loadConfig(this.file, { needsTargets: this.config.targets.length > 0 });
    } catch (error) {
      this.error = { at: Date.now(), message: messageOf(error) };
      this.log.error(
        {},
        `The config was not reloaded, and the previous one keeps running.\n${messageOf(error)}`,
      );
      return;
    }
    this.error = null;
    this.config = this.keepFixedSettings(next);
    this.onChange(this.config);
    this.log.info({ targets: next.targets.length }, 'Reloaded the config');
  }

  /** Waits until the file has been still for one round, so that a save in progress is not read. */
  private poll(): void {
    const now = fingerprint(this.file);
    if (now === this.seen && now !== this.loaded) this.reload();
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

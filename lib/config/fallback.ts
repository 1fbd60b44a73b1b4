// The last config that was good, for `serve --fallback-config`.
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';

import type { Config } from './config';
import { parseConfig } from './load';
import { ConfigError } from './problems';
import { readSource } from './source';

/** It cannot go beside the database, whose place the bad file would have to tell. */
export function fallbackPathOf(file: string): string {
  const folder = process.env.STATE_DIRECTORY?.split(':')[0] || join(dirname(resolve(file)), 'data');
  return join(folder, `${basename(file)}.last-good`);
}

/** For its owner only, since it may hold passwords. */
export function saveFallback(file: string, text: string): void {
  const path = fallbackPathOf(file);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.partial`, text, { mode: 0o600, flush: true });
  renameSync(`${path}.partial`, path);
}

/** Undefined if there is none, or if it no longer loads either, as when a secret is missing. */
export function loadFallback(file: string): Config | undefined {
  try {
    // Under the real file's name, since paths are relative to that.
    return parseConfig(readSource(fallbackPathOf(file)), file);
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}

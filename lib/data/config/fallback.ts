// The last config that was good, for `serve --fallback-config`.
import { mkdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { replaceFile } from '@/lib/base/host/replace-file';
import { readEdited } from './edited';
import { parseConfig } from './load';
import { ConfigError } from './problems';
import type { SavedConfig } from './saves';
import { readSource } from './source';

/** For the copy of the editable file. */
const EDITED_SUFFIX = '-edited';

/** The fallback cannot be kept beside the database, since the database's path comes from the broken config. */
export function fallbackPathOf(file: string): string {
  const folder = process.env.STATE_DIRECTORY?.split(':')[0] || join(dirname(resolve(file)), 'data');
  return join(folder, `${basename(file)}.last-good`);
}

/** Only the file's owner may read it, since it may contain passwords. */
export function saveFallback(file: string, { text, config }: SavedConfig): void {
  const path = fallbackPathOf(file);
  mkdirSync(dirname(path), { recursive: true });
  replaceFile(path, text);
  if (config.editable) replaceFile(path + EDITED_SUFFIX, config.editable.text);
}

/** Undefined if there is no fallback, or if it does not load either, as when a secret is missing. */
export function loadFallback(file: string): SavedConfig | undefined {
  try {
    const text = readSource(fallbackPathOf(file));
    const editedText = readEdited(fallbackPathOf(file) + EDITED_SUFFIX);
    // Under the real file's name, since paths are relative to that.
    return { text, config: parseConfig(text, file, { editedText }) };
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}

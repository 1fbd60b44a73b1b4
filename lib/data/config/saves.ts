// Whether the config file has been saved to its end. A save can stall, and what is written by then may be valid YAML
// that lacks half of the targets, or a "public: false".
import { realpathSync, statSync, watch, type FSWatcher } from 'node:fs';
import { basename, dirname } from 'node:path';
import { SECOND_MS } from '@/lib/base/core/duration';
import type { Config } from './config';
import { ConfigError } from './problems';

/**
 * A file that has not changed for this long is taken to be complete. Long enough for a save that stalls for ten
 * seconds.
 */
export const SETTLE_MS = 11 * SECOND_MS;
const SHORTEST_ENDING = 64;

export interface SavedConfig {
  text: string;
  config: Config;
}

/** The last characters of `text`, and enough of them that they occur nowhere else in it. */
function endingOf(text: string): string {
  let length = SHORTEST_ENDING;
  while (length < text.length && text.indexOf(text.slice(-length)) < text.length - length) length *= 2;
  return text.slice(-length);
}

function endsAsBefore(next = '', before = ''): boolean {
  return next === before || (before !== '' && next.trimEnd().endsWith(endingOf(before.trimEnd())));
}

/** False if the files end as they did before and have as many targets, since their writer has then reached the end. */
export function mayBeCutOff(next: SavedConfig, before: SavedConfig): boolean {
  return (
    next.config.targets.length < before.config.targets.length ||
    !endsAsBefore(next.text, before.text) ||
    !endsAsBefore(next.config.editable?.text, before.config.editable?.text)
  );
}

/** Without the targets of the editable file. */
export function ownTargetCount({ targets, editable }: Config): number {
  return targets.length - (editable?.targetIds.length ?? 0);
}

/** An editable file that was deleted or emptied must not remove its targets, which would end their open outages. */
export function assertEditedIsThere({ editable: next }: Config, { editable: before }: Config): void {
  if (next?.text.trim() === '' && next.path === before?.path && before.targetIds.length > 0)
    throw new ConfigError(
      `${next.path} is gone or empty. A restart puts it back. To remove all its targets, write "targets: []" into it.`,
    );
}

/** Distinguishes a finished file that was renamed into place from a new file that an editor is writing in place. */
export class Replacements {
  private watcher: FSWatcher | undefined;
  private inode: number | undefined;
  private isWrittenInPlace = false;

  constructor(private readonly file: string) {}

  /** Whether the file has been replaced since `watch` was called, and has not been written to under its present name. */
  get isReplacedWhole(): boolean {
    const inode = statSync(this.file, { throwIfNoEntry: false })?.ino;
    return this.watcher !== undefined && inode !== this.inode && !this.isWrittenInPlace;
  }

  watch(): void {
    this.stop();
    this.isWrittenInPlace = false;
    try {
      const path = realpathSync(this.file);
      this.inode = statSync(path).ino;
      this.watcher = watch(dirname(path), { persistent: false }, (event, name) => {
        if (name === basename(path)) this.isWrittenInPlace = event === 'change';
      }).on('error', () => this.stop());
    } catch {
      // Without a watcher, no save counts as complete at once. That only delays the reload.
    }
  }

  stop(): void {
    this.watcher?.close();
    this.watcher = undefined;
  }
}

/**
 * Whether the file is mounted by itself, as into a container. We then do not see a new file that the host renames over
 * it.
 */
export function isMountedAlone(file: string): boolean {
  const path = realpathSync(file);
  const { nlink, dev } = statSync(path);
  return nlink === 0 || dev !== statSync(dirname(path)).dev;
}

// A provider may replace a refresh token with each use. The newest is kept in a file, which the service and the commands
// share, since each use may void the token before it.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { messageOf } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import { replaceFile } from '@/lib/base/host/replace-file';

const stored = z.object({ value: z.string(), usedAt: z.number() });

let storage: { folder: string; log: Pick<Log, 'warn'> } | undefined;

/** Until this is called, a new token lasts only while this thread runs. */
export function keepRefreshTokensBeside(databasePath: string, log: Pick<Log, 'warn'>): void {
  storage = { folder: `${databasePath}.tokens`, log };
}

export class RefreshToken {
  value: string;
  usedAt = 0;
  /** A hash of the token in the config, so that the stored token is ignored once the operator configures a new one. */
  private readonly fileName: string;
  private isUnsaved = false;

  constructor(configured: string) {
    this.value = configured;
    this.fileName = createHash('sha256').update(configured).digest('hex').slice(0, 32);
  }

  /** Loads the token that an earlier run, or a command, has stored. */
  reload(): void {
    if (!storage || this.isUnsaved) return;
    try {
      Object.assign(
        this,
        stored.parse(JSON.parse(readFileSync(join(storage.folder, this.fileName), 'utf8'))),
      );
    } catch {
      // There is no file until the token's first use.
    }
  }

  /** `replacement` is the new token, if the provider gave one. */
  noteUse(replacement = this.value): void {
    this.value = replacement;
    this.usedAt = Date.now();
    if (!storage) return;
    try {
      mkdirSync(storage.folder, { recursive: true, mode: 0o700 });
      replaceFile(
        join(storage.folder, this.fileName),
        JSON.stringify({ value: this.value, usedAt: this.usedAt }),
      );
      this.isUnsaved = false;
    } catch (error) {
      this.isUnsaved = true;
      storage.log.warn({}, `The new OAuth2 refresh token could not be stored: ${messageOf(error)}`);
    }
  }
}

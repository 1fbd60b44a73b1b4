import { randomBytes } from 'node:crypto';
import { chmodSync, chownSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';

/**
 * Replaces a file atomically, and keeps its owner and mode. If the file is new, only its owner may read it. The npm
 * packages for this do not detect a short write, and would put half a config in place when the disk is nearly full.
 */
export function replaceFile(path: string, content: Buffer | string): void {
  const old = statSync(path, { throwIfNoEntry: false });
  const temporary = `${path}.${randomBytes(6).toString('hex')}.tmp`;
  try {
    writeFileSync(temporary, content, { flag: 'wx', mode: 0o600, flush: true });
    if (old) {
      chownSync(temporary, old.uid, old.gid);
      chmodSync(temporary, old.mode);
    }
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}

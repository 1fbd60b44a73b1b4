import { statfsSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, describeFileError } from '@/lib/base/core/errors';

/**
 * With less free space than this, a failed write is blamed on a full disk. SQLite reports some of those as I/O errors.
 */
export const FULL_BYTES = 128 * 1024;
const LOW = { share: 0.1, mostBytes: 500e6 };

/** The space on the file system that contains `folder`. Undefined if the file system does not report it. */
export function spaceIn(folder: string): { freeBytes: number; totalBytes: number } | undefined {
  try {
    const { bavail, blocks, bsize } = statfsSync(folder);
    return blocks > 0 ? { freeBytes: bavail * bsize, totalBytes: blocks * bsize } : undefined;
  } catch {
    return undefined;
  }
}

export function inMegabytes(bytes: number): string {
  return `${(bytes / 1e6).toFixed(1)} MB`;
}

/** Below this much free space, the operator is warned. */
export function lowSpaceBytes(totalBytes: number): number {
  return Math.min(totalBytes * LOW.share, LOW.mostBytes);
}

export function isDiskFull(path: string, error: unknown): boolean {
  const code = codeOf(error);
  if (/^(SQLITE_FULL|ENOSPC|EDQUOT)/.test(code)) return true;
  return (
    /^SQLITE_(IOERR|CANTOPEN)/.test(code) && (spaceIn(dirname(path))?.freeBytes ?? Infinity) < FULL_BYTES
  );
}

/** Why the database at `path` could not be written, as a clause. */
export function describeWriteFailure(path: string, error: unknown): string {
  if (isDiskFull(path, error)) return `the disk is full, at ${dirname(path)}`;
  const code = codeOf(error);
  if (/^SQLITE_(BUSY|LOCKED)/.test(code)) return 'it is locked by another program';
  if (code.startsWith('SQLITE_READONLY')) return 'it is read-only';
  return code.startsWith('SQLITE_IOERR')
    ? `the disk is failing or read-only (${code})`
    : describeFileError(error);
}

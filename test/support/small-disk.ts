import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdirSync, rmSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { atEnd } from './cleanup';
import { tempFolder } from './files';

/** A file system of its own at `folder`. Only root may mount one. */
export function smallDisk(folder = tempFolder(), size = '32m') {
  mkdirSync(folder, { recursive: true });
  execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${size}`, 'tmpfs', folder]);
  atEnd(() => execFileSync('umount', ['--lazy', folder]));
  const ballast = join(folder, 'ballast');
  function fill(leftBytes = 0) {
    const { bavail, bsize } = statfsSync(folder);
    try {
      appendFileSync(ballast, Buffer.alloc(bavail * bsize - leftBytes));
    } catch (error) {
      if (error.code !== 'ENOSPC') throw error;
    }
  }
  return { storage: { sqlite_path: join(folder, 'statuspage.db') }, fill, free: () => rmSync(ballast) };
}

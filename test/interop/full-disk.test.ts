import { execFileSync } from 'node:child_process';
import { appendFileSync, rmSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { atEnd } from '../support/cleanup';
import { run, serve } from '../support/command';
import { tempFolder } from '../support/files';
import { expectToOutlast, serveInOutage } from '../support/outage-drill';

function smallDisk() {
  const folder = tempFolder();
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=32m', 'tmpfs', folder]);
  atEnd(() => execFileSync('umount', ['--lazy', folder]));
  const ballast = join(folder, 'ballast');
  function fill(leftBytes) {
    const { bavail, bsize } = statfsSync(folder);
    try {
      appendFileSync(ballast, Buffer.alloc(bavail * bsize - leftBytes));
    } catch (error) {
      if (error.code !== 'ENOSPC') throw error;
    }
  }
  return { storage: { sqlite_path: join(folder, 'statuspage.db') }, fill, free: () => rmSync(ballast) };
}

test('a disk that runs low gives a NOTICE, and once it is full the page and the alerts go on', async () => {
  const { storage, fill, free } = smallDisk();
  const app = await serveInOutage({ storage });
  fill(2e6);
  await expect.poll(app.subjects).toContain('NOTICE: The database is running out of disk space');
  await expectToOutlast(app, { begin: () => fill(0), end: free, cause: /The disk is full, at / });
});

test('the same while the database is read-only', async () => {
  const app = await serveInOutage();
  // The flag also stops a file that is already open from being written, as when the kernel has given up on a disk.
  const flag = (change) => execFileSync('chattr', [change, app.database, `${app.database}-wal`]);
  try {
    await expectToOutlast(app, { begin: () => flag('+i'), end: () => flag('-i'), cause: /read-only/ });
  } finally {
    flag('-i');
  }
});

test('a start on a full disk says so, with a new database and with an old one, and loses nothing', async () => {
  const { storage, fill, free } = smallDisk();
  const app = await serve({ storage, targets: [{ name: 'Phone', type: 'manual' }] });
  await app.stop();
  fill(0);
  for (const sqlite_path of [storage.sqlite_path, `${storage.sqlite_path}.new`]) {
    app.rewrite({ storage: { sqlite_path } });
    expect(await run(['serve', '-c', app.file])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^Cannot use .*the disk is full\. Free some space in/),
    });
  }
  free();
  expect(new Database(storage.sqlite_path).prepare('SELECT id FROM targets').pluck().all()).toEqual([
    'Phone',
  ]);
});

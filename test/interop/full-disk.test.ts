import { execFileSync } from 'node:child_process';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { ADMIN, run, serve, serveFile } from '../support/command';
import { expectToOutlast, serveInOutage } from '../support/outage-drill';
import { smallDisk } from '../support/small-disk';

test.each(['SIGKILL', 'SIGTERM'])(
  'on a full disk all goes on, and a %s there loses nothing',
  async (signal) => {
    const { storage, fill } = smallDisk();
    const app = await serveInOutage({ storage, server: { admin: ADMIN } });
    fill(2e6);
    await expect.poll(app.subjects).toContain('NOTICE: The database is running out of disk space');
    fill(0);
    await expect.poll(app.subjects).toContain('NOTICE: The database is on a full disk');
    app.fresh.status = 500;
    await expect.poll(app.subjects).toContain('DOWN: New');
    expect(
      (await app.call('POST /incidents/1/updates', { status: 'identified', message: 'We are on it.' }))
        .status,
    ).toBe(201);
    await app.smtp.stop();
    app.fresh.status = 200;
    await expect.poll(app.statuses).toEqual({ Old: 'down', New: 'up' });
    await app.stop(signal);
    fill(0);

    await app.smtp.start();
    const again = await serveFile(app.file);
    await expect.poll(() => app.subjects().slice(3)).toEqual(['DOWN: New', 'RECOVERY: New']);
    expect((await again.json('/api/v1/targets/New')).uptime['24h']).toBeLessThan(100);
    expect(await again.text('/incidents/1')).toContain('We are on it.');
    expect((await again.get('/healthz')).status).toBe(200);
  },
);

test('when even the reserve is used up, the page and the alerts go on', async () => {
  const { storage, fill, free } = smallDisk();
  const app = await serveInOutage({ storage });
  let reader;
  async function begin() {
    const other = new Database(storage.sqlite_path, { timeout: 30_000 });
    fill(0);
    await expect.poll(app.subjects).toContain('NOTICE: The database is on a full disk');
    other.pragma('wal_autocheckpoint = 0');
    const insert = other.prepare('INSERT INTO filler (bytes) VALUES (zeroblob(2000))');
    expect(() => {
      for (;;) insert.run();
    }).toThrow(/full|I\/O/);
    // A reader keeps the log from being used again from its beginning.
    reader = other.exec('BEGIN; SELECT count(*) FROM filler');
  }
  await expectToOutlast(app, {
    begin,
    end: () => (reader.close(), free()),
    cause: /The disk is full, at /,
    sooner: ['NOTICE: The database is on a full disk'],
  });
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

test('a first start on a full disk says so', async () => {
  const { storage, fill } = smallDisk();
  const app = await serve({ targets: [{ name: 'Phone', type: 'manual' }] });
  await app.stop();
  fill(0);
  app.rewrite({ storage });
  expect(await run(['serve', '-c', app.file])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^Cannot use .*the disk is full\. Free some space in/),
  });
});

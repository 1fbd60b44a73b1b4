import { existsSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isBackupOverdue, makeBackup } from '@/lib/data/store/backups';
import { run, serveFile } from '../../support/command';
import { tempFile, tempFolder, writeConfig } from '../../support/files';
import { fake, Rig } from '../../support/rig';
import { serveShop } from '../../support/shop';

test('a backup made while running brings everything back, even over a killed and damaged database', async () => {
  const app = await serveShop();
  const copy = join(tempFolder(), 'copy.db');
  const command = (...args) => run([...args, '-c', app.file]);
  const past = async (each) => [
    (await each.json('/api/v1/targets/Payments/days')).days.slice(0, -1),
    await each.json('/api/v1/incidents'),
  ];
  await command('backup', copy);
  app.payments.status = 500;
  await expect.poll(app.statuses).toMatchObject({ Payments: 'down' });
  const before = await past(app);

  expect(await command('backup', copy)).toMatchObject({ code: 0, stdout: expect.stringContaining(copy) });
  expect([statSync(copy).mode & 0o007, readdirSync(join(copy, '..'))]).toEqual([0, ['copy.db']]);
  expect(await command('restore', copy)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Stop that one first'),
  });
  await app.stop('SIGKILL');
  writeFileSync(app.database, 'damaged');

  const { code, stdout } = await command('restore', copy);
  const aside = /is now (.*)\.\n/.exec(stdout)[1];
  expect([code, readFileSync(aside, 'utf8'), existsSync(`${aside}-wal`)]).toEqual([0, 'damaged', true]);
  expect(await past(await serveFile(app.file))).toEqual(before);
});

test('it needs no secret of the config, and refuses what would lose data', async () => {
  const rig = new Rig({ targets: [fake('A')] });
  rig.feed('A', 'uxx'.repeat(500));
  rig.close();
  const file = writeConfig({ notifier: { smtp: { password: '${UNSET}' } } }, rig.folder);
  const outcome = async (...args) => {
    const { code, stderr } = await run([...args, '-c', file], { cwd: rig.folder });
    return `${code} ${stderr}`;
  };
  const before = readFileSync(rig.path);
  expect(await outcome('backup', 'good.db')).toBe('0 ');
  expect(await outcome('backup', 'data/statuspage.db')).toMatch(/^2 .*is the database itself/);
  expect(await outcome('backup', 'config.yaml')).toMatch(/^1 .*exists and is not a backup/);
  expect(await outcome('backup', 'nowhere/copy.db')).toMatch(/^1 .*its folder does not exist/);

  const good = readFileSync(join(rig.folder, 'good.db'));
  expect(await outcome('restore', tempFile('cut.db', good.subarray(0, good.length / 2)))).toMatch(
    /^1 .*The backup .*cut.db is corrupt or cut short.*restore another one/,
  );
  expect(await outcome('restore', tempFile('empty.db', ''))).toMatch(/^1 .*it is empty/);
  expect(await outcome('restore', 'missing.db')).toMatch(/^1 .*does not exist/);
  expect(readFileSync(rig.path).equals(before)).toBe(true);
});

test('a backup that was made under a clock years ahead is the first to be deleted', () => {
  const rig = new Rig({ targets: [] });
  const directory = tempFolder();
  for (const date of ['2036-01-01', '2026-01-01', '2026-01-02'])
    makeBackup({ path: rig.path, directory, keep: 2, now: Date.parse(date) });
  expect(readdirSync(directory)).toEqual([
    'statuspage-20260101T000000Z.db',
    'statuspage-20260102T000000Z.db',
  ]);
});

test('a backup that was due while we were stopped is overdue', () => {
  const rig = new Rig({ targets: [] });
  const backup = { directory: join(tempFolder(), 'backups'), schedule: '0 3 * * *' };
  const isOverdueAt = (time) => isBackupOverdue(backup, 'UTC', Date.parse(time));
  expect(isOverdueAt('2026-01-01T09:00Z')).toBe(true);
  const madeAt = new Date('2026-01-01T09:00Z');
  utimesSync(makeBackup({ ...backup, path: rig.path, keep: 2, now: madeAt.getTime() }), madeAt, madeAt);
  expect(['2026-01-02T02:59Z', '2026-01-02T03:01Z'].map(isOverdueAt)).toEqual([false, true]);
});

import { execFileSync } from 'node:child_process';
import { copyFileSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { ADMIN, run, serve, serveFile } from '../../support/command';
import { tempFolder } from '../../support/files';
import { expectToOutlast, serveInOutage } from '../../support/outage-drill';

const FAULTS = {
  'the system refuses every write': ({ child }) => {
    const limit = (bytes) => execFileSync('prlimit', [`--pid=${child.pid}`, `--fsize=${bytes}:`]);
    return {
      begin: () => limit(0),
      end: () => limit('unlimited'),
      cause: /The disk is failing or read-only/,
    };
  },
  'the database is locked': ({ database }) => {
    const other = new Database(database, { timeout: 30_000 });
    return {
      begin: () => other.exec('BEGIN EXCLUSIVE'),
      end: () => other.exec('ROLLBACK').close(),
      cause: /locked by another program/,
    };
  },
};

test.each(Object.entries(FAULTS))(
  'while %s, the page and the alerts go on, and then history catches up',
  async (_, faultOf) => {
    const app = await serveInOutage();
    await expectToOutlast(app, faultOf(app));
  },
);

test('check-ins that meet a lock hold up no visitor, are no data, and the log has one line each way', async () => {
  const tokens = ['a', 'b', 'c'].map((name) => name.repeat(16));
  const app = await serve({
    targets: tokens.map((token) => ({ name: token[0], type: 'checkin', token, max_silence: '1h' })),
  });
  const ping = async (token) => (await app.get(`/ping/${token}`)).status;
  await Promise.all(tokens.map(ping));
  await expect.poll(app.statuses).toEqual({ a: 'up', b: 'up', c: 'up' });

  const other = new Database(app.database, { timeout: 30_000 }).exec('BEGIN EXCLUSIVE');
  const refusals = Promise.all(tokens.map(ping));
  expect(await Promise.race([refusals, app.statuses()])).toEqual({ a: 'up', b: 'up', c: 'up' });
  expect(await refusals).toEqual([503, 503, 503]);
  other.exec('ROLLBACK').close();

  await expect.poll(app.statuses).toEqual({ a: 'unknown', b: 'unknown', c: 'unknown' });
  await expect
    .poll(() => app.stderr.match(/Cannot write to the database|can be written again/g))
    .toEqual(['Cannot write to the database', 'can be written again']);
});

test('a kill while the database is locked loses neither an outage nor its RECOVERY', async () => {
  const app = await serveInOutage();
  const other = new Database(app.database, { timeout: 30_000 }).exec('BEGIN EXCLUSIVE');
  app.fresh.status = 500;
  await expect.poll(app.subjects).toContain('DOWN: New');
  await app.smtp.stop();
  app.fresh.status = 200;
  await expect.poll(app.statuses).toEqual({ Old: 'down', New: 'up' });
  await app.stop('SIGKILL');

  await app.smtp.start();
  const again = await serveFile(app.file);
  const outageMails = () => app.subjects().filter((subject) => !subject.startsWith('NOTICE'));
  await expect.poll(outageMails).toEqual(['DOWN: Old', 'DOWN: New', 'RECOVERY: New']);
  other.exec('ROLLBACK').close();
  await expect.poll(async () => (await again.json('/api/v1/targets/New')).uptime['24h']).toBeLessThan(100);
  await expect.poll(() => readdirSync(dirname(app.database)).join()).not.toContain('unsaved');
});

async function backupOf({ file }) {
  const backup = join(tempFolder(), 'backup.db');
  await run(['backup', backup, '-c', file]);
  return backup;
}

test.each([
  ['its file is deleted', ({ database }) => rmSync(database)],
  ['its log is deleted', ({ database }) => rmSync(`${database}-wal`)],
  ['its folder is deleted', ({ database }) => rmSync(dirname(database), { recursive: true })],
  ['a backup is moved into its place', ({ database }, backup) => renameSync(backup, database)],
])('if %s while we run, the database is put back whole, with one NOTICE', async (_, damage) => {
  const app = await serveInOutage({ server: { admin: ADMIN } });
  const backup = await backupOf(app);
  const post = async (message) =>
    (await app.call('POST /incidents/1/updates', { status: 'identified', message })).status;
  expect(await post('Before.')).toBe(201);
  damage(app, backup);
  expect(await post('After.')).toBe(201);
  await expect.poll(() => app.text('/incidents/1')).toContain('After.');
  await expect.poll(() => app.stderr.match(/Delivered/g)).toHaveLength(2);
  expect((await run(['serve', '-c', app.file])).stderr).toContain('another statuspage process');
  await app.stop('SIGKILL');

  const again = await serveFile(app.file);
  expect(await again.text('/incidents/1')).toMatch(/After\..*Before\./s);
  app.old.status = 200;
  await expect
    .poll(app.subjects)
    .toEqual(['DOWN: Old', 'NOTICE: The database was deleted or replaced', 'RECOVERY: Old']);
});

test('a backup that is copied over the live file is noticed', async () => {
  const app = await serveInOutage();
  copyFileSync(await backupOf(app), app.database);
  await expect.poll(app.subjects).toContain('NOTICE: The database was overwritten');
  expect((await app.get('/healthz')).status).toBe(503);
});

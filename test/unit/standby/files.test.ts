import { copyFileSync, existsSync, readFileSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { DAY_MS } from '@/lib/base/core/duration';
import { LogPin } from '@/lib/data/store/log-pin';
import { prepareDatabase } from '@/lib/data/store/prepare';
import { InstanceFiles } from '@/lib/domain/standby/files';
import { tempFile, tempFolder } from '../../support/files';

test('a pinned log keeps every commit through checkpoints, and the next pin empties it', () => {
  const path = join(tempFolder(), 'any.db');
  const database = new Database(path, { timeout: 0 }).exec(
    'PRAGMA journal_mode = WAL; CREATE TABLE rows (bytes)',
  );
  const pin = new LogPin(path);
  for (let count = 0; count < 10; count++)
    database.exec('INSERT INTO rows VALUES (zeroblob(1000000)); PRAGMA wal_checkpoint(TRUNCATE)');
  expect(pin.logBytes()).toBeGreaterThan(10_000_000);
  pin.release();
  const next = new LogPin(path);
  expect(next.logBytes()).toBeLessThan(10_000);
  next.release();
  database.close();
});

test('only a replicated database is moved away, with its stand-in, and it is kept for a week', () => {
  const folder = tempFolder();
  const files = new InstanceFiles(tempFile('any.db', 'data', folder));
  const standIn = tempFile('any.db.unsaved', 'more', folder);
  files.create();
  files.retire();
  expect(existsSync(files.database)).toBe(true);

  files.markAsReplicated();
  files.retire();
  expect([files.database, standIn].filter(existsSync)).toEqual([]);
  files.expireFormer(Date.now() + 6 * DAY_MS);
  expect(readFileSync(files.former, 'utf8')).toBe('data');
  files.expireFormer(Date.now() + 8 * DAY_MS);
  expect(existsSync(files.former)).toBe(false);
});

test.each([
  ['as it was', 'own', () => undefined],
  ['from an earlier snapshot of the disk', 'replica', (path, snapshot) => copyFileSync(snapshot, path)],
  ['damaged', 'replica', (path) => truncateSync(path, statSync(path).size / 2)],
])("if an instance's own database is %s, it goes on from the file %s", async (_, expected, spoil) => {
  const folder = tempFolder();
  const [path, snapshot, restored] = ['own', 'snapshot', 'replica'].map((name) => join(folder, `${name}.db`));
  const note = (file, text) => new Database(file).exec(`UPDATE origin SET name = '${text}'`).close();
  prepareDatabase(path);
  new Database(path).exec("CREATE TABLE origin (name); INSERT INTO origin VALUES ('snapshot')").close();
  const pin = new LogPin(path);
  const source = new Database(path);
  await source.backup(snapshot);
  source.close();
  pin.countConfirmation();
  pin.release();
  copyFileSync(path, restored);
  note(restored, 'replica');
  note(path, 'own');
  spoil(path, snapshot);

  const files = new InstanceFiles(path);
  files.create();
  files.markAsReplicated();
  files.keepNewerOf(restored);
  const kept = new Database(path);
  expect(kept.prepare('SELECT name FROM origin').pluck().get()).toBe(expected);
  kept.close();
  expect([restored, files.former].filter(existsSync)).toEqual(expected === 'own' ? [] : [files.former]);
});

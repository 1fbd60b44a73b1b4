import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { DAY_MS } from '@/lib/base/core/duration';
import { LogPin } from '@/lib/data/store/log-pin';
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

import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { claimDatabase } from '@/lib/data/store/prepare';
import { giveAway, UNPRIVILEGED } from '../../support/databases';
import { tempFile, tempFolder } from '../../support/files';
import { fake, Rig } from '../../support/rig';

function ours() {
  const rig = new Rig({ targets: [fake('A')] });
  rig.feed('A', 'uxx'.repeat(500));
  rig.close();
  return rig.path;
}

function expectRefusedUntouched(path, cause) {
  const before = readFileSync(path);
  expect(() => claimDatabase(path)).toThrow(cause);
  expect(readFileSync(path).equals(before)).toBe(true);
}

test('a new or empty file becomes ours, in WAL mode, and opens again', () => {
  for (const path of [join(tempFolder(), 'deep/new.db'), tempFile('empty.db', '')]) {
    claimDatabase(path)();
    claimDatabase(path)();
    const database = new Database(path);
    expect([database.pragma('journal_mode'), database.pragma('auto_vacuum')]).toEqual([
      [{ journal_mode: 'wal' }],
      [{ auto_vacuum: 2 }],
    ]);
    database.close();
  }
});

test("another program's database is refused, and nothing appears beside it", () => {
  const path = join(tempFolder(), 'other.db');
  new Database(path).exec('PRAGMA journal_mode = WAL; CREATE TABLE checks (id)').close();
  expectRefusedUntouched(path, /belongs to another program/);
  expect(readdirSync(dirname(path))).toEqual(['other.db']);
});

test('a file that is no database is refused', () => {
  expectRefusedUntouched(tempFile('notes.db', 'Dear diary'), /not a SQLite database/);
});

test.each([
  ['overwritten in the middle', (bytes) => bytes.fill(0x55, bytes.length - 40_960, bytes.length - 20_480)],
  ['cut short', (bytes) => bytes.subarray(0, bytes.length / 2)],
])('a database that is %s is refused as corrupt', (_, damage) => {
  const path = ours();
  writeFileSync(path, damage(readFileSync(path)));
  expectRefusedUntouched(path, /corrupt/);
});

test('a database from a newer release is refused', () => {
  const path = ours();
  new Database(path)
    .exec(`INSERT INTO __drizzle_migrations (hash, created_at) VALUES ('next', 9000000000000)`)
    .close();
  expectRefusedUntouched(path, /newer release/);
});

test('a database that we may not write is refused', () => {
  const path = ours();
  giveAway(dirname(dirname(path)), 0o755);
  giveAway(dirname(path), 0o755);
  giveAway(path, 0o444);
  const attempt = () =>
    expectRefusedUntouched(path, /statuspage.db is not writable, since permission is denied/);
  if (!UNPRIVILEGED.uid) return attempt();
  process.seteuid(UNPRIVILEGED.uid);
  try {
    attempt();
  } finally {
    process.seteuid(0);
  }
});

test('a database in use is refused, also through a link to it', () => {
  const path = ours();
  const link = join(tempFolder(), 'link.db');
  symlinkSync(path, link);
  const release = claimDatabase(path);
  expect(() => claimDatabase(link)).toThrow(/another statuspage process/);
  release();
  claimDatabase(link)();
});

test('the thread that serves never has SQLite wait for a lock, and gets its turn once that is released', async () => {
  const { store, path } = new Rig({ targets: [] });
  const other = new Database(path).exec('BEGIN EXCLUSIVE');
  const written = store.writeWhenUnlocked(() => store.database.pragma('busy_timeout', { simple: true }));
  other.exec('ROLLBACK').close();
  expect(await written).toBe(0);
});

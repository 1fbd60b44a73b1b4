import { copyFileSync, existsSync, writeFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toSingleResult } from '@/lib/data/store/results';
import { MAX_UNSAVED_BLOCKS } from '@/lib/data/store/stand-in';
import { fake, hook, Rig } from '../../support/rig';

const NAMES = ['A', 'B', 'C'];
const CONFIG = {
  scheduler: { interval: '1m', recheck: '1m' },
  notifier: { down_threshold: '1m', channels: [hook('pager')] },
  targets: NAMES.map((name) => fake(name)),
};

function rowsOf({ path }) {
  const database = new Database(path, { readonly: true });
  const tables = database
    .prepare(`SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE '\\_%' ESCAPE '\\'`)
    .pluck()
    .all();
  const rows = tables.map((table) => [
    table,
    database
      .prepare(`SELECT * FROM ${table} ${table === 'sqlite_sequence' ? 'WHERE seq > 0' : ''}`)
      .all()
      .map((row) => JSON.stringify(row))
      .sort(),
  ]);
  database.close();
  return Object.fromEntries(rows);
}

const STEP = fc.oneof(
  {
    weight: 8,
    arbitrary: fc.record({
      feed: fc.subarray(NAMES, { minLength: 1 }),
      letters: fc.constantFrom('u', 'uuu', 'u'.repeat(45), 'x', 'xxxx', 'd', '?'),
    }),
  },
  { weight: 2, arbitrary: fc.record({ move: fc.constant(true) }) },
  fc.record({ kill: fc.constant(true) }),
  fc.record({ fill: fc.constant(true) }),
  fc.record({ wait: fc.constantFrom('10m', '3d') }),
  fc.record({ keep: fc.subarray(NAMES, { minLength: 2 }), channel: fc.constantFrom('pager', 'renamed') }),
);

test('a database that was on a stand-in at times, and killed there, ends up the same as one that never was', () => {
  const play = (steps, mayMove) => {
    const rig = new Rig(CONFIG);
    for (const { feed, letters, move, kill, fill, wait, keep, channel } of steps) {
      if (feed)
        rig.feed(
          feed.filter((id) => rig.watched.some(({ target }) => target.id === id)),
          letters,
        );
      if (wait) rig.wait(wait);
      if (keep)
        rig.configure({
          targets: keep.map((name) => fake(name)),
          notifier: { ...CONFIG.notifier, channels: [{ ...hook('pager'), name: channel }] },
        });
      if (move && mayMove) rig.store[rig.store.isOnStandIn ? 'moveToFile' : 'moveToStandIn'](rig.now);
      if (kill) rig.restart();
      if (fill && rig.store.isOnStandIn) {
        rig.store.moveToMemory();
        rig.store.moveToFile();
      }
    }
    if (rig.store.isOnStandIn) rig.store.moveToFile();
    rig.tick();
    return rowsOf(rig);
  };
  fc.assert(
    fc.property(
      fc.array(STEP, { minLength: 30, maxLength: 50 }),
      (steps) => void expect(play(steps, true)).toEqual(play(steps, false)),
    ),
    { seed: 17, numRuns: Number(process.env.PROOF_RUNS ?? 8), endOnFailure: true },
  );
});

test('a long failure keeps only the latest single results, and all of the uptime', () => {
  const rig = new Rig({ scheduler: { interval: '1m' }, targets: [fake('A')] });
  rig.store.moveToStandIn(rig.now);
  rig.store.moveToMemory();
  const lock = new Database(rig.path).exec('BEGIN EXCLUSIVE');
  rig.feed('A', 'uxxu');
  const [{ key }] = rig.watched;
  rig.store.write(() => {
    for (let index = 0; index < MAX_UNSAVED_BLOCKS + 5; index++)
      rig.store.results.addClosed(key, [
        toSingleResult({ at: rig.now + index, status: 'up', latencyMs: 1, reason: null }),
      ]);
  });
  expect(() => rig.store.moveToFile()).toThrow('locked');
  const kept = rig.store.results.during(key, { from: rig.now, to: Infinity });
  expect([kept.length, kept[0].at]).toEqual([MAX_UNSAVED_BLOCKS, rig.now + 5]);
  lock.close();
  rig.store.moveToFile();
  expect(rig.minutes('A')).toEqual({ up: 2, down: 2 });
});

test("a stand-in that was left beside another installation's database is put aside", () => {
  const [rig, other] = [new Rig(CONFIG), new Rig(CONFIG)];
  for (const { store } of [rig, other]) store.admin.salt('sessions');
  rig.store.moveToStandIn(rig.now);
  rig.feed('A', 'uxxu');
  copyFileSync(`${rig.path}.unsaved`, `${other.path}.unsaved`);
  other.restart();
  expect(other.store.isOnStandIn).toBe(false);
  expect(existsSync(`${other.path}.unsaved-unusable`)).toBe(true);
});

test('a damaged stand-in is put aside', () => {
  const rig = new Rig(CONFIG);
  writeFileSync(`${rig.path}.unsaved`, 'No database');
  rig.restart();
  expect(existsSync(`${rig.path}.unsaved-unusable`)).toBe(true);
});

test('a change that we confirm waits for the disk, and a result does not', async () => {
  const { store } = new Rig(CONFIG);
  const [NORMAL, FULL] = [1, 2];
  const synchronous = () => store.file.pragma('synchronous', { simple: true });
  expect(await store.writeWhenUnlocked(synchronous)).toBe(FULL);
  expect(store.write(synchronous)).toBe(NORMAL);
});

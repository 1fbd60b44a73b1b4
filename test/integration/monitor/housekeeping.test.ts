import { statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { RESERVE_BYTES } from '@/lib/data/store/reserve';
import { toSingleResult } from '@/lib/data/store/results';
import { purge } from '@/lib/threads/worker/housekeeping';
import { fake, Rig } from '../../support/rig';

test('a large purge goes in small batches between which results are stored, and the files shrink', async () => {
  const rig = new Rig({ scheduler: { interval: '10s', retention: '1h' }, targets: [fake('A')] });
  rig.restart();
  const empty = statSync(rig.path).size;
  rig.feed('A', 'u'.repeat(20_000), '10s');
  rig.restart();
  expect((statSync(rig.path).size - empty) / 20_000).toBeLessThan(5);
  // Much more to delete, from long ago.
  const old = Array.from({ length: 20_000 }, (_, at) => ({
    at,
    status: 'down',
    latencyMs: 1,
    reason: `${at} `.repeat(90),
  }));
  rig.store.write(() =>
    rig.store.results.addClosed(
      rig.watched[0].key,
      old.map((each) => toSingleResult(each)),
    ),
  );
  rig.restart();
  const size = statSync(rig.path).size;

  let [turns, largestWal] = [0, 0];
  const meanwhile = setInterval(() => {
    turns++;
    rig.feed('A', 'u', '10s');
    largestWal = Math.max(largestWal, statSync(`${rig.path}-wal`).size);
  });
  const { now } = rig;
  await purge(rig.store, rig.config, now).finally(() => clearInterval(meanwhile));
  expect(rig.store.results.before(rig.watched[0].key, now, 1e6)).toHaveLength(360);
  expect(turns).toBeGreaterThanOrEqual(10);
  expect(largestWal).toBeLessThan(8 * 2 ** 20);
  rig.restart();
  expect(statSync(rig.path).size - RESERVE_BYTES).toBeLessThan((size - RESERVE_BYTES) / 3);
  expect(rig.api('target', 'A').uptime['7d']).toBe(100);
  expect(rig.api('latency', 'A', 'range=7d').points.length).toBeGreaterThan(50);
});

test('what is past history goes, but never what an open outage needs', async () => {
  const notifier = { down_threshold: '0s', smtp: { host: 'm', to: 'a@b.c' } };
  const rig = new Rig({
    storage: { history: '10d' },
    scheduler: { retention: '5d' },
    notifier,
    targets: [fake('A'), fake('B'), fake('C')],
  });
  rig.feed('A', 'uxxuuuuuuuu');
  rig.feed('B', 'xx');
  rig.configure({ targets: [fake('A'), fake('B')] });
  for (const { id } of rig.store.outbox.pending()) rig.store.deliveries.change(id, { state: 'delivered' });
  rig.wait('11d');
  rig.feed('A', 'u');
  await purge(rig.store, rig.config, rig.now);

  expect(rig.store.targets.all().map(({ id }) => id)).toEqual(['A', 'B']);
  expect(rig.store.spans.since(rig.watched[0].key, 0)).toEqual([]);
  expect(rig.api('incidents').incidents.map(({ title }) => title)).toEqual(['B outage']);
  rig.feed('B', 'u');
  expect(rig.due()).toEqual(['recovery B']);
});
